"""Strips of ECG paper, as coordinates in millimetres for the page's SVG."""

import math
from dataclasses import dataclass

import numpy as np

from ecgnet.console import clock
from ecgnet.holter.findings import Finding
from ecgnet.holter.report import Analysis
from ecgnet.preprocessing import filters
from ecgnet.signal.arrays import runs_of
from ecgnet.signal.voltage import millivolts_in

MM_PER_S, ROW_S, LEAD_MM = 25, 10, 25
HIGHPASS_HZ = 0.5
_MOST_LEADS, _MOST_ROWS = 3, 2
_BEFORE_S = 4  # of the start of a finding that is too long to show whole
_GAINS = (10, 5, 2.5)  # mm/mV, the standard one first
_SMALLEST_MM = 1  # A smaller trace is not in the unit that its file states.
_SETTLING_S = 3  # of the filter
_MOST_POINTS = 5000  # in a row


@dataclass(frozen=True)
class Row:
    """Ten seconds of paper. Positions are from its left edge, and from the top of each lead's band."""

    start: str
    paths: list[str]  # one for each lead
    beats: list[tuple[float, str]]
    marked: tuple[float, float] | None  # the finding's left edge and width


@dataclass(frozen=True)
class Strip:
    """A finding on paper."""

    finding: Finding
    leads: list[str]  # each with its gain
    rows: list[Row]


def strip(analysis: Analysis, finding: Finding) -> Strip:
    """The signal around a finding, or around the start of a long one."""
    source, beats, length_s = analysis.source, analysis.beats, finding.end_s - finding.start_s
    duration_s = source.length / source.fs
    count = max(1, min(math.ceil(round(length_s / ROW_S, 6)), _MOST_ROWS))
    spare_s = round(count * ROW_S - length_s, 6)
    start_s = finding.start_s - (spare_s / 2 if spare_s >= 0 else _BEFORE_S)
    start_s = max(0, min(start_s, duration_s - count * ROW_S))
    first = max(0, round((start_s - _SETTLING_S) * source.fs))
    last = min(source.length, round((start_s + count * ROW_S + _SETTLING_S) * source.fs))
    seconds = np.arange(first, last) / source.fs
    shown = (seconds >= start_s) & (seconds < start_s + count * ROW_S)

    names, traces = [], []
    for lead in [lead for lead in source.leads if lead.name in analysis.report.leads][:_MOST_LEADS]:
        trace, gain = _in_millimetres(_filtered(lead.read(first, last), source.fs)[shown], lead.unit)
        names.append(f"{lead.name}, {gain}")
        traces.append(trace)

    rows = []
    for row_s in start_s + ROW_S * np.arange(count):
        x = (seconds[shown] - row_s) * MM_PER_S
        own = np.flatnonzero((x >= 0) & (x <= ROW_S * MM_PER_S))
        own = own[:: max(1, len(own) // _MOST_POINTS)]
        inside = slice(*np.searchsorted(beats.seconds, [row_s, row_s + ROW_S]))
        places = ((beats.seconds[inside] - row_s) * MM_PER_S).round(1).tolist()
        # The margin takes in the QRS complexes at either end.
        left, right = (np.array([finding.start_s - 0.1, finding.end_s + 0.1]) - row_s).clip(0, ROW_S) * MM_PER_S
        marked = (round(left, 1), round(right - left, 1)) if right > left else None
        paths = [path(x[own], trace[own]) for trace in traces]
        rows.append(Row(clock(row_s), paths, list(zip(places, beats.labels[inside].tolist(), strict=True)), marked))
    return Strip(finding, names, rows)


def path(x: np.ndarray, y: np.ndarray) -> str:
    """SVG path data for a line that breaks where `y` is NaN."""
    lines = []
    for start, stop in runs_of(np.isfinite(y)):
        points = zip(x[start:stop].tolist(), y[start:stop].tolist(), strict=True)
        lines.append("M" + " ".join(f"{across:.2f},{down:.1f}" for across, down in points) + "h0")  # h0 shows a dot
    return "".join(lines)


def _filtered(samples: np.ndarray, fs: float) -> np.ndarray:
    """Without baseline wander, and NaN where samples are missing."""
    lead = np.asarray(samples, float)[None]
    missing = ~np.isfinite(lead)
    if missing.all() or lead.size < 2:
        return np.full(lead.size, np.nan)
    lead = filters.interpolate(lead, missing)
    return np.where(missing, np.nan, filters.band_pass(lead - lead[0, 0], fs, HIGHPASS_HZ, None))[0]


def _in_millimetres(samples: np.ndarray, unit: str | None) -> tuple[np.ndarray, str]:
    """The distance from the top of the lead's band, and the gain in words."""
    if not np.isfinite(samples).any():
        return samples, "no samples"
    low, high = np.nanmin(samples), np.nanmax(samples)
    centred, millivolts = samples - (low + high) / 2, millivolts_in(unit)
    for gain in _GAINS:
        if millivolts and (_SMALLEST_MM <= (high - low) * millivolts * gain <= LEAD_MM or high == low):
            return LEAD_MM / 2 - centred * millivolts * gain, f"{gain:g} mm/mV"
    return LEAD_MM / 2 - centred / (high - low or 1) * 0.8 * LEAD_MM, "scaled to fit"
