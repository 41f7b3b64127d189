import numpy as np
import pytest

from ecgnet.beats import features as beats
from ecgnet.beats.augment.simulator import Origin, simulate_rhythm
from ecgnet.signal.simulator import simulate

ONE_PREMATURE = np.cumsum([1.0] * 30 + [0.6, 1.4] + [1.0] * 30)


def test_rr_features_of_a_premature_beat():
    basic, context, wide = (beats.rr_features(ONE_PREMATURE, kind)[30] for kind in beats.BEAT_FEATURES)
    np.testing.assert_allclose(basic, [-0.4, 0.4, -0.04, 0.6 / 1.4], atol=1e-9)
    np.testing.assert_allclose(context[:2], np.log([0.6, 1.4]), atol=1e-9)
    np.testing.assert_allclose(np.exp(wide[:8]) * 0.6, [1, 1, 1, 1.4, 1, 1, 1, 1], atol=1e-9)
    np.testing.assert_allclose(wide[[8, 10, 12, -1]], [8 / 11, 58 / 61, 7 / 11, np.log(0.6)], atol=1e-6)


@pytest.mark.parametrize("kind", beats.BEAT_FEATURES)
@pytest.mark.parametrize("count", range(3))
def test_a_record_may_have_hardly_any_beats(kind, count):
    peaks = ONE_PREMATURE[:count]
    features = beats.rr_features(peaks, kind)
    assert np.isfinite(features).all()
    assert len(features) == beats.on_time(peaks).sum() == count
    np.testing.assert_allclose(beats.aligned_peaks(np.zeros(400), peaks, 100), peaks)


def test_marks_that_stray_come_back_to_one_point_of_the_beat_and_other_shapes_stay():
    rng = np.random.default_rng(0)
    record = simulate("normal", 60, 250, rng)
    peaks, signal = record.peaks_s[1:-1], record.signal
    marks = peaks + rng.choice([0, 0, 0.036, -0.024], len(peaks))
    signal[round(peaks[9] * 250) - 50 : round(peaks[9] * 250) + 50] = np.sin(np.arange(100))
    found = beats.aligned_peaks(signal, marks, 250)
    np.testing.assert_allclose(np.delete(found - peaks, 9), 0, atol=1.01 / 250)
    assert found[9] == pytest.approx(marks[9], abs=0.51 / 250)


def test_the_aligned_median_beat_leaves_out_early_beats_even_if_they_are_most():
    starts = np.cumsum([150, 60, 60, 60] * 20)
    assert beats.in_median(starts, 100, "aligned")[1:].tolist() == ([True, False, False, False] * 20)[1:]
    assert beats.in_median(starts, 100, "difference").all()


def intervals_of(rhythm):
    rng = np.random.default_rng(1)
    return [simulate_rhythm(rhythm, rng) for _ in range(30)]


def test_simulated_rhythms_have_their_textbook_timing():
    def change(rhythm, origin):
        return np.median([np.median(np.abs(np.diff(np.log(rr[kind == origin])))) for rr, kind in intervals_of(rhythm)])

    assert change("sinus", Origin.SINUS) < 0.05 < 0.15 < change("af", Origin.FIBRILLATION)
    for rhythm, origin in (("atrial", Origin.ATRIAL), ("ventricular", Origin.VENTRICULAR)):
        for rr, kind in intervals_of(rhythm):
            assert np.median(rr[kind == origin]) < np.median(rr[kind == Origin.SINUS])
    assert max(np.mean(kind == Origin.ATRIAL) for _, kind in intervals_of("atrial")) > 0.6
