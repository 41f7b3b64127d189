"""WFDB records and annotations. `wfdb` is imported on use, since a common record never needs it."""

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
from ecgnet.io.budget import OBJECT, SAMPLE, budget_of, one_budget
from ecgnet.io.formats.wfdb.common import CommonHeader, parse_common, read_common
from ecgnet.io.formats.wfdb.names import for_wfdb, header_text
from ecgnet.io.formats.wfdb.segments import join_segments
from ecgnet.io.reading import spend_on_leads
from ecgnet.io.source import Lead, distinct
from ecgnet.signal.recording import Recording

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
    """The whole record whose header is `stem.hea`. Slower signals are interpolated to the rate of the fastest."""
    with _explained(stem), one_budget(Path(f"{stem}.hea")) as budget:
        header = _read_header(stem)
        leads = _open(stem, header)
        budget.spend(SAMPLE * len(leads) * max(lead.length for lead in leads), "samples and gaps")
        if _is_segmented(header):
            rows = [lead.read(0, lead.length) for lead in leads]
        else:
            rows = _samples(stem, header, 0, None, list(range(len(leads))))
    length = max(map(len, rows))
    for index, row in enumerate(rows):
        if len(row) < length:
            rows[index] = np.interp(np.arange(length) * len(row) / length, np.arange(len(row)), row)
    signal = np.array(rows)
    fs = max(lead.fs or float(header.fs) for lead in leads)
    return Recording(stem.name, signal, fs, tuple(lead.name for lead in leads), tuple(lead.unit for lead in leads))


def open_leads(stem: Path) -> list[Lead]:
    """The record's leads, not yet read. A signal with several samples a frame has that many times the frame rate."""
    with _explained(stem), one_budget(Path(f"{stem}.hea")):
        return _open(stem, _read_header(stem))


def _open(stem: Path, header: Any) -> list[Lead]:
    leads = _joined(stem, header) if _is_segmented(header) else _leads(stem, header) if header.n_sig else []
    if not any(lead.length for lead in leads):
        raise EcgnetError(
            f"Record {stem.name}: {stem}.hea describes no samples. If it is the layout of a record in segments, "
            "give that record's own header."
        )
    spend_on_leads(Path(f"{stem}.hea"), leads)
    return leads


def parts_of(header: Path) -> list[Path]:
    """The signal files or the headers of segments that a header names; none if it cannot be read."""
    try:
        names = _names_of_parts(header.with_suffix("")) if header.is_file() else []
        return [header.parent / name for name in names if name != header.name]
    except (EcgnetError, OSError):
        return []


def _leads(stem: Path, header: Any, is_segment: bool = False) -> list[Lead]:
    @functools.lru_cache(maxsize=1)
    def read_all(first: int, last: int | None) -> list[np.ndarray]:
        return _samples(stem, header, first, last, list(range(header.n_sig)))

    def read(channel: int, start: int, stop: int) -> np.ndarray:
        each = header.samps_per_frame[channel] or 1
        first, last = start // each, min(frames, -(-stop // each))
        if first >= last:
            return np.empty(0)
        if not header.sig_len:
            return read_all(0, None)[channel][start:stop]
        # The other leads are usually read next, and in a short read it is opening the record that takes longest.
        is_short = (last - first) * header.n_sig <= _SHORT_READ and not is_segment
        samples = read_all(first, last)[channel] if is_short else _samples(stem, header, first, last, [channel])[0]
        return samples[start - first * each : stop - first * each]

    fields = _fields(stem)
    # wfdb would take 250 Hz for a header that names no rate.
    states_rate = re.match(r"[\d.]", "".join(fields[0][2:3]))
    frames = header.sig_len or 0
    if not frames and set(header.file_name) != {"~"}:  # The header leaves out the length, and is no layout.
        frames = len(read_all(0, None)[0]) // (header.samps_per_frame[0] or 1)
    leads = []
    units = _units(fields[1 : 1 + header.n_sig])
    for channel, (name, unit) in enumerate(zip(_lead_names(header), units, strict=True)):
        each = header.samps_per_frame[channel] or 1
        fs = float(header.fs * each) if states_rate else None
        leads.append(Lead(name, fs, frames * each, functools.partial(read, channel), unit))
    return leads


