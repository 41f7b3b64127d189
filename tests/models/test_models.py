"""What every model promises. The configs are found by listing them."""

from dataclasses import asdict

import pytest
import torch
import torchvision
from helpers import ecg

from ecgnet.classifier import IMAGE_ENCODINGS, Blueprint, Classifier, build_encoding
from ecgnet.config import CONF, compose
from ecgnet.errors import EcgnetError
from ecgnet.models import ResNet2d
from ecgnet.runs import checkpoint

MODELS, ENCODINGS = ([path.stem for path in sorted((CONF / group).glob("*.yaml"))] for group in ("model", "encoding"))
INVALID = [(model, encoding) for model in ("resnet2d", "small_cnn", "timm") for encoding in ("raw", "spectral")]


def build(*overrides, channels=1, classes=3, n_side=0):
    config = compose(list(overrides))
    fs, seconds = config["preprocess"]["fs"], config["data"]["window_s"] or 4
    x = ecg(2, seconds, fs, channels)
    encoding = config["encoding"] | build_encoding(config["encoding"], fs, False).estimate(x)
    names, length = list("abcde"[:classes]), x.shape[-1]
    torch.manual_seed(0)
    return Classifier(Blueprint(names, fs, channels, length, length, n_side, False, encoding, config["model"])), x


# Every pair on records. On beats, each model and each encoding once, for their other sizes.
PAIRS = [(model, encoding) for model in MODELS for encoding in ENCODINGS if (model, encoding) not in INVALID]
BEAT_PAIRS = [(model, encoding) for model, encoding in PAIRS if model == "cnn_lstm" or encoding == "scalogram"]


@pytest.mark.parametrize(
    ("model", "encoding", "data"),
    [(*pair, "physionet2017") for pair in PAIRS] + [(*pair, "mitbih") for pair in BEAT_PAIRS],
)
def test_a_valid_pair_runs_forward_backward_and_through_a_checkpoint(model, encoding, data, tmp_path):
    n_side = 4 * (data == "mitbih")
    small = ["model.name=test_resnet"] * (model == "timm" and encoding != "scalogram")
    overrides = [f"data={data}", f"model={model}", f"encoding={encoding}", *small]
    classifier, x = build(*overrides, channels=1 + bool(n_side), n_side=n_side)
    side = torch.randn(2, n_side)
    logits = classifier(x, side)
    assert logits.shape == (2, 3)
    logits[:, 0].square().sum().backward()
    assert all(parameter.grad.isfinite().all() for parameter in classifier.parameters())

    card = {"format_version": 1, "blueprint": asdict(classifier.blueprint)}
    checkpoint.save(tmp_path / "m.ckpt", {"state_dict": classifier.state_dict(), "ecgnet": card})
    restored = checkpoint.load(tmp_path / "m.ckpt").classifier()
    (tmp_path / "m.ckpt").unlink()
    assert torch.equal(restored(x, side), classifier.eval()(x, side))
    torch.testing.assert_close(restored(x[:1], side[:1]), restored(x, side)[:1], atol=1e-4, rtol=1e-3)


@pytest.mark.parametrize(("model", "encoding"), INVALID)
def test_an_invalid_pair_is_refused_with_the_encodings_that_fit(model, encoding):
    with pytest.raises(EcgnetError, match=IMAGE_ENCODINGS):
        build(f"model={model}", f"encoding={encoding}")
    assert set(IMAGE_ENCODINGS.split(", ")) == set(ENCODINGS) - {"raw", "spectral"}


@pytest.mark.parametrize("model", MODELS)
def test_each_model_learns_a_small_set(model):
    classifier, _ = build(
        f"model={model}", "data.window_s=3", *["encoding.size=32"] * (model in ("resnet2d", "small_cnn"))
    )
    x, label = ecg(8, 3, 150), torch.arange(8) % 2
    optimizer = torch.optim.Adam(classifier.parameters(), 3e-3)
    for _ in range(150):
        optimizer.zero_grad()
        loss = torch.nn.functional.cross_entropy(classifier(x), label)
        if loss < 0.05:
            break
        loss.backward()
        optimizer.step()
    assert loss < 0.05


@pytest.mark.parametrize("pooling", ["mean", "max", "mean_max", "attention", "flatten", "last", "ends"])
def test_every_pooling_hears_the_signal_and_the_side_features(pooling):
    classifier, x = build("model=cnn_lstm", f"model.head.pooling={pooling}", n_side=2)
    logits = classifier.eval()(x[[0, 1, 0]], torch.tensor([[0.0, 0], [0, 0], [1, 1]]))
    assert len(logits.unique(dim=0)) == 3


@pytest.mark.parametrize(
    ("experiment", "classes", "count"), [("phase_space_cnn", 2, 787_592), ("scalogram_cnn", 4, 947_076)]
)
def test_the_papers_networks_have_the_papers_sizes(experiment, classes, count):
    classifier, _ = build(f"experiment={experiment}", classes=classes)
    assert sum(parameter.numel() for parameter in classifier.parameters() if parameter.requires_grad) == count


def test_the_papers_residual_network_has_sixteen_blocks_that_shorten_256_times():
    classifier, _ = build("experiment=deep_resnet1d")
    filters = [m.out_channels for m in classifier.modules() if getattr(m, "kernel_size", None) == (1, 16)]
    assert filters == [64] + [64 * k for k in (1, 2, 3, 4) for _ in range(8)]
    assert classifier.model.features(torch.zeros(1, 1, 1000)).shape == (1, 256, 1, 4)


@pytest.mark.parametrize("backbone", ["resnet18", "resnet34", "resnet50", "efficientnet_b0"])
def test_local_weights_give_torchvisions_features_for_any_channel_count(backbone, tmp_path):
    theirs = torchvision.models.get_model(backbone).eval()
    torch.save(theirs.state_dict(), tmp_path / "weights.pth")
    ours = ResNet2d((2, 40, 40), 3, backbone=backbone, weights=str(tmp_path / "weights.pth"), frozen=True)
    ours.load_initial_weights()
    grey = torch.rand(2, 1, 40, 40)
    expected = torch.nn.Sequential(*list(theirs.children())[:-2])(grey.expand(-1, 3, -1, -1))
    found = ours.train().features(grey.expand(-1, 2, -1, -1))
    assert (found - expected).norm() < 1e-3 * expected.norm()
    assert {name.split(".")[0] for name, p in ours.named_parameters() if p.requires_grad} == {"head"}


def test_imagenet_weights_come_through_torchvision_and_offline_are_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCH_HOME", str(tmp_path))
    monkeypatch.setattr(torchvision.models.ResNet18_Weights.DEFAULT.value, "url", "http://127.0.0.1:9/net.pth")
    model = ResNet2d((3, 32, 32), 2, weights="imagenet")
    with pytest.raises(EcgnetError, match=r"Could not download.*model\.weights"):
        model.load_initial_weights()
    state = torchvision.models.resnet18().state_dict()
    torch.save(state, tmp_path / "hub/checkpoints/net.pth")
    model.load_initial_weights()
    assert torch.equal(model.features.conv1.weight, state["conv1.weight"])


def test_weights_of_another_network_are_refused(tmp_path):
    torch.save({"conv1.weight": torch.zeros(64, 3, 7, 7)}, tmp_path / "weights.pth")
    with pytest.raises(EcgnetError, match="not a state dict of torchvision's resnet18"):
        ResNet2d((1, 32, 32), 2, weights=str(tmp_path / "weights.pth")).load_initial_weights()
