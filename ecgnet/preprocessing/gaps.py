"""Fills short gaps for a rhythm model. Linear interpolation would erase any beat in the gap, and look like a pause."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgnet.signal.arrays import runs_of

HIDES_A_BEAT_S = 0.04
_CONTEXT_S = 1.2  # on either side of a gap, which holds a beat
_SEARCH_S = 5
_SMOOTHING_S = 0.1
_STEP_S = 0.01


def fill_gaps(signal: np.ndarray, fs: float) -> np.ndarray:
    """A raw `(leads, time)` signal in which each gap has a copy of the nearby stretch whose surroundings fit it best.

    That keeps a regular rhythm regular, and an irregular one irregular. A gap that is too short to hide a beat, or for
    which there is no whole stretch nearby, stays NaN.
    """
    missing = ~np.isfinite(signal).all(axis=0)
    gaps = runs_of(missing)
    gaps = gaps[(gaps[:, 1] - gaps[:, 0] >= HIDES_A_BEAT_S * fs) & (gaps[:, 0] > 0) & (gaps[:, 1] < len(missing))]
    if not len(gaps):
        return signal
    activity, filled = _activity(signal, missing, fs), signal.copy()
    for start, stop in gaps.tolist():
        if (shift := _best_shift(activity, start, stop, fs)) is not None:
            copy = signal[:, start - 1 + shift : stop + 1 + shift]  # with a sample on either side, to join it on
            first, last = signal[:, start - 1] - copy[:, 0], signal[:, stop] - copy[:, -1]
            joined = copy + np.linspace(first, last, copy.shape[1], axis=1)
            np.copyto(filled[:, start:stop], joined[:, 1:-1], where=~np.isfinite(signal[:, start:stop]))
    return filled


def _activity(signal: np.ndarray, missing: np.ndarray, fs: float) -> np.ndarray:
    """`(time,)`: the smoothed steepness, which is high at each beat. It is NaN in the gaps."""
    steepness = np.nansum(np.abs(np.diff(signal, prepend=signal[:, :1])), axis=0)
    smooth = np.convolve(steepness, np.hanning(max(3, round(2 * _SMOOTHING_S * fs))), mode="same")
    return np.where(missing, np.nan, smooth)


def _best_shift(activity: np.ndarray, start: int, stop: int, fs: float) -> int | None:
    """How many samples from the gap its stand-in lies."""
    context, reach, step = round(_CONTEXT_S * fs), round(_SEARCH_S * fs), max(1, round(_STEP_S * fs))
    places = np.arange(start - context - reach, stop + context + reach)
    around = np.where((places >= 0) & (places < len(activity)), activity.take(places, mode="clip"), np.nan)
    candidates = sliding_window_view(around, stop - start + 2 * context)  # (shifts, time); the middle one is the gap's
    numbers = np.arange(0, len(candidates), step)
    numbers = numbers[np.isfinite(candidates[numbers, context - 1 : len(candidates[0]) - context + 1]).all(axis=1)]
    errors = (candidates[numbers, ::step] - candidates[reach, ::step]) ** 2
    compared = np.isfinite(errors).sum(axis=1)
    if not len(numbers) or not compared.any():
        return None
    mean_errors = np.where(compared >= 0.6 * compared.max(), np.nansum(errors, axis=1) / compared.clip(1), np.inf)
    return int(numbers[mean_errors.argmin()]) - reach