def _samples(stem: Path, header: Any, first: int, last: int | None, channels: list[int]) -> list[np.ndarray]:
    """Of these frames, with every sample of each."""
    with _explained(stem):
        if isinstance(header, CommonHeader):
            return list(read_common(stem.parent, header, first, last or header.sig_len, channels))
        import wfdb

        with for_wfdb(stem) as name:
            return wfdb.rdrecord(name, first, last, channels=channels, smooth_frames=False).e_p_signal


def _is_segmented(header: Any) -> bool:
    return hasattr(header, "seg_name")


def _joined(stem: Path, header: Any) -> list[Lead]:
    """A record in segments. The first may be a layout with no samples, and one named `~` is a gap."""
    segments: list[list[Lead]] = []
    for name in header.seg_name:
        part = stem.parent / name
        segments.append([] if name == "~" else _leads(part, _read_header(part), is_segment=True))
    return join_segments(segments, [int(frames) for frames in header.seg_len], float(header.fs))


def files_of(stem: Path, *extensions: str) -> list[Path]:
    """A record's header, the signal files or segments that it names, and its files with these `extensions`."""
    header = Path(f"{stem}.hea")
    named = _names_of_parts(stem) if header.is_file() else []
    return [header, *(stem.parent / name for name in named), *(Path(f"{stem}.{ending}") for ending in extensions)]


def _names_of_parts(stem: Path) -> list[str]:
    lines = _fields(stem)
    has_segments = bool(lines) and "/" in lines[0][0]
    return list(dict.fromkeys(f"{line[0]}.hea" if has_segments else line[0] for line in lines[1:] if line[0] != "~"))


def _fields(stem: Path) -> list[list[str]]:
    """Of each line of the header but its comments."""
    return [line.split() for line in header_text(stem).splitlines() if line.strip()[:1] not in "#"]


def _lead_names(header: Any) -> tuple[str, ...]:
    return tuple(distinct([name or str(number) for number, name in enumerate(header.sig_name, 1)]))


def _units(signal_lines: list[list[str]]) -> tuple[str | None, ...]:
    """Each lead's unit. WFDB's default is millivolts, but a lead with no gain, or a gain of 0, is uncalibrated."""
    units: list[str | None] = []
    for fields in signal_lines:
        # The header is read here because wfdb drops the µ of µV, which leaves volts.
        gain, _, unit = (fields[2] if len(fields) > 2 else "0").partition("/")
        units.append((unit or "mV") if float(gain.partition("(")[0]) else None)
    return tuple(units)


def _read_header(stem: Path) -> Any:
    file = Path(f"{stem}.hea")
    if not file.is_file():
        raise EcgnetError(f"Record {stem.name}: its header {file} is missing. {_RESTORE}")
    budget = budget_of(file)
    budget.include(file)
    if not (lines := _fields(stem)):
        raise EcgnetError(f"Record {stem.name}: {file} does not describe a readable record: it is empty. {_RESTORE}")
    budget.spend(100 * OBJECT + 2 * OBJECT * len(lines), "headers")  # wfdb takes milliseconds for one.
    header = parse_common(file.read_bytes()) or _parse_with_wfdb(stem)
    if not _is_segmented(header) and header.n_sig and header.sig_len != 0:
        _check_signal_files(stem, header)
    return header


def _parse_with_wfdb(stem: Path) -> Any:
    import wfdb

    with for_wfdb(stem) as name:
        return wfdb.rdheader(name)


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
    budget, bits_per_frame = budget_of(f"{stem}.hea"), Counter[str]()
    for name, fmt, repeats in zip(header.file_name, header.fmt, header.samps_per_frame, strict=True):
        bits_per_frame[name] += _BITS_PER_SAMPLE.get(fmt, 0) * (repeats or 1)
    for name, bits in bits_per_frame.items():
        file = stem.parent / name
        if not file.is_file():
            raise EcgnetError(f"Record {stem.name}: its signal file {file} is missing. {_RESTORE}")
        budget.include(file)
        promised = (header.byte_offset[header.file_name.index(name)] or 0) + (header.sig_len or 0) * bits // 8
        if file.stat().st_size < promised:
            raise EcgnetError(
                f"Record {stem.name}: {file} is truncated. It holds {file.stat().st_size:,} bytes, "
                f"and its header promises {promised:,}. {_RESTORE}"
            )
    # A compressed format promises no size, and a skew reads on past the end.
    frames = (header.sig_len or 0) + SAMPLE * max(skew or 0 for skew in header.skew)
    budget.spend(frames * sum(each or 1 for each in header.samps_per_frame), "samples")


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
