"""Which leads of a recording show its beats well enough to label them by."""

import numpy as np

from ecgnet.beats import features
from ecgnet.data.store import cut

_BEAT_S, _QRS_S = 0.25, 0.1  # either side of the peak
_SAMPLED_BEATS = 300
_GOOD = 0.7  # of the best lead's quality


def lead_quality(signal: np.ndarray, fs: float, peaks_s: np.ndarray) -> np.ndarray:
    """`(leads,)` from 0 to 1, for a preprocessed `(leads, time)` signal.

    It is how alike the beats are, times how much of the median beat's slope lies in the QRS complex. The second factor
    tells an ECG from a pulse wave, whose beats are just as alike.
    """
    usual = peaks_s[features.on_time(peaks_s)]
    if not len(usual):
        return np.zeros(len(signal))
    usual = usual[:: max(1, len(usual) // _SAMPLED_BEATS)]
    reach, qrs = round(_BEAT_S * fs), round(_QRS_S * fs)
    beats = cut(signal.T, np.round(usual * fs).astype(int) - reach, 2 * reach + 1, 0, signal.shape[1])
    beats = beats - beats.mean(axis=2, keepdims=True)  # (beats, leads, time)
    median = np.median(beats, axis=0)
    sizes = np.linalg.norm(beats, axis=2) * np.linalg.norm(median, axis=1) + 1e-12
    likeness = np.median((beats * median).sum(axis=2) / sizes, axis=0).clip(0)
    slope = np.diff(median) ** 2
    return likeness * slope[:, reach - qrs : reach + qrs].sum(axis=1) / (slope.sum(axis=1) + 1e-12)


def good_leads(signal: np.ndarray, fs: float, peaks_s: np.ndarray) -> np.ndarray:
    """The indices of the leads that are nearly as good as the best one, which comes first."""
    quality = lead_quality(signal, fs, peaks_s)
    order = np.argsort(-quality.round(4), kind="stable")
    return order[quality[order] >= _GOOD * quality.max()]
