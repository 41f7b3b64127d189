"""The sampling interval and the lost samples, from time stamps that may be rounded, late, or one for each packet."""

from dataclasses import dataclass

import numpy as np

from ecgnet.errors import EcgnetError

_SETTLING = 24  # stamps after which one that came late has been caught up with


@dataclass(frozen=True)
class Timing:
    """What a column of time stamps says. `lost[i]` samples are missing before the row `before[i]`."""

    step: float  # between two samples, in the stamps' unit
    error: float  # relative, of the step
    jitter: float  # of the stamps, in steps
    before: np.ndarray
    lost: np.ndarray


def timing(file: str, times: np.ndarray) -> Timing | None:
    """From a stamp for each row `(rows,)`, which may be NaN. None if time stands still."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 3:
        return None
    stamps = times[rows] - times[rows[0]]
    rough = _rough_step(rows, stamps)
    _check_order(file, rows, stamps, rough)
    if not rough:
        return None
    rows, stamps = _packet_starts(rows, stamps, rough)
    if len(rows) < 2:
        return None
    samples, intervals = np.diff(rows), np.diff(stamps)
    step = float(np.median(intervals / samples))
    excess = intervals - samples * step
    # Rounding and jitter make intervals both long and short, while a loss only makes them long.
    jitter = max(0.0, -float(np.quantile(excess, 0.02)), float(np.quantile(np.abs(excess), 0.6)))
    tolerance = max(0.6 * float(np.median(intervals)), 1.01 * jitter)
    if np.mean((excess > tolerance) & (excess < 1.5 * step)) > 0.02:  # so many single losses are rounding
        tolerance = 1.5 * step
    usual = np.abs(excess) <= tolerance
    step = intervals[usual].sum() / samples[usual].sum()
    jumps, sizes = _lasting_jumps(stamps - rows * step, np.flatnonzero(excess > tolerance), tolerance)
    lost = np.round(sizes / step)
    unbroken = samples.sum() - samples[jumps].sum()
    if unbroken <= 0:
        return None
    span = stamps[-1] - stamps[0] - intervals[jumps].sum()
    if not span > 0:
        return None
    step, jitter = float(span / unbroken), max(jitter, float(np.quantile(np.abs(excess[usual]), 0.9)))
    return Timing(step, jitter * (1 + len(jumps)) ** 0.5 / span, jitter / step, rows[jumps + 1], lost)


def _rough_step(rows: np.ndarray, stamps: np.ndarray) -> float:
    """The median over nine parts, which neither packets nor a few long gaps mislead."""
    marks = np.unique(np.linspace(0, len(rows) - 1, 10).astype(int))
    slopes = np.diff(stamps[marks]) / np.diff(rows[marks])
    return float(np.median(slopes[slopes > 0])) if (slopes > 0).any() else 0.0


def _check_order(file: str, rows: np.ndarray, stamps: np.ndarray, rough: float) -> None:
    """Packets may overlap a little where a logger counts back from each one's arrival."""
    behind = np.maximum.accumulate(stamps) - stamps
    if behind.max() > 0 and (behind.max() > 20 * rough or np.mean(np.diff(stamps) < 0) > 0.1):
        row = rows[np.argmax(behind > min(20 * rough, behind.max() / 2))]
        raise EcgnetError(
            f"{file}: the time is missing or goes back at sample {row + 1:,}. "
            "Sort the rows by time, or split the file there."
        )


def _packet_starts(rows: np.ndarray, stamps: np.ndarray, rough: float) -> tuple[np.ndarray, np.ndarray]:
    """Leaves out the stamps that follow the last one at once. With a stamp for each sample, that is none."""
    starts = np.concatenate([[True], np.abs(np.diff(stamps)) > 0.3 * rough])
    if starts.mean() < 0.6 and starts.sum() > 3:
        starts[0] = False  # The file may begin within a packet, or within a tick of a coarse clock.
    return (rows, stamps) if starts.all() else (rows[starts], stamps[starts])


def _lasting_jumps(delays: np.ndarray, suspects: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The intervals in which the delay rises for good, and by how much. After a late packet it falls again."""
    jumps, sizes, since = [], [], 0
    for index in suspects:
        earlier = delays[max(since, index + 1 - _SETTLING) : index + 1].min()
        if (size := delays[index + 1 : index + 1 + _SETTLING].min() - earlier) > tolerance:
            jumps.append(index)
            sizes.append(size)
            since = index + 1
    return np.array(jumps, int), np.array(sizes, float)
