"""Filters whose design is kept give exactly what SciPy gives when it designs them anew."""

import numpy as np
import pytest
from scipy import signal

from ecgnet.preprocessing import filters


@pytest.fixture(params=[1, 2, 187, 3000])
def x(request):
    return np.random.default_rng(0).normal(5, size=(3, request.param))


def filtered_twice(sections, x, fs):
    return signal.sosfiltfilt(sections, x, padtype="even", padlen=min(x.shape[1] - 1, 2 * fs))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("fs", "up", "down"), [(300, 1, 2), (125, 6, 5), (360, 5, 12)])
def test_resampling(x, fs, up, down, dtype):
    x = x.astype(dtype)
    offset = x.mean(axis=1, keepdims=True)
    expected = signal.resample_poly(x - offset, up, down, axis=1, padtype="edge") + offset
    for _ in range(2):  # The first call must leave the kept design as it is.
        np.testing.assert_array_equal(filters.resample(x, fs, 150), expected, strict=True)


def test_band_pass(x):
    high, low = (signal.butter(2, *edge, fs=150, output="sos") for edge in [(0.5, "highpass"), (40, "lowpass")])
    np.testing.assert_array_equal(filters.band_pass(x, 150, 0.5, 40), filtered_twice(np.vstack([high, low]), x, 150))
    np.testing.assert_array_equal(filters.band_pass(x, 150, None, 40), filtered_twice(low, x, 150))


def test_notch(x):
    sections = signal.tf2sos(*signal.iirnotch(50, Q=30, fs=360))
    np.testing.assert_array_equal(filters.notch(x, 360, 50), filtered_twice(sections, x, 360))
