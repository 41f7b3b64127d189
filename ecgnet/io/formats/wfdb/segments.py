"""Joins the segments of a WFDB record, whose signals may come and go, into leads that span all of it."""

import functools
from collections.abc import Sequence

import numpy as np

from ecgnet.io.source import Lead
from ecgnet.signal.voltage import millivolts_in


def join_segments(segments: Sequence[Sequence[Lead]], frames: Sequence[int], frame_rate: float) -> list[Lead]:
    """From each segment's leads and its number of frames. Where a segment lacks a lead, its samples are NaN."""
    by_name = [{lead.name: lead for lead in segment} for segment in segments]
    joined = []
    for name in dict.fromkeys(name for segment in by_name for name in segment):
        parts = [segment.get(name) if length else None for segment, length in zip(by_name, frames, strict=True)]
        if not (first := next(filter(None, parts), None)):
            continue  # Only the layout names it.
        each = round((first.fs or frame_rate) / frame_rate)
        if any(part and part.length != length * each for part, length in zip(parts, frames, strict=True)):
            raise ValueError(f"the segments of {name} differ from it in their rate or length")
        bounds = np.cumsum([0, *frames]) * each
        read = functools.partial(_read, parts, bounds, first.unit)
        joined.append(Lead(name, frame_rate * each, int(bounds[-1]), read, first.unit))
    return joined


def _read(parts: Sequence[Lead | None], bounds: np.ndarray, unit: str | None, start: int, stop: int) -> np.ndarray:
    samples = np.full(max(0, min(stop, bounds[-1]) - start), np.nan)
    for part, begins, ends in zip(parts, bounds, bounds[1:], strict=False):
        first, last = int(max(start, begins)), int(min(stop, ends))
        if part and first < last:
            own, wanted = millivolts_in(part.unit), millivolts_in(unit)
            scale = own / wanted if own and wanted else 1.0
            samples[first - start : last - start] = scale * part.read(first - int(begins), last - int(begins))
    return samples
