"""The common kind of record, read without `wfdb`, which takes milliseconds to parse a header.

Such a record has one signal file in format 16 or 212, and a header that states every field. Any other header is left
to `wfdb`, with which this reader agrees sample for sample.
"""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_RECORD_LINE = re.compile(
    r"""
    [-\w]+(\.\w+)?
    [ \t]+ (?P<signals>\d{1,4})
    [ \t]+ (?P<fs>[1-9]\d{0,5}(\.\d{1,8})?) (/\d+)?
    [ \t]+ (?P<frames>[1-9]\d{0,14})
    (
        [ \t]+ ([01]?\d|2[0-3]):[0-5]?\d:[0-5]?\d(\.\d{1,6})?
        ([ \t]+ (?P<day>\d\d?)/(?P<month>\d\d?)/(?P<year>\d{4}))?
    |
        [ \t]+ [0-3]\d-[A-Z][a-z]{2}-\d{4} [ \t]+ [\d:]{8}  # the start as the challenge sets write it
    )?
    """,
    re.VERBOSE,
)
_SIGNAL_LINE = re.compile(
    r"""
    (?P<file>[-\w]+\.\w+)
    [ \t]+ (?P<format>16|212) (?:x1)? (?:\+(?P<offset>\d{1,9}))?
    [ \t]+ (?P<gain>-?\d{1,12}(?:\.\d{0,20})?(?:e[-+]?\d\d?)?) (?:\((?P<baseline>-?\d{1,9})\))? (?:/\w+)?
    [ \t]+ \d{1,9}  # the resolution
    [ \t]+ (?P<zero>-?\d{1,9})
    [ \t]+ -?\d{1,12} [ \t]+ -?\d{1,12} [ \t]+ \d{1,9}  # the first sample, the checksum and the block size
    [ \t]+ (?P<name>[!-~][ -~]*)
    """,
    re.VERBOSE,
)
_MISSING = {"16": -(2**15), "212": -(2**11)}  # the value that stands for no sample
_GAIN_IF_UNCALIBRATED = 200.0


@dataclass(frozen=True)
class CommonHeader:
    """The fields that ecgnet uses, under the names that `wfdb` gives them. A list has an item for each signal."""

    n_sig: int
    fs: float
    sig_len: int
    file_name: list[str]
    fmt: list[str]
    byte_offset: list[int]
    samps_per_frame: list[int]
    skew: list[int]
    adc_gain: list[float]
    baseline: list[int]
    sig_name: list[str]


def parse_common(content: bytes) -> CommonHeader | None:
    """The header with this content, or None if it is not of the common kind."""
    stripped = (line.strip() for line in content.decode("ascii", errors="ignore").splitlines())
    lines = [line for line in stripped if line and not line.startswith("#")]
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if not record or not _has_valid_date(record):
        return None
    signals = [signal for line in lines[1:] if (signal := _SIGNAL_LINE.fullmatch(line))]
    storage = {signal.group("file", "format", "offset") for signal in signals}
    count = int(record["signals"])
    if not count == len(signals) == len(lines) - 1 or len(storage) != 1:
        return None
    file, fmt, offset = storage.pop()
    return CommonHeader(
        n_sig=count,
        fs=float(record["fs"]),
        sig_len=int(record["frames"]),
        file_name=[file] * count,
        fmt=[fmt] * count,
        byte_offset=[int(offset or 0)] * count,
        samps_per_frame=[1] * count,
        skew=[0] * count,
        adc_gain=[float(signal["gain"]) or _GAIN_IF_UNCALIBRATED for signal in signals],
        baseline=[int(signal["baseline"] or signal["zero"]) for signal in signals],
        sig_name=[signal["name"] for signal in signals],
    )


def read_common(folder: Path, header: CommonHeader, first: int, last: int, channels: Sequence[int]) -> np.ndarray:
    """`(channels, last - first)` in physical units, with NaN for a missing sample."""
    fmt, chosen = header.fmt[0], list(channels)
    read = _read_16 if fmt == "16" else _read_212
    stored = read(folder / header.file_name[0], header.byte_offset[0], first * header.n_sig, last * header.n_sig)
    counts = stored.reshape(-1, header.n_sig).T[chosen]
    signal = counts.astype(np.float64, order="C")
    signal -= np.array(header.baseline)[chosen, None]
    signal /= np.array(header.adc_gain)[chosen, None]
    signal[counts == _MISSING[fmt]] = np.nan
    return signal


def _has_valid_date(record: re.Match[str]) -> bool:
    try:
        return not record["year"] or bool(datetime.date(*map(int, record.group("year", "month", "day"))))
    except ValueError:
        return False


def _read_16(file: Path, offset: int, start: int, stop: int) -> np.ndarray:
    return np.frombuffer(_bytes(file, offset + 2 * start, offset + 2 * stop), "<i2")


def _read_212(file: Path, offset: int, start: int, stop: int) -> np.ndarray:
    """Two samples share three bytes, of which the middle one has the upper four bits of each."""
    content = _bytes(file, offset + start // 2 * 3, offset + (3 * stop + 1) // 2)
    triples = np.frombuffer(content + bytes(-len(content) % 3), np.uint8).reshape(-1, 3)
    pairs = np.empty((len(triples), 2), np.int16)
    pairs[:, 0], pairs[:, 1] = triples[:, 1] & 0x0F, triples[:, 1] >> 4
    pairs <<= 8
    pairs |= triples[:, ::2]
    pairs[pairs >= 2**11] -= 2**12
    return pairs.ravel()[start % 2 :][: stop - start]


def _bytes(file: Path, start: int, stop: int) -> bytes:
    with file.open("rb") as opened:
        opened.seek(start)
        content = opened.read(stop - start)
    if len(content) < stop - start:
        raise ValueError(f"{file.name} ends before its last sample")
    return content
