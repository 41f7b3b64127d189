import numpy as np
import pytest

from ecgnet.errors import EcgnetError
from ecgnet.preprocessing import filters
from ecgnet.preprocessing.peaks import detect_peaks, match_peaks
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.recording import Recording
from ecgnet.signal.simulator import simulate

FS = 360
TIME = np.arange(20 * FS) / FS


def sine(hz, time=TIME):
    return np.sin(2 * np.pi * hz * time)


def process(signal, source_fs=FS, **settings):
    recording = Recording("r1", np.atleast_2d(signal), source_fs, ("I",))
    return Preprocess(**{"fs": FS, "scale": "none", **settings})(recording)[0]


def middle(x):
    return x[len(x) // 4 : -len(x) // 4]


def spikes():
    return np.exp(-0.5 * (((TIME + 0.4) % 0.8 - 0.4) / 0.01) ** 2)


@pytest.mark.parametrize("source_fs", [128, 300, 511.7])
def test_resampling_keeps_a_tone_and_its_phase(source_fs):
    result = process(5 + sine(7, np.arange(int(20 * source_fs)) / source_fs), source_fs, fs=150)
    np.testing.assert_allclose(middle(result), middle(5 + sine(7, np.arange(len(result)) / 150)), atol=0.01)


def test_resampling_does_not_alias():
    assert np.abs(middle(process(sine(110), fs=150))).max() < 0.01


@pytest.mark.parametrize(
    ("settings", "unwanted_hz"),
    [({"highpass_hz": 0.5}, 0.05), ({"lowpass_hz": 40}, 150), ({"notch_hz": 50}, 50)],
)
def test_filters_remove_their_band_alone(settings, unwanted_hz):
    np.testing.assert_allclose(middle(process(sine(8) + sine(unwanted_hz), **settings)), middle(sine(8)), atol=0.02)


@pytest.mark.parametrize("method", ["median", "morphological"])
def test_baseline_removal_keeps_the_beats(method):
    np.testing.assert_allclose(
        middle(process(spikes() + 3 + 0.5 * sine(0.1), baseline=method)), middle(spikes()), atol=0.06
    )


def test_wavelet_denoising_comes_closer_to_the_clean_signal():
    noisy = spikes() + np.random.default_rng(0).normal(0, 0.05, len(TIME))
    assert np.std(process(noisy, wavelet="db6") - spikes()) < 0.7 * np.std(noisy - spikes())


@pytest.mark.parametrize("settings", [{"outlier_sd": 3}, {"median_s": 0.01}])
def test_a_glitch_is_removed(settings):
    signal = sine(1)
    signal[1000] = 30
    np.testing.assert_allclose(process(signal, **settings), sine(1), atol=0.03)


@pytest.mark.parametrize(
    ("method", "measure", "expected"),
    [
        ("zscore", lambda x: (x.mean(), x.std()), (0, 1)),
        ("minmax", lambda x: (x.min(), x.max()), (-1, 1)),
        ("robust", lambda x: (np.median(x), np.percentile(np.abs(x), 98)), (0, 1)),
    ],
)
def test_scaling(method, measure, expected):
    np.testing.assert_allclose(measure(process(900 * spikes() + 40 + sine(1), scale=method)), expected, atol=1e-4)
    assert not process(np.full(999, 0.1), scale=method, highpass_hz=0.5).any()


def test_nan_is_refused_with_its_record_unless_it_may_be_bridged():
    signal = TIME.copy()
    signal[720:756] = np.nan
    with pytest.raises(EcgnetError, match=r"Record r1 has 36 NaN.*from 2\.000 s"):
        process(signal)
    np.testing.assert_allclose(process(signal, max_gap_s=0.2), TIME, atol=1e-5)


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("rhythm", ["normal", "af", "other"])
def test_peaks_are_found_at_any_rate_gain_and_polarity(rhythm, fs):
    truth = simulate(rhythm, 60, fs, np.random.default_rng(1))
    peaks = detect_peaks(truth.signal, fs)
    inner = peaks[(peaks > truth.peaks_s[1] - 0.1) & (peaks < truth.peaks_s[-2] + 0.1)]
    np.testing.assert_allclose(inner, truth.peaks_s[1:-1], atol=0.02)
    np.testing.assert_array_equal(detect_peaks(1024 - 512 * truth.signal, fs), peaks)


def test_a_flat_signal_has_no_peaks():
    assert len(detect_peaks(np.full(3000, 0.3), 300)) == 0


def test_a_beat_is_matched_once_and_only_within_the_tolerance():
    assert match_peaks(np.array([1.0, 2, 3]), np.array([0.9, 1.05, 2.2, 3.14])).tolist() == [-1, 0, -1, 2]


@pytest.mark.parametrize("length", [1, 4, 9, 11, 12, 40])
def test_a_running_median_is_right_for_a_series_shorter_than_its_window_too(length):
    values = np.random.default_rng(length).normal(size=length)
    mirrored = np.tile(np.append(values, values[::-1]), 11)
    expected = [np.median(mirrored[10 * length + n - 5 : 10 * length + n + 6]) for n in range(length)]
    np.testing.assert_array_equal(filters.running_median(values, 11), expected)
