"""The GPU path, as far as a CPU can check it. `test_gpu.py` has the rest."""

import contextlib
import inspect

import numpy as np
import pytest
import torch
from helpers import EVERY_AUGMENTATION, TINY, assert_refused, ecgnet, every_network, interrupt, train
from stand_in import LikeAGpu
from torch._subclasses import FakeTensorMode

import ecgnet as package
from ecgnet import augment, devices
from ecgnet.beats.augment import rhythms, shapes
from ecgnet.beats.augment import runs as run_augment
from ecgnet.errors import EcgnetError
from ecgnet.runs.folder import identity
from ecgnet.training.hardware import own_gpu


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda x: x * torch.arange(3), "on the host"),
        (lambda x: x + torch.tensor([1.0, 2, 3]).to(x), "on the host"),
        (lambda x: x.sum().item(), "waits"),
        (lambda x: x.double(), "float64"),
        (lambda x: torch.kaiser_window(8, device=x.device), "MPS has no kaiser"),
        (lambda x: torch.special.airy_ai(x), "MPS has no special_airy_ai"),
    ],
)
def test_the_stand_in_for_a_gpu_catches_each_kind_of_fault(fault, message):
    x = torch.zeros(3, device="meta")
    with pytest.raises(AssertionError, match=message), LikeAGpu():
        fault(x)


def check_steps(module, datamodule):
    """A training and a validation step. The first pair may fill caches, as it may on a GPU."""
    batch = next(iter(datamodule.train_dataloader()))
    batch = {name: value.to("meta") if torch.is_tensor(value) else value for name, value in batch.items()}
    module.to("meta")._logs_step = lambda _: False
    module.classifier.encode(batch["signal"])
    module.classifier.encode(module.augment(batch)["signal"])
    with LikeAGpu():
        module.training_step(batch, 1).backward()
        assert module.classifier.eval().probabilities(batch["signal"], batch["side"]).is_meta


@pytest.mark.parametrize("network", every_network())
def test_a_step_of_every_model_and_encoding_stays_on_the_device(network):
    check_steps(*package.build(*TINY[:3], "loss.focal_gamma=1", "loss.class_weights=sqrt", *network.split()))


def test_every_augmentation_stays_on_the_device(mitbih):
    checked = set()
    for extra in (
        [*TINY[:3], "model=small_cnn", "encoding.size=16", "data.shortest_s=3", "data.window_s=null"],
        ["data=mitbih", f"data.root={mitbih}", "data.run_beats=4"],
        ["experiment=one_beat", f"data.root={mitbih}", "data.leads=both"],
    ):
        module, datamodule = package.build(*extra, *EVERY_AUGMENTATION)
        module.augment.append(augment.RecordedNoise(np.random.default_rng(0).normal(size=(2, 9000)), 150, 1, 1))
        check_steps(module, datamodule)
        checked |= {type(each) for each in module.modules()}
    homes = (augment.signals, augment.images, augment.rhythm, rhythms, run_augment, shapes)
    written = {each for home in homes for each in vars(home).values() if inspect.getmodule(each) is home}
    assert {each for each in written if inspect.isclass(each) and issubclass(each, torch.nn.Module)} <= checked


@pytest.mark.parametrize("loss", ["loss.asymmetric=true", "loss.class_weights=balanced"])
def test_a_step_with_several_labels_stays_on_the_device(loss):
    rng = np.random.default_rng(0)
    data = package.from_arrays(rng.normal(size=(40, 3, 400)), rng.integers(0, 2, (40, 2)), fs=100)
    check_steps(*package.build(loss, "model.widths=[4]", data=data))


@pytest.mark.parametrize("model", ["resnet1d", "cnn_lstm", "small_cnn"])
def test_a_device_that_needs_it_gets_contiguous_weights_and_activations(model, monkeypatch):
    module, datamodule = package.build(*TINY[:3], f"model={model}", "data.leads=all")
    x, seen = next(iter(datamodule.train_dataloader()))["signal"], []
    expected = module.eval()(x)
    for layer in module.modules():
        if isinstance(layer, torch.nn.BatchNorm2d | torch.nn.LSTM):
            layer.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0].is_contiguous()))
    module(x)
    assert not all(seen)
    seen.clear()
    monkeypatch.setattr(devices, "NEEDS_CONTIGUOUS", {"cpu"})
    torch.testing.assert_close(module.to("cpu")(x), expected, atol=1e-4, rtol=1e-4)
    assert all(seen)


