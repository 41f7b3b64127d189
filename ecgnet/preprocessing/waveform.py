"""Measures, for every 2 s of a lead, of how far its strongest deflection resembles a QRS complex.

A QRS complex stands out of a quiet baseline, is sharp, goes both up and down, and comes again in the same shape.
Gain, offset and polarity make no difference. NumPy alone is used, since SciPy is slow to import.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FRAME_S = 2
_FS = 100  # Every lead is measured at this sampling rate.
_FRAME = FRAME_S * _FS
_SMOOTHING_S = 0.011
_MAINS_HZ = (50, 60)
_REACH, _QRS, _LAG = 20, 10, 3  # samples either side of a deflection: compared, holding its QRS, and tried to align it
_NEIGHBOURS = (-3, -2, -1, 1, 2, 3)  # frames
_ALIKE, _BENEFIT_OF_DOUBT, _SAME = 0.7, 0.75, 0.95  # correlations
_CROWDED = 0.85  # of a deflection's norm with its margins, that without them
_FAST_LAGS = range(7, 21)  # samples between beats, at 300 to 860 a minute
_TINY = 1e-20
_TAPER, _FREQUENCIES = np.hanning(_FRAME).astype(np.float32), np.fft.rfftfreq(_FRAME, 1 / _FS)


@dataclass(frozen=True)
class Frames:
    """Each field is `(frames,)`. The last frame ends with the lead, and so may overlap the one before."""

    prominence: np.ndarray  # the strongest slope, as a multiple of the slope between deflections
    likeness: np.ndarray  # the deflection's best correlation with that of a frame nearby
    symmetry: np.ndarray  # its gentler flank over its steeper one: 0 for a step
    sharpness: np.ndarray  # its slope over its slope when smoothed: 1 for a slow wave
    size: np.ndarray  # its change in 10 ms, as a share of the frame's whole range
    oscillation: np.ndarray  # the share of the frame's power that lies at the frequencies of ventricular flutter
    purity: np.ndarray  # the share that lies at one frequency
    two_levels: np.ndarray  # its time in the less visited outer third of its range, over its time in the middle third
    swing: np.ndarray  # the standard deviation, without the baseline


def measure(lead: np.ndarray, fs: float) -> Frames:
    """The measures of a raw lead `(time,)`, which has no missing samples."""
    smooth = _at_common_rate(lead, fs)
    smooth = _held(smooth, 0, max(0, _FRAME - len(smooth)))
    starts = np.arange(0, len(smooth), _FRAME).clip(max=len(smooth) - _FRAME)
    slope = smooth - _held(smooth[:-1], 1, 0)
    fast = slope - _moving_mean(slope, 11)
    energy = _excerpts(_moving_mean(fast**2, 7), starts, _FRAME)
    sampled = np.sort(energy[:, ::4], axis=1)
    strongest, quiet = energy.max(axis=1), sampled[:, sampled.shape[1] // 4]
    prominence = np.sqrt(strongest / (quiet + 1e-4 * strongest + _TINY))
    likeness, usual = _usual_deflection(slope, starts + energy.argmax(axis=1))
    if len(smooth) < 3 * _FRAME:  # It may hold no second beat of the same kind, which is not held against it.
        likeness = likeness.clip(_BENEFIT_OF_DOUBT)
    waves = _excerpts(smooth - _moving_mean(smooth, 41), starts, _FRAME)
    levels = _excerpts(smooth, starts, _FRAME)
    size = np.sqrt(strongest) / (np.ptp(levels, axis=1) + _TINY)
    return Frames(prominence, likeness, *_shape(usual), size, *_spectrum(waves), _two_levels(levels), waves.std(axis=1))


def fast_repetition(lead: np.ndarray, fs: float) -> float:
    """How well a raw lead `(time,)` of 2 s or more repeats at 300 to 860 a minute: its frames' median correlation."""
    slope = np.diff(_at_common_rate(lead, fs))
    frames = np.pad(slope, (0, max(0, _FRAME - len(slope))))
    frames = frames[: len(frames) // _FRAME * _FRAME].reshape(-1, _FRAME)
    products = [np.einsum("ft,ft->f", frames[:, lag:], frames[:, :-lag]) for lag in _FAST_LAGS]
    return float(np.median(np.max(products, axis=0) / (np.einsum("ft,ft->f", frames, frames) + _TINY)))


def _at_common_rate(lead: np.ndarray, fs: float) -> np.ndarray:
    """Smoothed, at 100 Hz, and scaled so that single precision is enough."""
    step = max(1, min(int(fs // _FS), len(lead)))
    means = lead[: len(lead) // step * step].reshape(-1, step) @ np.full(step, 1 / step)
    means -= means[0]
    means /= np.abs(means).max() or 1
    rate = fs / step
    smooth = _convolve(means, _smoothing(rate))
    return np.interp(np.arange(0, len(smooth), rate / _FS), np.arange(len(smooth)), smooth).astype(np.float32)


@functools.lru_cache
def _smoothing(fs: float) -> np.ndarray:
    """A smoothing kernel that cancels mains hum, and lasts equally long at every sampling rate."""
    weights = np.ones(1)
    if fs >= 0.9 * _FS:  # At lower sampling rates the hum aliases onto the QRS complex's frequencies.
        for hz in _MAINS_HZ:
            weights = np.convolve(weights, [1, -2 * np.cos(2 * np.pi * hz / fs), 1])
    weights /= weights.sum()
    variance = weights @ (np.arange(len(weights)) - len(weights) // 2) ** 2
    return np.convolve(weights, _gaussian(max(0.01, (_SMOOTHING_S * fs) ** 2 - float(variance)) ** 0.5))


@functools.lru_cache
def _gaussian(width: float) -> np.ndarray:
    reach = max(1, round(3 * width))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return weights / weights.sum()


def _held(x: np.ndarray, before: int, after: int) -> np.ndarray:
    """With the first and the last value repeated. For a short lead, `np.pad` takes longer than the filters."""
    return np.concatenate([x[:1].repeat(before), x, x[-1:].repeat(after)])


def _excerpts(x: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """`(starts, length)`, as a copy."""
    return np.ndarray((len(x) - length + 1, length), x.dtype, x, strides=2 * x.strides)[starts]


def _convolve(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.convolve(_held(x, len(weights) // 2, len(weights) // 2), weights.astype(x.dtype), mode="valid")


def _moving_mean(x: np.ndarray, width: int) -> np.ndarray:
    totals = np.cumsum(_held(x, width // 2 + 1, width // 2), dtype=np.float64)
    return ((totals[width:] - totals[:-width]) / width).astype(np.float32)


def _usual_deflection(slope: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each deflection's likeness `(frames,)`, and its slope averaged with those like it `(frames, time)`."""
    margin, frames = _REACH + _LAG, np.arange(len(peaks))
    around = _excerpts(_held(slope, margin, margin), peaks, 2 * margin + 1)
    around = around - np.sort(around, axis=1)[:, margin, None]  # the median
    around /= np.linalg.norm(around, axis=1, keepdims=True) + _TINY
    own = around[:, _LAG:-_LAG]
    wanted = frames + np.array(_NEIGHBOURS)[:, None]  # (neighbours, frames)
    others = wanted.clip(0, len(peaks) - 1)
    candidates = sliding_window_view(around[others], 2 * _REACH + 1, axis=2)  # (neighbours, frames, lags, time)
    correlations = np.einsum("nflt,ft->nfl", candidates, own)
    is_another = (others == wanted) & (np.abs(peaks[others] - peaks) > _REACH)
    best = correlations.max(axis=2) * is_another
    aligned = candidates[np.arange(len(others))[:, None], frames, correlations.argmax(axis=2)]
    # The flank of a very tall T wave may fill the margins, and so lower every correlation.
    own_norm = np.linalg.norm(own, axis=1)
    exact = best / (own_norm * np.linalg.norm(aligned, axis=2) + _TINY)
    likeness = np.where((own_norm < _CROWDED) & (exact > _SAME), exact, best)
    return likeness.max(axis=0, initial=0).astype(float), sum(aligned * (best > _ALIKE)[..., None], own)


def _shape(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The symmetry and the sharpness of deflections, from their slopes `(frames, time)`."""
    qrs = slopes[:, _REACH - _QRS : _REACH + _QRS + 1]
    rise, fall = qrs.max(axis=1).clip(0), -qrs.min(axis=1).clip(max=0)
    steepest, weights = np.maximum(rise, fall) + _TINY, _gaussian(2)
    smoothed = np.abs(sliding_window_view(slopes, len(weights), axis=1) @ weights).max(axis=1) + _TINY
    return np.minimum(rise, fall) / steepest, steepest / smoothed


def _spectrum(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The oscillation and the purity of `(frames, time)`."""
    power = np.abs(np.fft.rfft(waves * _TAPER)) ** 2
    total, hz = power.sum(axis=1) + _TINY, _FREQUENCIES
    strongest = hz[power.argmax(axis=1), None]
    at_strongest = (power * (np.abs(hz - strongest) <= 1)).sum(axis=1)
    return power[:, (hz >= 2.5) & (hz <= 9)].sum(axis=1) / total, at_strongest / total


def _two_levels(frames: np.ndarray) -> np.ndarray:
    third = np.ptp(frames, axis=1, keepdims=True) / 3
    above_lowest = frames - frames.min(axis=1, keepdims=True)
    low, high = (above_lowest < third).sum(axis=1), (above_lowest > 2 * third).sum(axis=1)
    return np.minimum(low, high) / (_FRAME - low - high + 1)
