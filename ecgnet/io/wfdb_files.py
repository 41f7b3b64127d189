"""WFDB records and annotations. `wfdb` is imported on use, since a warm cache never needs it."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.recording import Recording
from ecgnet.io.source import Lead, distinct, lead_of
from ecgnet.io.text import read_text

_BITS_PER_SAMPLE = {"8": 8, "80": 8, "16": 16, "61": 16, "160": 16, "212": 12, "24": 24, "32": 32}
_SHORT_READ = 2**20  # samples
_RESTORE = "Restore it from the original download."


@dataclass(frozen=True)
class Annotations:
    """The time, symbol and note of each mark, as parallel arrays."""

    seconds: np.ndarray
    symbols: np.ndarray
    notes: np.ndarray


def read_record(stem: Path) -> Recording:
    """The whole record whose header is `stem.hea`."""
    import wfdb

    with _explained(stem):
        header = _read_header(stem)
        record = wfdb.rdrecord(str(stem.absolute()))
        return Recording(stem.name, record.p_signal.T, float(record.fs), _lead_names(record), _units(stem, header))


def open_leads(stem: Path) -> list[Lead]:
    """The record's leads, not yet read."""
    import wfdb

    @functools.lru_cache(maxsize=1)
    def read_all(start: int, stop: int) -> np.ndarray:
        return wfdb.rdrecord(str(stem.absolute()), start, stop).p_signal

    def read(channel: int, start: int, stop: int) -> np.ndarray:
        with _explained(stem):
            if (stop - start) * header.n_sig <= _SHORT_READ:  # Each call parses the header, which then takes longest.
                return read_all(start, stop)[:, channel]
            return wfdb.rdrecord(str(stem.absolute()), start, stop, channels=[channel]).p_signal[:, 0]

    with _explained(stem):
        header = _read_header(stem)
        lines = [line for line in read_text(Path(f"{stem}.hea")).splitlines() if line.strip()[:1] not in "#"]
        # wfdb would take 250 Hz for a header that names no rate.
        fs = float(header.fs) if re.match(r"\s*\S+\s+\S+\s+[\d.]", lines[0]) else None
        if not header.sig_len:
            record = read_record(stem)
            channels = zip(record.leads, record.signal, record.units, strict=True)
            return [lead_of(name, fs, samples, unit) for name, samples, unit in channels]
        names = enumerate(zip(_lead_names(header), _units(stem, header), strict=True))
        return [Lead(name, fs, header.sig_len, functools.partial(read, row), unit) for row, (name, unit) in names]


def files_of(stem: Path, *extensions: str) -> list[Path]:
    """A record's header, the signal files or segments that it names, and its files with these `extensions`."""
    header = Path(f"{stem}.hea")
    text = read_text(header) if header.is_file() else ""
    lines = [line.split() for line in text.splitlines() if line.strip()[:1] not in "#"]
    has_segments = bool(lines) and "/" in lines[0][0]
    named = dict.fromkeys(f"{line[0]}.hea" if has_segments else line[0] for line in lines[1:])
    return [header, *(stem.parent / name for name in named), *(Path(f"{stem}.{ending}") for ending in extensions)]


def _lead_names(header: Any) -> tuple[str, ...]:
    return tuple(distinct([name or str(number) for number, name in enumerate(header.sig_name, 1)]))


def _units(stem: Path, header: Any) -> tuple[str | None, ...]:
    """Each lead's unit. WFDB's default is millivolts, but a lead with no gain, or a gain of 0, is uncalibrated."""
    if segments := getattr(header, "segments", None):
        first = next(segment for segment in segments if segment is not None)
        return _units(stem.parent / first.record_name, first)
    lines = [line.split() for line in read_text(Path(f"{stem}.hea")).splitlines() if line.strip()[:1] not in "#"]
    units: list[str | None] = []
    for fields in lines[1 : 1 + header.n_sig]:
        # The header is read here because wfdb drops the µ of µV, which leaves volts.
        gain, _, unit = (fields[2] if len(fields) > 2 else "0").partition("/")
        units.append((unit or "mV") if float(gain.partition("(")[0]) else None)
    return tuple(units)


def _read_header(stem: Path) -> Any:
    import wfdb

    if not Path(f"{stem}.hea").is_file():
        raise EcgnetError(f"Record {stem.name}: its header {stem}.hea is missing. {_RESTORE}")
    header = wfdb.rdheader(str(stem.absolute()), rd_segments=True)
    for segment in getattr(header, "segments", None) or [header]:
        if segment is not None and segment.sig_len != 0:
            _check_signal_files(stem, segment)
    return header


@contextlib.contextmanager
def _explained(stem: Path) -> Iterator[None]:
    try:
        yield
    except (EcgnetError, PermissionError):
        raise
    except Exception as error:  # wfdb raises bare Exceptions, among others.
        raise EcgnetError(
            f"Record {stem.name}: {stem}.hea does not describe a readable record ({error}). {_RESTORE}"
        ) from error


def _check_signal_files(stem: Path, header: Any) -> None:
    bits_per_frame: Counter[str] = Counter()
    for name, fmt, repeats in zip(header.file_name, header.fmt, header.samps_per_frame, strict=True):
        bits_per_frame[name] += _BITS_PER_SAMPLE.get(fmt, 0) * (repeats or 1)
    for name, bits in bits_per_frame.items():
        file = stem.parent / name
        if not file.is_file():
            raise EcgnetError(f"Record {stem.name}: its signal file {file} is missing. {_RESTORE}")
        promised = (header.byte_offset[header.file_name.index(name)] or 0) + (header.sig_len or 0) * bits // 8
        if file.stat().st_size < promised:
            raise EcgnetError(
                f"Record {stem.name}: {file} is truncated. It holds {file.stat().st_size:,} bytes, "
                f"and its header promises {promised:,}. {_RESTORE}"
            )


def read_annotations(stem: Path, fs: float, annotator: str = "atr") -> Annotations:
    """The annotations of a record at `fs` hertz."""
    import wfdb

    file = Path(f"{stem}.{annotator}")
    if not file.is_file():
        raise EcgnetError(
            f"Record {stem.name}: its annotation file {file} is missing. "
            "Restore it, set data.annotator, or name the record in data.leave_out."
        )
    # wfdb reads a cut file without complaint; a whole one ends in a zero word.
    if not file.read_bytes().endswith(b"\0\0"):
        raise EcgnetError(f"Record {stem.name}: its annotation file {file} is truncated. {_RESTORE}")
    try:
        found = wfdb.rdann(str(stem.absolute()), annotator)
    except Exception as error:
        raise EcgnetError(f"Record {stem.name}: {file} is damaged ({error}). {_RESTORE}") from error
    notes = [note.rstrip("\0") for note in found.aux_note]
    return Annotations(found.sample / (found.fs or fs), np.array(found.symbol, dtype=str), np.array(notes, dtype=str))
