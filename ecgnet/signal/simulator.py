"""Simulated single-lead ECG, in millivolts: a sum of Gaussian waves for each beat, plus noise."""

from dataclasses import dataclass

import numpy as np

RHYTHMS = ("normal", "af", "other", "noisy")

# A row a wave: seconds from the R peak, width in seconds, millivolts.
_SINUS = np.array([[-0.17, 0.022, 0.14], [-0.028, 0.009, -0.12], [0, 0.011, 1], [0.03, 0.01, -0.24], [0.26, 0.05, 0.3]])
_VENTRICULAR = np.array([[0, 0.032, 1.35], [0.075, 0.03, -0.5], [0.28, 0.065, -0.45]])


@dataclass(frozen=True)
class Simulated:
    signal: np.ndarray
    peaks_s: np.ndarray
    ectopic: np.ndarray


def simulate(rhythm: str, seconds: float, fs: float, rng: np.random.Generator, subtlety: float = 0) -> Simulated:
    """Simulates one lead of ECG.

    Args:
        rhythm: `"normal"`, `"af"` (irregular, without P waves), `"other"` (with early ventricular beats) or `"noisy"`.
        seconds: The signal's length.
        fs: The sampling rate in hertz.
        rng: The source of all randomness.
        subtlety: From 0 to 1, how alike the classes look. As it rises, AF grows more regular and normal rhythm less, P
            waves fade, early beats get fewer and look more normal, and noise comes into every record.

    Returns:
        The `signal` `(time,)` in millivolts, the time of each beat in `peaks_s` `(beats,)`, and in `ectopic` `(beats,)`
            whether it is an early ventricular one.

    Examples:
        >>> simulate("af", seconds=10, fs=250, rng=np.random.default_rng(0)).signal.shape
        (2500,)
    """
    time = np.arange(round(seconds * fs)) / fs
    peaks, ectopic = _beat_times(rhythm, seconds, rng, subtlety)
    sinus = _SINUS * rng.uniform([0.9, 0.8, 0.7], [1.1, 1.25, 1.3], _SINUS.shape)
    sinus[0, 2] *= 1 - 0.9 * subtlety
    ventricular = _VENTRICULAR * rng.uniform(0.8, 1.2, _VENTRICULAR.shape) * [1, 1, rng.choice([-1, 1])]
    if subtlety:
        ventricular = np.concatenate([ventricular * [1, 1, 1 - subtlety], sinus * [1, 1, subtlety]])
    signal = np.zeros_like(time)
    for peak, is_ectopic in zip(peaks, ectopic, strict=True):
        near = slice(*np.searchsorted(time, [peak - 0.4, peak + 0.6]))
        waves = ventricular if is_ectopic else sinus[1:] if rhythm == "af" else sinus
        offset, width, height = waves.T
        signal[near] += np.exp(-0.5 * ((time[near, None] - peak - offset) / width) ** 2) @ height
    signal *= 1 + 0.06 * np.sin(2 * np.pi * rng.uniform(0.2, 0.3) * time)
    if rhythm == "af":
        signal += rng.uniform(0.01, 0.04) * _band_noise(len(time), fs, 5, 8, rng)
    signal += rng.uniform(0.02, 0.15) * _band_noise(len(time), fs, 0, 0.5, rng)
    signal += rng.uniform(0.005, 0.04) * rng.standard_normal(len(time))
    if rhythm == "noisy" or subtlety:
        bursts = np.abs(_band_noise(len(time), fs, 0, 0.6, rng))
        level = 1 - 0.7 * subtlety if rhythm == "noisy" else 0.3 * subtlety
        signal += level * rng.uniform(0.25, 0.8) * bursts * _band_noise(len(time), fs, 1, 25, rng)
    return Simulated(signal * rng.uniform(0.5, 1.5), peaks, ectopic)


def _beat_times(
    rhythm: str, seconds: float, rng: np.random.Generator, subtlety: float
) -> tuple[np.ndarray, np.ndarray]:
    mean = 60 / (rng.uniform(70, 130) if rhythm == "af" else rng.uniform(55, 100))
    count = int(2 * seconds / mean) + 4
    if rhythm == "af":
        intervals = (mean * rng.lognormal(0, 0.24 - 0.16 * subtlety, count)).clip(0.3)
    else:
        breathing = (0.03 + 0.06 * subtlety) * np.sin(np.arange(count) * 2 * np.pi * mean / 4)
        intervals = mean * (1 + breathing + rng.normal(0, 0.012 + 0.03 * subtlety, count))
    ectopic = np.zeros(count, dtype=bool)
    if rhythm == "other":
        period = round(rng.integers(3, 10) * (1 + subtlety))
        ectopic[rng.integers(1, 4) : -1 : period] = True
        early, lead = np.flatnonzero(ectopic), (0.35 - 0.15 * subtlety) * mean
        intervals[early] -= lead
        intervals[early + 1] += lead
    peaks = np.cumsum(intervals) - rng.uniform(0, 0.8) * intervals[0]
    return peaks[peaks < seconds], ectopic[peaks < seconds]


def _band_noise(samples: int, fs: float, low_hz: float, high_hz: float, rng: np.random.Generator) -> np.ndarray:
    hz = np.fft.rfftfreq(samples, 1 / fs)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(samples)) * ((hz > low_hz) & (hz <= high_hz)), samples)
    return noise / (noise.std() or 1)
