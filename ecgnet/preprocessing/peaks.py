"""R peaks from the modulus maxima of a wavelet transform.

With a Gaussian's derivative as the wavelet, a QRS complex is a pair of opposite maxima at a fine and at a
coarse scale, and its peak is the zero crossing between them. P and T waves are weak at the fine scale, and
muscle noise at the coarse one. Gain, offset and polarity make no difference.
"""

import numpy as np
from scipy import ndimage
from scipy.signal import find_peaks

from ecgnet.preprocessing.filters import interpolate, running_median

FINE_S, COARSE_S = 0.008, 0.02
PAIR_S = 0.1  # the two maxima lie within this span
REFRACTORY_S = 0.22
THRESHOLD = 0.4  # of the typical beat nearby
SEARCH_BACK_THRESHOLD = 0.15
T_WAVE_S, T_WAVE_SHARE = 0.36, 0.6
LONG_PAUSE = 1.5
CROWDED = 1.25
_STRETCH_S = 1.5  # long enough to hold a beat
_NOISE_FLOOR = 0.1  # of a beat; below it, one lead is as good as another


def detect_peaks(lead: np.ndarray, fs: float) -> np.ndarray:
    """The times of the R peaks in a raw lead `(time,)`, in seconds."""
    strength, _, coarse = _strength(lead, fs)
    return _zero_crossings(coarse, _beats(strength, fs), fs) / fs


def detect_peaks_in_leads(signal: np.ndarray, fs: float) -> np.ndarray:
    """The same for `(leads, time)`. At each moment, a lead counts by how far its beats stand out of its noise."""
    if len(signal) == 1:
        return detect_peaks(signal[0], fs)
    step = round(_STRETCH_S * fs)
    stretch = np.arange(signal.shape[1]) // step
    total, weights = np.zeros(signal.shape[1]), np.full(stretch[-1] + 1, 1e-30)
    clearest, timing = -1.0, np.empty(0)
    for lead in signal:
        strength, fine, coarse = _strength(lead, fs)
        stretches = np.pad(strength, (0, -len(strength) % step), mode="symmetric").reshape(-1, step)
        beat = _typical_in_stretches(stretches.max(axis=1)) + 1e-30
        noise = ndimage.uniform_filter1d(np.percentile(stretches[:, ::4], 40, axis=1), 3).clip(0)
        # A lead that has gone flat has no noise, and no beats either.
        alive = running_median(stretches.max(axis=1), 3) > 0.1 * beat
        weight = alive * _sharpness(fine, coarse) * (beat / (noise + _NOISE_FLOOR * beat)) ** 2
        total += strength * (weight / beat)[stretch]
        weights += weight
        if np.median(weight) > clearest:
            clearest, timing = np.median(weight), coarse
    return _zero_crossings(timing, _beats(total / weights[stretch], fs), fs) / fs