@pytest.mark.parametrize(("autocast", "is_left_on"), [(torch.bfloat16, False), (torch.float16, True)])
def test_cudnns_lstm_runs_in_half_precision_only_under_a_gradient_scaler(autocast, is_left_on, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda *_, **__: True)
    with FakeTensorMode():
        x = torch.empty(2, 5, 3, device="meta")
        x.fake_device = torch.device("cuda:0")
        with torch.autocast("cuda", autocast):
            assert devices.run_lstm(lambda x: [torch.is_autocast_enabled("cuda")], x) == is_left_on


@pytest.mark.parametrize("after_an_lstm", [False, True])
def test_scoring_turns_tf32_off_and_back_on(after_an_lstm, monkeypatch):
    def precisions():
        return [torch._C._get_fp32_precision_getter("cuda", kind) for kind in ("conv", "rnn")]

    if after_an_lstm:  # In torch 2.9 that imports a module with no `fp32_precision`, over the object that has it.
        monkeypatch.setattr(torch.backends.cudnn, "rnn", type(torch)("torch.backends.cudnn.rnn"))
    with devices.scoring_precision(torch.device("cuda")):
        assert precisions() == ["ieee", "ieee"]
        assert torch.backends.cudnn.conv.fp32_precision == "ieee"
    assert precisions() == ["tf32", "tf32"]


@pytest.mark.parametrize(
    ("card", "built", "advice"),
    [
        ((8, 9), ["sm_75", "sm_86"], None),
        ((12, 0), ["sm_90a", "compute_90"], None),
        ((7, 0), ["sm_75", "compute_120"], "cu126"),
        ((12, 0), ["sm_75", "sm_90"], "newest CUDA"),
    ],
)
def test_a_card_without_kernels_is_passed_over_with_the_torch_to_install(card, built, advice, monkeypatch, capsys):
    facts = {"is_available": True, "device_count": 1, "get_device_name": "Card", "get_device_capability": card}
    for name, value in (facts | {"get_arch_list": built}).items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, value=value: value)
    assert devices.choose_device("auto").type == ("cpu" if advice else "cuda")
    if advice:
        assert advice in capsys.readouterr().err
        with pytest.raises(EcgnetError, match=advice):
            devices.choose_device("cuda")


@pytest.mark.parametrize("command", ["predict", "explain", "report"])
def test_a_device_that_is_not_here_is_refused_by_its_option(command):
    assert_refused(ecgnet(command, "a.csv", "--device", "cuda:99"), "--device cuda:99 is not on this machine", "cpu")


def test_parallel_jobs_get_the_gpus_in_turn_and_a_free_one_is_used_again(tmp_path, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    jobs = [contextlib.ExitStack() for _ in range(4)]
    assert [job.enter_context(own_gpu(tmp_path, 4)) for job in jobs] == [0, 1, 0, 1]
    jobs[1].close()
    assert jobs[1].enter_context(own_gpu(tmp_path, 4)) == 1
    for job in jobs:
        job.close()


def test_which_device_a_run_had_is_no_part_of_its_identity():
    def of(accelerator, devices):
        return identity({"trainer": {"accelerator": accelerator, "devices": devices}})

    assert of("cuda", [0]) == of("gpu", [3]) == of("cpu", 1) != of("cuda", [0, 1])


def test_a_run_is_not_continued_on_another_number_of_devices(tmp_path, monkeypatch):
    interrupt(monkeypatch, tmp_path, TINY, step=9)
    content = torch.load(tmp_path / "checkpoints/last.ckpt")
    content["ecgnet"]["processes"] = 4  # as trainer.devices=auto gives on a larger machine
    torch.save(content, tmp_path / "checkpoints/last.ckpt")
    assert_refused(train(tmp_path, *TINY), "began on 4 device(s)", "init=")
