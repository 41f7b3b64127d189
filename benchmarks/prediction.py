"""`ecgnet predict` as a whole process: one short file beside `import torch`, and long recordings."""

import functools
import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from timing import milliseconds, print_row, ratio, take_turns

from ecgnet.datasets import MitBih
from ecgnet.signal.simulator import simulate

PREDICT = [str(Path(sys.executable).with_name("ecgnet")), "predict"]


def run(*command: str | Path) -> tuple[float, float]:
    """Seconds, and peak memory in GB."""
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def holter(folder: Path, hours: int, names: Sequence[str] = ()) -> Path:
    """MIT-BIH records end to end, as one two-lead WFDB record. Without `names`, all of them take part."""
    records = [file for file in sorted(MitBih().record_folder().glob("???.dat")) if not names or file.stem in names]
    with (folder / "holter.dat").open("wb") as file:
        for record in itertools.islice(itertools.cycle(records), 2 * hours):
            file.write(record.read_bytes())
    signals = "".join(f"holter.dat 212 200 11 1024 0 0 0 {lead}\n" for lead in ("MLII", "V1"))
    (folder / "holter.hea").write_text(f"holter 2 360 {hours * 3600 * 360}\n{signals}")
    return folder / "holter.hea"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, signal = Path(name), simulate("af", 30, 300, np.random.default_rng(0)).signal
        np.savetxt(folder / "short.csv", signal, "%.3f", header="fs: 300")
        (1000 * signal).astype("<i2").tofile(folder / "short.dat")
        (folder / "short.hea").write_text("short 1 300 9000\nshort.dat 16 1000 16 0 0 0 0 I\n")
        commands = [[sys.executable, "-c", "import torch"], *([*PREDICT, f"{name}/short.{s}"] for s in ("hea", "csv"))]
        torch_alone, *predictions = take_turns([functools.partial(run, *command) for command in commands], 7)
        print_row("30 s file", "import torch, ms", "ecgnet predict, ms", "Ratio", heading=True)
        for kind, seconds in zip(("WFDB", "CSV"), predictions, strict=True):
            print_row(kind, milliseconds(torch_alone), milliseconds(seconds), ratio(seconds, torch_alone, 2))
        print()
        print_row("Hours", "Seconds", "Peak GB", heading=True)
        for hours in (6, 24, 48):
            print_row(hours, *(f"{figure:.2f}" for figure in run(*PREDICT, holter(folder, hours))))


if __name__ == "__main__":
    main()
