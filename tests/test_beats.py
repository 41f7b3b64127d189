from types import SimpleNamespace

import numpy as np
import pytest
import torch
from helpers import write_mitbih

from ecgnet.cli.hydra_app import compose
from ecgnet.data import beats
from ecgnet.data.batches import Batches
from ecgnet.data.rhythm_simulator import Origin, feature_pools, simulate_rhythm
from ecgnet.data.simulator import simulate
from ecgnet.runs.folder import RunFolder
from ecgnet.training.augment import Augment
from ecgnet.training.beat_augment import BeatAugment
from ecgnet.training.rhythm_augment import RhythmAugment
from ecgnet.training.run import Run

ONE_PREMATURE = np.cumsum([1.0] * 30 + [0.6, 1.4] + [1.0] * 30)
CORPUS = SimpleNamespace(reference="both", classes=("N", "S", "V", "F"), store=SimpleNamespace(leads=1, fs=100))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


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


def batch_of(label, beat, median):
    return {
        "signal": torch.cat([beat, beat - median], dim=1),
        "median": median,
        "side": torch.zeros(len(label), 17),
        "label": label,
        "length": 100,
    }


def test_a_moved_beat_gets_the_timing_and_the_p_wave_of_its_new_label():
    label, median = torch.arange(8000) % 4, torch.zeros(8000, 1, 100)
    median[..., 26:30], median[..., 43:46] = 0.2, 1  # a P wave and a QRS complex
    before = batch_of(label, median, median)
    after = RhythmAugment(Augment(simulated_rhythms=1), CORPUS, "wide")(before)
    made = after["label"] != label
    assert (set(label[made].tolist()), set(after["label"][made].tolist())) == ({0}, {1})
    assert made.sum() == pytest.approx(100, rel=0.3)
    atrial = {row.tobytes() for row in feature_pools("wide")[Origin.ATRIAL].astype(np.float32)}
    assert [row.tobytes() in atrial for row in after["side"].numpy()] == (after["label"] == 1).tolist()
    assert not after["side"][label == 3].any()
    change = after["signal"] - before["signal"]
    torch.testing.assert_close(change[:, 0], change[:, 1])
    assert not change[label != 0].any()
    assert change[made, 0, 28].mean() < -0.1
    assert change[made, 0, 44].abs().max() < 0.01


def test_a_v_beat_borrows_another_ones_shape_and_keeps_its_median_beat():
    label, beat, median = torch.arange(900) % 3, torch.arange(900.0).view(-1, 1, 1), torch.rand(900, 1, 1)
    after = RhythmAugment(Augment(borrowed_v=0.5), CORPUS, "wide")(batch_of(label, beat, median))["signal"]
    donor = after[:, 0, 0].round().long()
    assert label[donor].equal(label)
    np.testing.assert_allclose((donor != torch.arange(900)).view(-1, 3).float().mean(0), [0, 0, 0.5], rtol=0.2)
    torch.testing.assert_close(after[:, :1] - after[:, 1:], median, atol=1e-3, rtol=0)


def test_rhythm_augmentation_stays_on_the_device():
    augment = RhythmAugment(Augment(simulated_rhythms=1, borrowed_v=1), CORPUS, "wide").to("meta")
    with torch.device("meta"):
        batch = batch_of(torch.arange(4), torch.zeros(4, 1, 100), torch.zeros(4, 1, 100))
    assert all(augment(batch)[name].is_meta for name in ("signal", "side", "label"))


def test_beats_borrow_noise_from_normal_ones_alone_and_s_beats_keep_their_timing():
    label = torch.arange(900) % 3
    x = torch.eye(3)[label][:, None].repeat(1, 2, 1)
    augment = BeatAugment(Augment(borrowed_noise=2, irregular_rr=0.5), CORPUS, "context")
    noisy, side = augment(x, torch.zeros(900, 8), label)
    np.testing.assert_allclose((noisy - x).std(0), [[0, 0, 0], [2, 0, 0]], rtol=0.1)
    np.testing.assert_allclose(side.any(1).view(-1, 3).float().mean(0), [0.5, 0, 0.5], rtol=0.2)


@pytest.mark.parametrize("control", [False, True])
def test_the_shuffled_control_learns_nothing_from_simulated_rhythms(tmp_path, control):
    settings = ["data=mitbih", f"data.root={write_mitbih(tmp_path / 'data')}", f"data.shuffle_labels={control}"]
    module = Run(compose(settings), RunFolder(tmp_path / "run")).module
    batch = Batches(module.corpus, module.examples)[next(iter(module.recipe.training_cuts(module.examples)))]
    assert module.rhythm_augment(batch)["side"].equal(batch["side"]) == control
