"""Reads the files that a list names, and prints a line for each. Too much memory or processor time ends it."""

import json
import resource
import sys
import warnings
from pathlib import Path

import psutil

from ecgnet.errors import EcgnetError
from ecgnet.io.signals import open_leads
from ecgnet.io.source import choose

MEMORY_BYTES, SECONDS_A_FILE = 10**9, 60


def cap(kind, most):
    resource.setrlimit(kind, (int(most), resource.getrlimit(kind)[1]))


if __name__ == "__main__":
    import ecgdatakit, h5py, openpyxl, pydicom, scipy.io, scipy.signal, wfdb  # noqa: E401, F401, I001

    warnings.simplefilter("ignore")
    if sys.platform == "linux":  # macOS refuses this limit.
        cap(resource.RLIMIT_AS, psutil.Process().memory_info().vms + MEMORY_BYTES)
    for name in Path(sys.argv[1]).read_text().splitlines():
        cap(resource.RLIMIT_CPU, sum(psutil.Process().cpu_times()[:2]) + SECONDS_A_FILE)
        try:
            source = choose(name, open_leads(Path(name)), [], 250)
            source.read(0, min(source.length, round(3600 * source.fs)))
            outcome = "read"
        except EcgnetError as error:
            outcome = str(error)
        print(json.dumps(outcome), flush=True)
