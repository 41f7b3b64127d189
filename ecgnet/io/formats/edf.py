"""EDF and BDF, continuous or not. edfio decodes a few data records at a time, since it would read a BDF file whole."""

import functools
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.reading import readable_as, with_gaps
from ecgnet.io.source import Lead, distinct

_BDF_MARK = b"\xffBIOSEMI"
_PIECE_BYTES = 8 * 10**6


def recognises(head: bytes) -> bool:
    """By the version field, and the date and time that follow the patient's fields."""
    return head.startswith(_BDF_MARK) or bool(
        head.startswith(b"0       ") and re.match(rb"(\d\d\D){2}\d{4}", head[168:])
    )


def read(path: Path) -> list[Lead]:
    """The time between the parts of a discontinuous file counts as missing samples."""
    with readable_as("EDF", path):
        file = _File(path)
        signals = file.decode(0, 1).signals
        after, gaps_s = file.gaps()
    if not signals:
        raise EcgnetError(f"{path} holds annotations, but no signal. Give the file with the recording.")
    leads = []
    for index, name in enumerate(distinct([signal.label or str(n) for n, signal in enumerate(signals, 1)])):
        signal = signals[index]
        fs, each = float(signal.sampling_frequency), signal.samples_per_data_record
        unit = signal.physical_dimension.strip().replace("Âµ", "µ") or None
        lead = Lead(name, fs, file.records * each, functools.partial(file.samples, index, each), unit)
        leads.append(with_gaps(lead, after * each, np.round(gaps_s * fs)))
    return leads


class _File:
    """Where the data records lie."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            start = file.read(256)
            count = int(start[252:256])
            self.header = start + file.read(256 * max(0, count))
        self.path, self.is_bdf = path, start.startswith(_BDF_MARK)
        budget_of(path).spend(count**2 * OBJECT // 2, "channels")  # Reading any one decodes the headers of all.
        self.labels = [self.header[256 + 16 * n :][:16].strip() for n in range(count)]
        samples = [int(self.header[256 + 216 * count + 8 * n :][:8]) for n in range(count)]
        self.offsets = np.cumsum([0, *samples]) * (3 if self.is_bdf else 2)  # of each signal in a record
        self.record_bytes = int(self.offsets[-1])
        self.records, rest = divmod(path.stat().st_size - len(self.header), self.record_bytes)
        claimed = int(start[236:244])  # -1 while a recorder is still writing
        if not self.records or (claimed != -1 and (claimed != self.records or rest)):
            raise EcgnetError(f"{path} does not hold the number of records that its header claims. Export it again.")

    def decode(self, first: int, last: int) -> Any:
        """These records, as a file of their own."""
        import edfio

        with self.path.open("rb") as file:
            file.seek(len(self.header) + first * self.record_bytes)
            records = file.read((last - first) * self.record_bytes)
        content = self.header[:236] + f"{last - first:<8}".encode() + self.header[244:] + records
        return (edfio.read_bdf if self.is_bdf else edfio.read_edf)(content, header_encoding="latin-1")

    def samples(self, signal: int, each: int, start: int, stop: int) -> np.ndarray:
        """Of the signal with this index, which has `each` samples in a record."""
        first, last = start // each, min(self.records, -(-stop // each))
        step = max(1, _PIECE_BYTES // self.record_bytes)
        with readable_as("EDF", self.path), warnings.catch_warnings(action="ignore"):
            pieces = [self.decode(n, min(last, n + step)).signals[signal].data for n in range(first, last, step)]
        return np.concatenate([np.empty(0), *pieces])[start - first * each : stop - first * each]

    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The records that follow a gap, and its seconds. Each record's annotations begin with its time."""
        if self.header[192:197] not in (b"EDF+D", b"BDF+D"):
            return np.empty(0, int), np.empty(0)
        notes = [label.endswith(b"DF Annotations") for label in self.labels].index(True)
        budget_of(self.path).spend(self.records * OBJECT // 5, "data records")
        onsets = np.empty(self.records)
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.records):
                file.seek(len(self.header) + record * self.record_bytes + int(self.offsets[notes]))
                onsets[record] = float(file.read(40).partition(b"\x14")[0])
        duration = float(self.header[244:252])
        late = np.diff(onsets) - duration
        if not np.isfinite(late).all() or (late < -duration / 2).any():
            raise EcgnetError(f"{self.path} has data records that overlap in time. Export it again.")
        after = np.flatnonzero(late > 0.002)  # Less is the rounding of the times.
        return after + 1, late[after]
