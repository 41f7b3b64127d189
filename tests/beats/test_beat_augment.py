from types import SimpleNamespace

import numpy as np
import pytest
import torch
from helpers import write_mitbih

from ecgnet._compat.beat_augment import BeatAugment
from ecgnet._compat.rhythm_augment import RhythmAugment
from ecgnet._compat.run import Run
from ecgnet._compat.shape_augment import change_shapes
from ecgnet.augment import Augment
from ecgnet.beats.augment.simulator import Origin, feature_pools
from ecgnet.config import compose
from ecgnet.data.batches import Batches
from ecgnet.runs.folder import RunFolder

CORPUS = SimpleNamespace(reference="both", classes=("N", "S", "V", "F"), store=SimpleNamespace(leads=1, fs=100))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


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
    after = change_shapes(batch_of(label, beat, median), Augment(borrowed_v=0.5), CORPUS)["signal"]
    donor = after[:, 0, 0].round().long()
    assert label[donor].equal(label)
    np.testing.assert_allclose((donor != torch.arange(900)).view(-1, 3).float().mean(0), [0, 0, 0.5], rtol=0.2)
    torch.testing.assert_close(after[:, :1] - after[:, 1:], median, atol=1e-3, rtol=0)


def changed(beat, median, **settings):
    """The new beats of 1,000 each of N, S, V and F, as `(example, class, time)`."""
    batch = batch_of(torch.arange(4000) % 4, beat.expand(4000, 1, 100), median.expand(4000, 1, 100))
    return change_shapes(batch, Augment(**settings), CORPUS)["signal"][:, 0].view(-1, 4, 100)


def test_sizes_vary_within_their_limits_and_only_v_beats_fade():
    faint = changed(torch.tensor(3.0), torch.tensor(1.0), faint_v=0.25)[..., 0]
    np.testing.assert_allclose(torch.stack(faint.aminmax(dim=0)), [[3, 3, 2.5, 3], [3, 3, 3, 3]], atol=0.01)
    sized = changed(torch.tensor(3.0), torch.tensor(1.0), beat_gain=0.5)[..., 0]
    np.testing.assert_allclose(torch.stack(sized.aminmax(dim=0)), [[1.5] * 4, [4.5] * 4], atol=0.03)


def test_a_borrowed_qrs_leaves_the_p_wave_and_the_ventricular_classes():
    median = torch.randn(4000, 1, 1)
    change = (changed(median, median, borrowed_qrs=0.4) - median.view(-1, 4, 1)).abs()
    np.testing.assert_allclose((change[..., 44] > 0).float().mean(0), [0.4, 0.4, 0, 0], rtol=0.15)
    assert change[..., :28].max() < 0.01


def test_artefacts_strike_every_class_alike_and_are_slower_than_white_noise():
    noise = changed(torch.tensor(0.0), torch.tensor(0.0), artefacts=1)
    np.testing.assert_allclose(noise.any(2).float().mean(0), 0.3, rtol=0.15)
    power = torch.fft.rfft(noise).abs().square().sum((0, 1))
    assert power[:15].sum() > 0.95 * power.sum()


def test_mixed_leads_treat_a_beat_and_its_median_beat_alike():
    median = torch.eye(2).repeat(2000, 1, 1)
    after = change_shapes(batch_of(torch.zeros(2000), 3 * median, median), Augment(lead_mix=0.5), CORPUS)
    torch.testing.assert_close(after["signal"], torch.cat([3 * after["median"], 2 * after["median"]], dim=1))
    degrees = torch.atan2(after["median"][:, 0, 1], after["median"][:, 0, 0]).rad2deg()
    np.testing.assert_allclose([degrees.min(), degrees.max()], [-45, 45], atol=0.5)
    assert (after["median"].det() < 0).float().mean() == pytest.approx(0.5, abs=0.05)


def test_the_default_augmentation_stays_on_the_device():
    settings = Augment(**compose(["experiment=one_beat"])["augment"])
    with torch.device("meta"):
        batch = batch_of(torch.arange(4), torch.zeros(4, 2, 100), torch.zeros(4, 2, 100))
    after = RhythmAugment(settings, CORPUS, "wide").to("meta")(change_shapes(batch, settings, CORPUS))
    assert all(after[name].is_meta for name in ("signal", "side", "label"))


def test_beats_borrow_noise_from_normal_ones_alone_and_s_beats_keep_their_timing():
    label = torch.arange(900) % 3
    x = torch.eye(3)[label][:, None].repeat(1, 2, 1)
    augment = BeatAugment(Augment(borrowed_noise=2, irregular_rr=0.5), CORPUS, "context")
    noisy, side = augment(x, torch.zeros(900, 8), label)
    np.testing.assert_allclose((noisy - x).std(0), [[0, 0, 0], [2, 0, 0]], rtol=0.1)
    np.testing.assert_allclose(side.any(1).view(-1, 3).float().mean(0), [0.5, 0, 0.5], rtol=0.2)


@pytest.mark.parametrize("control", [False, True])
def test_the_shuffled_control_learns_nothing_from_simulated_rhythms(tmp_path, control):
    settings = ["experiment=one_beat", f"data.root={write_mitbih(tmp_path / 'data')}", f"data.shuffle_labels={control}"]
    module = Run(compose(settings), RunFolder(tmp_path / "run")).module
    batch = Batches(module.corpus, module.examples)[next(iter(module.recipe.training_cuts(module.examples)))]
    assert module.rhythm_augment(batch)["side"].equal(batch["side"]) == control


@pytest.mark.parametrize(
    ("overrides", "chance"),
    [
        ("experiment=one_beat", 0),
        ("experiment=one_beat data.classes=binary", 0.3),
        ("data=physionet2017 augment=beats", 0),
        ("data=physionet2017 data.classes=[normal,af] augment=beats", 0),
    ],
)
def test_two_classes_get_the_timing_of_af_in_place_of_simulated_rhythms(overrides, chance):
    assert Augment(**compose(overrides.split())["augment"]).irregular_rr == chance
