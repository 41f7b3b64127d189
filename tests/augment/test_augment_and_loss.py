import numpy as np
import pytest
import torch
from torch.nn import functional

from ecgnet import devices
from ecgnet.augment import Augment
from ecgnet.errors import EcgnetError
from ecgnet.training.loss import Loss


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def augmented(x, length=None, **settings):
    return Augment(**settings).signals(x.expand(400, 2, -1), length or x.shape[-1], fs=100)


def assert_spans(values, low, high):
    np.testing.assert_allclose([values.min(), values.max()], [low, high], atol=0.04 * (high - low))


def test_crop_and_stretch_read_a_ramp_at_the_stated_places_and_rates():
    ramp = augmented(torch.arange(141.0), 101, stretch=0.2, crop_s=0.2)
    assert_spans(ramp[..., 50], 60, 80)
    assert_spans(ramp.diff(), 0.8, 1.2)
    assert ramp.diff().std(-1).max() < 1e-3
    assert torch.equal(ramp[:, 0], ramp[:, 1])


def test_amplitude_changes_have_the_stated_ranges():
    ones = torch.ones(2000)
    assert torch.equal(augmented(ones), ones.expand(400, 2, -1))
    assert_spans(augmented(ones, gain=0.5).log(), -0.5, 0.5)
    assert augmented(ones, polarity=0.25).mean() == pytest.approx(0.5, abs=0.1)
    assert_spans(augmented(ones, noise=0.3).std(-1), 0, 0.3)
    wander = augmented(ones, wander=2) - 1
    assert_spans(wander.amax(-1), 0, 2)
    assert wander.diff().abs().max() <= 2 * 2 * np.pi * 0.5 / 100


def test_a_burst_is_one_silent_stretch():
    silent = augmented(torch.ones(2000), bursts=0.5, burst_s=1)[:, 0] == 0
    assert silent.any(-1).float().mean() == pytest.approx(0.5, abs=0.08)
    assert_spans(silent.sum(-1), 0, 100)
    assert silent.diff().sum(-1).max() == 2


def test_pictures_are_mirrored_and_shifted_and_sequences_are_not():
    dot = torch.zeros(400, 1, 20, 40)
    dot[..., 10, 12] = 1
    assert set(Augment(mirror=0.5).pictures(dot).nonzero()[:, 3].tolist()) == {12, 27}
    places = Augment(shift=0.2).pictures(dot).nonzero()
    assert len(places) == 400
    assert_spans(places[:, 2], 6, 14)
    assert_spans(places[:, 3], 4, 20)
    assert torch.equal(Augment(mirror=1, shift=0.2).pictures(dot[:, 0]), dot[:, 0])


def test_augmentation_stays_on_the_device():
    augment = Augment(crop_s=0.1, stretch=0.1, gain=1, polarity=0.5, noise=1, wander=1, bursts=1, mirror=0.5, shift=0.1)
    assert augment.signals(torch.zeros(3, 1, 130, device="meta"), 100, 100).shape == (3, 1, 100)
    assert augment.pictures(torch.zeros(3, 1, 8, 8, device="meta")).is_meta


def test_weighted_loss_equals_torchs():
    logits, label = torch.randn(8, 2), torch.tensor([0] * 6 + [1] * 2)
    loss = Loss(class_weights="balanced")
    expected = functional.cross_entropy(logits, label, weight=torch.tensor([1.0, 3]))
    torch.testing.assert_close(loss(logits, label, loss.weights(label.numpy(), 2)), expected)


def test_focal_loss_of_a_known_probability():
    value = Loss(focal_gamma=2)(torch.tensor([[0.8, 0.2]]).log(), torch.tensor([0]), torch.ones(2))
    assert value == pytest.approx(-(0.2**2) * np.log(0.8), rel=1e-5)


@pytest.mark.parametrize(
    ("device", "native", "expected"),
    [
        ("cpu", True, "bf16-mixed"),
        ("cpu", False, "32-true"),
        ("cuda", True, "bf16-mixed"),
        ("cuda", False, "16-mixed"),
    ],
)
def test_automatic_precision_follows_the_hardware(device, native, expected, monkeypatch):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: native)
    monkeypatch.setattr(torch.cpu, "_is_amx_tile_supported", lambda: False)
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda including_emulation: native or including_emulation)
    assert devices.choose_precision("auto", torch.device(device))[0] == expected


def test_half_precision_on_a_cpu_is_refused():
    with pytest.raises(EcgnetError, match="needs a GPU"):
        devices.choose_precision(16, torch.device("cpu"))