def _strength(lead: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How much each sample's surroundings look like a QRS complex, and the fine and the coarse transform."""
    lead = np.asarray(lead, dtype=np.float64)
    lead = interpolate(lead[None], ~np.isfinite(lead[None]))[0]
    lead = lead - lead[0]
    fine, coarse = (
        ndimage.gaussian_filter1d(lead, width * fs, order=1, mode="nearest") for width in (FINE_S, COARSE_S)
    )
    strength = np.sqrt(_pair_height(fine, fs) * _pair_height(coarse, fs))
    return ndimage.uniform_filter1d(strength, max(1, round(PAIR_S * fs / 2))), fine, coarse


def _sharpness(fine: np.ndarray, coarse: np.ndarray) -> float:
    """1 for a lead with QRS complexes, and nearly 0 for a pulse wave, which is no steeper at the fine scale."""
    steepest_fine, steepest_coarse = (np.percentile(np.abs(slope[::3]), 99.5) for slope in (fine, coarse))
    return float(np.interp(steepest_fine / (steepest_coarse + 1e-30), [1.1, 1.3], [1e-3, 1]))


def _beats(strength: np.ndarray, fs: float) -> np.ndarray:
    """The samples at which the strength has a maximum that is a beat."""
    candidates = find_peaks(strength, distance=max(1, REFRACTORY_S * fs))[0]
    if not len(candidates):
        return candidates
    seconds, height = candidates / fs, strength[candidates] / _typical(strength, candidates, fs)
    beats = _search_back(seconds, height, _first_pass(seconds, height))
    return candidates[_drop_intruders(seconds, height, beats)]


def _pair_height(transform: np.ndarray, fs: float) -> np.ndarray:
    span = round(PAIR_S * fs) | 1
    rise, fall = ndimage.maximum_filter1d(transform, span), -ndimage.minimum_filter1d(transform, span)
    return np.sqrt(rise.clip(0) * fall.clip(0))


def _typical(strength: np.ndarray, candidates: np.ndarray, fs: float) -> np.ndarray:
    """The strength of a usual beat near each candidate."""
    edges = np.arange(0, len(strength), round(_STRETCH_S * fs))
    largest = np.maximum.reduceat(strength, edges)
    local = _typical_in_stretches(largest)
    return np.interp(candidates, edges + _STRETCH_S / 2 * fs, local).clip(1e-3 * largest.max())


def _typical_in_stretches(largest: np.ndarray) -> np.ndarray:
    """The median of the largest strength in each nearby stretch, with a floor so that a pause stays empty."""
    return np.maximum(running_median(largest, 7), 0.15 * running_median(largest, 81))


def _first_pass(seconds: np.ndarray, height: np.ndarray) -> np.ndarray:
    beats = np.flatnonzero(height > THRESHOLD)
    close, ratio = np.diff(seconds[beats]) < T_WAVE_S, height[beats[1:]] / height[beats[:-1]]
    return np.delete(beats, np.flatnonzero(close & (ratio < T_WAVE_SHARE)) + 1)


def _usual_interval(intervals: np.ndarray) -> np.ndarray:
    return running_median(intervals, 17)


def _search_back(seconds: np.ndarray, height: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """In an RR interval that is too long, accepts the strongest candidate at a lower threshold."""
    for _ in range(3):
        intervals, found = np.diff(seconds[beats]), []
        usual = _usual_interval(intervals)
        for gap in np.flatnonzero(intervals > LONG_PAUSE * usual):
            inside = np.arange(beats[gap] + 1, beats[gap + 1])
            after, before = seconds[inside] - seconds[beats[gap]], seconds[beats[gap + 1]] - seconds[inside]
            inside = inside[(after > min(T_WAVE_S, 0.6 * usual[gap])) & (before > 0.5 * usual[gap])]
            if len(inside) and height[inside].max() > SEARCH_BACK_THRESHOLD:
                found.append(inside[height[inside].argmax()])
        beats = np.union1d(beats, np.array(found, dtype=int))
    return beats


def _drop_intruders(seconds: np.ndarray, height: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Drops, as noise, each weak peak that splits an ordinary RR interval in two."""
    if len(beats) < 3:
        return beats
    intervals, heights = np.diff(seconds[beats]), height[beats]
    crowded = intervals[:-1] + intervals[1:] < CROWDED * _usual_interval(intervals)[1:]
    weak = heights[1:-1] < 0.8 * np.minimum(heights[:-2], heights[2:])
    return np.delete(beats, np.flatnonzero(crowded & weak) + 1)


def _zero_crossings(transform: np.ndarray, near: np.ndarray, fs: float) -> np.ndarray:
    """Between the two maxima, where the smoothed signal lies furthest from its value at both ends."""
    reach = max(1, round(0.07 * fs))
    around = (near[:, None] + np.arange(-reach, reach + 1)).clip(0, len(transform) - 1)
    slopes = transform[around]
    smoothed = np.cumsum(slopes - slopes.mean(1, keepdims=True), axis=1) - slopes / 2
    return around[np.arange(len(near)), np.abs(smoothed).argmax(1)]


def match_peaks(reference_s: np.ndarray, detected_s: np.ndarray, tolerance_s: float = 0.15) -> np.ndarray:
    """For each detection the index of its reference beat, or -1. No beat is matched twice."""
    matched = np.full(len(detected_s), -1)
    if len(reference_s) and len(detected_s):
        nearest = np.searchsorted((reference_s[1:] + reference_s[:-1]) / 2, detected_s)
        distance = np.abs(reference_s[nearest] - detected_s)
        order = np.argsort(distance, kind="stable")
        closest = order[np.unique(nearest[order], return_index=True)[1]]
        closest = closest[distance[closest] <= tolerance_s]
        matched[closest] = nearest[closest]
    return matched
