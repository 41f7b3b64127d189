"""Opens a recording by its file's kind."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io import wfdb_files
from ecgnet.io.source import Lead, leads_of_array

SUFFIXES = (".hea", ".edf", ".npy", ".csv", ".tsv", ".txt")
_WFDB_SIGNALS = (".dat", ".mat")
_COMPANIONS = re.compile(r"(reference|labels|readme|licen[sc]e|sha256sums|records)\b", re.IGNORECASE)


def open_leads(path: Path) -> list[Lead]:
    suffix = path.suffix.lower()
    if suffix in (".hea", *_WFDB_SIGNALS):
        return wfdb_files.open_leads(path.with_suffix(""))
    if not path.is_file():
        if Path(f"{path}.hea").is_file():
            return wfdb_files.open_leads(path)
        raise EcgnetError(f"{path} does not exist. Check the path.")
    if suffix == ".edf":
        return _edf(path)
    if suffix == ".npy":
        return _npy(path)
    from ecgnet.io.signal_table import read_table

    return read_table(path)


def recordings_below(folder: Path) -> Iterator[Path]:
    """A WFDB record comes once, by its header if it has one."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for file in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            orphan = file.suffix.lower() in _WFDB_SIGNALS and not file.with_suffix(".hea").exists()
            if orphan or (file.suffix.lower() in SUFFIXES and not _COMPANIONS.match(file.name)):
                yield file


def _npy(path: Path) -> list[Lead]:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError, OverflowError) as error:
        raise EcgnetError(f"{path} is cut short, or is not an array of numbers. Save it with numpy.save.") from error
    return leads_of_array(str(path), array)


def _edf(path: Path) -> list[Lead]:
    import edfio

    def lead(signal: Any) -> Lead:
        fs = signal.sampling_frequency
        length = edf.num_data_records * signal.samples_per_data_record
        unit = signal.physical_dimension.strip() or None
        return Lead(signal.label, fs, length, lambda start, stop: signal.get_data_slice(start / fs, stop / fs), unit)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            edf = edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
        leads = [lead(signal) for signal in edf.signals]
        whole = edf.reserved != "EDF+D" or edf.is_continuous
    except PermissionError:
        raise
    except Exception as error:  # Its text is left out: an EDF header holds the patient's name.
        raise EcgnetError(f"{path} is not a readable EDF file. Export it again.") from error
    if any(
        issubclass(warning.category, UserWarning) and "indicates -1" not in str(warning.message) for warning in caught
    ):
        raise EcgnetError(f"{path} does not hold the number of records that its header claims. Export it again.")
    if not whole or not leads:
        raise EcgnetError(f"{path} holds no continuous signal. Export it as continuous EDF (EDF+C).")
    return leads
