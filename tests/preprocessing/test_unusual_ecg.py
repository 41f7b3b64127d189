"""ECG that the check must not call noise."""

import numpy as np

from ecgnet.preprocessing.ecg_check import Fault, find_faults

FS = 500


def waves(interval_s, *shapes):
    """20 s of beats, with a wave for each `(delay, width, height)` in seconds and millivolts."""
    rng, times = np.random.default_rng(0), np.arange(20 * FS) / FS
    beats = np.cumsum(rng.normal(interval_s, 0.01 * interval_s, round(20 / interval_s)))
    since = times - beats[:, None]
    signal = sum(height * np.exp(-0.5 * ((since - delay) / width) ** 2).sum(0) for delay, width, height in shapes)
    return (signal + rng.normal(0, 0.005, len(times)))[None]


def test_a_t_wave_far_taller_than_r_is_still_an_ecg():
    assert not find_faults(waves(0.76, (0, 0.01, 1), (0.28, 0.05, 3.5)), FS).any()


def test_a_rodents_rate_is_too_fast_and_noise_is_not():
    assert (find_faults(waves(0.1, (0, 0.003, 1), (0.03, 0.008, 0.3)), FS) == Fault.TOO_FAST).all()
    assert (find_faults(np.random.default_rng(0).normal(size=(1, 20 * FS)), FS) == Fault.NOISE).all()
