"""`make test-gpu`: a real CUDA or MPS device against the CPU. ECGNET_TEST_DEVICE=cpu tries the tests themselves."""

import copy
import json
import os

import numpy as np
import pytest
import torch
from helpers import (
    EVERY_AUGMENTATION,
    ROOT,
    TINY,
    TINY_DATA,
    ecgnet,
    every_network,
    python,
    read_json,
    train,
    write_mitbih,
)

import ecgnet as package
from ecgnet.devices import choose_device, scoring_precision
from ecgnet.signal.simulator import simulate

pytestmark = pytest.mark.gpu
needs_two = pytest.mark.skipif(torch.cuda.device_count() < 2, reason="needs two CUDA devices")


@pytest.fixture(scope="module")
def device():
    return choose_device(os.environ.get("ECGNET_TEST_DEVICE", "gpu"))


def gradients(classifier, batch, device):
    classifier = copy.deepcopy(classifier).to(device).train()
    for layer in classifier.modules():
        if isinstance(layer, torch.nn.modules.dropout._DropoutNd):
            layer.p = 0
        elif isinstance(layer, torch.nn.LSTM):
            layer.dropout = 0.0
    with scoring_precision(device):
        logits = classifier(batch["signal"].to(device), batch["side"].to(device))
        torch.nn.functional.cross_entropy(logits, batch["label"].to(device)).backward()
    return logits.detach().cpu(), torch.cat([weights.grad.flatten().cpu() for weights in classifier.parameters()])


@pytest.mark.parametrize("network", every_network())
def test_logits_and_gradients_agree_with_the_cpu(network, device):
    module, datamodule = package.build(*TINY_DATA, *network.split())
    batch = next(iter(datamodule.train_dataloader()))
    expected, found = (gradients(module.classifier, batch, each) for each in (torch.device("cpu"), device))
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours - theirs).norm() < 0.05 * theirs.norm()


@pytest.mark.parametrize("model", ["resnet1d", "cnn_lstm", "bilstm", "small_cnn"])
def test_a_run_learns_in_the_devices_own_precision_and_scores_alike_on_the_cpu(model, device):
    result = train("run", f"model={model}", "trainer.max_epochs=4", f"trainer.accelerator={device.type}")
    assert result.code == 0, result.err
    epochs = read_json("run/history.json")["epochs"]
    assert epochs[-1]["train_loss"] < epochs[0]["train_loss"]
    assert ecgnet("evaluate", "run=run", "trainer.accelerator=cpu", "hydra.run.dir=again").code == 0
    on_device, on_cpu = (read_json(f"{name}/metrics.json")["test"]["score"] for name in ("run", "again"))
    assert on_device == pytest.approx(on_cpu, abs=0.02)


@pytest.mark.parametrize("recipe", ["data=mitbih", "experiment=one_beat"])
def test_beats_train_with_every_augmentation(recipe, device, tmp_path):
    data = [recipe, f"data.root={write_mitbih(tmp_path / 'data')}", *EVERY_AUGMENTATION]
    result = train("run", *data, "trainer.max_steps=5", f"trainer.accelerator={device.type}")
    assert result.code == 0, result.err


def test_predict_report_and_explain_agree_with_the_cpu(device):
    np.save("r.npy", simulate("other", 200, 250, np.random.default_rng(0)).signal)

    def on_both(*command):
        arguments = [*command, "r.npy", "--fs", 250, "--format", "json", "--device"]
        return [json.loads(ecgnet(*arguments, each).out)[0] for each in ("cpu", device)]

    expected, found = on_both("predict")
    assert found["probabilities"] == pytest.approx(expected["probabilities"], abs=1e-3)
    expected, found = on_both("report")
    assert found["beats"] == pytest.approx(expected["beats"], abs=1)
    for run in ("bundled", "bundled_beats"):
        assert ecgnet("explain", "r.npy", "--fs", 250, "--run", run, "--device", device).code == 0


@needs_two
def test_a_sweep_over_two_gpus_is_one_row(tmp_path):
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", f"hydra.sweep.dir={tmp_path}"]
    result = python(ROOT / "train.py", "-m", *TINY, "seed=0,1,2,3", "trainer.accelerator=cuda", *launcher)
    assert result.code == 0, result.err
    assert "Device: cuda:0" in result.err
    assert "Device: cuda:1" in result.err
    assert len(json.loads(ecgnet("compare", tmp_path, "--format", "json").out)) == 1


@needs_two
def test_two_gpus_train_one_model():
    result = python(ROOT / "train.py", *TINY, "trainer=ddp", "trainer.devices=2", "hydra.run.dir=run")
    assert result.code == 0, result.err
    assert read_json("run/metrics.json")["test"]["examples"] == 24
