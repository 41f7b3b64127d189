"""The user's models, losses, optimizers and callbacks, from the command line."""

import sys
from pathlib import Path

import numpy as np
import pytest
import timm
import torch
from helpers import TINY, TINY_DATA, assert_refused, ecgnet, read_json, train, weights

import ecgnet as package
from ecgnet.models import Timm

CODE = """
import lightning, numpy, torch
from torch import nn

calls = []

class Gru(nn.Module):
    def __init__(self, input_shape, n_classes, width=4):
        super().__init__()
        self.gru, self.out = nn.GRU(input_shape[0], width, batch_first=True), nn.Linear(width, n_classes)

    def forward(self, x):
        return self.out(self.gru(x[..., ::30].mT)[0].mean(1))

class Transformer(nn.Module):
    def __init__(self):
        super().__init__()
        self.patches, self.out = nn.Conv1d(1, 4, 50, 50), nn.LazyLinear(4)
        self.encoder = nn.TransformerEncoder(nn.TransformerEncoderLayer(4, 2, 8, batch_first=True), 1)

    def forward(self, x, side):
        return self.out(torch.cat([self.encoder(self.patches(x).mT).mean(1), side], dim=1))

class ReadsValues(Gru):
    def forward(self, x):
        return super().forward(x / (1 + x.abs().max().item()))

class Flat(nn.Module):
    def __init__(self, input_shape, outputs):
        super().__init__()
        self.out = nn.Linear(input_shape[1], outputs)

    def forward(self, x):
        return self.out(x[:, 0])

class Learning(nn.Module):
    def __init__(self, scale):
        super().__init__()
        self.scale, self.offset = scale, nn.Parameter(torch.zeros(()))

    def forward(self, logits, label):
        return 0 * logits.sum() + self.scale + 1e-6 * self.offset

def make_sgd(params, lr):
    return torch.optim.SGD(params, lr, dampening=0.25)

class Spy(lightning.Callback):
    def on_train_epoch_end(self, trainer, module):
        calls.append(float(trainer.callback_metrics["val/score"]))

    def state_dict(self):
        return {"best": numpy.float64(1)}

    def on_test_batch_end(self, *_):
        calls.append("test")
"""
PLAIN = [word for word in TINY if not word.startswith("model.")]


@pytest.fixture(autouse=True)
def users_file(tmp_path, monkeypatch):
    (tmp_path / "theirs.py").write_text(CODE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "theirs", raising=False)


def history(key):
    return [row.get(key) for row in read_json("run/history.json")["epochs"]]


@pytest.mark.parametrize(
    ("overrides", "features"),
    [("Gru model.width=3", 3), ("Transformer data.rr=summary", 32), ("ReadsValues", 4)],
)
def test_a_plain_module_trains_loads_and_embeds(overrides, features):
    result = train("run", *PLAIN, *f"model._target_=theirs.{overrides}".split())
    assert result.code == 0, result.err
    assert f"Model: {overrides.split()[0]} on raw" in result.err
    assert_refused(ecgnet("evaluate", "run=run"), "trust=true")
    assert ecgnet("evaluate", "run=run", "trust=true", "threads=1", "hydra.run.dir=again").code == 0
    assert Path("again/predictions.csv").read_text() == Path("run/predictions.csv").read_text()
    assert package.load("run", trust=True).embed([np.sin(np.arange(3000) / 20) ** 15], fs=300).shape == (1, features)


@pytest.mark.slow
def test_a_plain_module_is_fine_tuned_for_other_classes_and_exported():
    train("run", *PLAIN, "model._target_=theirs.Flat", "model.outputs=4", "data.window_s=3")
    assert ecgnet("export", "run", "--trust").code == 0
    result = train("tuned", *PLAIN, "init=run", "trust=true", "data.classes=[af,other]", "model.outputs=2")
    assert "with a new output layer" in result.err
    assert weights(Path("tuned"))["classifier.model.network.out.bias"].shape == (2,)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("model._target_=theirs.Flat", ["model.outputs is required"]),
        ("model._target_=theirs.Flat model.outputs=3", ["returns (2, 3)", "n_classes"]),
        ("model._target_=theirs.Flat model.outputs=4", ["data.window_s"]),
        ("model._target_=theirs.Gru model.widht=3", ["Did you mean width?"]),
        ("model._target_=theirs.Spy", ["subclass of Module"]),
        ("model=timm model.name=resnet81", ["resnet18"]),
        ("model=timm model.name=hf-hub:someone/resnet18", ["not a model of timm"]),
        ("model=timm model.name=test_resnet model.weights=theirs.py", ["does not hold the weights"]),
        ("loss._target_=torch.nn.BCEWithLogitsLoss", ["trial batch", "integer labels"]),
        ("loss._target_=torch.nn.CrossEntropyLoss loss.reduction=none", ["one number"]),
        ("loss._target_=theirs.Learning loss.scale=1 loss.class_weights=sqrt", ["no argument weight"]),
        ("loss.label_smothing=0", ["Did you mean label_smoothing?"]),
        ("optimizer.beta=[0.9,0.95]", ["Did you mean betas?"]),
        ("optimizer.betas=[0.9,2]", ["Invalid beta", "optimizer.betas"]),
        ("scheduler.pct_strat=0.1", ["Did you mean pct_start?"]),
        ("scheduler=none scheduler.gamma=0.1", ["scheduler=none has no setting gamma"]),
        ("schedular=cosine", ["Did you mean scheduler?"]),
        ("calbacks=swa", ["Did you mean callbacks?"]),
        ("callbacks=early_stoping", ["Did you mean early_stopping?"]),
        ("callbacks=early_stopping callbacks.early_stopping.patiense=1", ["Did you mean patience?"]),
        ("callbacks._target_=theirs.Spy", ["callbacks.NAME._target_"]),
        ("callbacks=early_stopping callbacks.early_stoping.patience=1", ["Did you mean early_stopping?"]),
        ("callbacks=early_stopping data.train_on_val=true", ["this run has none"]),
        ("callbacks=[swa,early_stopping]", ["Leave EarlyStopping out"]),
        ("logger.tensorboard.flush_sec=1", ["Did you mean flush_secs?"]),
        ("loss._target_=theirs.Learning loss.scale=1 loss.label_smoothing=0.3", ["no argument label_smoothing"]),
        ("logger=cvs", ["Did you mean csv?"]),
        ("hydra/launcer=joblib", ["Did you mean hydra/launcher?"]),
    ],
)
def test_a_mistake_is_one_message(overrides, words):
    assert_refused(train("run", *TINY_DATA, *overrides.split()), *words)
    assert not Path("run").exists()


@pytest.mark.parametrize(
    "name", ["test_resnet", "test_vit", pytest.param("swin_tiny_patch4_window7_224", marks=pytest.mark.slow)]
)
def test_timm_backbones_give_timms_features_from_local_weights(name):
    theirs = timm.create_model(name, **{"img_size": 32} if "resnet" not in name else {}).eval()
    torch.save(theirs.state_dict(), "weights.pth")
    ours = Timm((3, 32, 32), 2, name=name, weights="weights.pth", frozen=True)
    ours.load_initial_weights()
    x = torch.rand(2, 3, 32, 32)
    expected = theirs.forward_features(x)
    expected = expected.mean((2, 3)) if "resnet" in name else expected.flatten(1, -2).mean(1)
    torch.testing.assert_close(ours.train().features(x).mean((2, 3)), expected, atol=1e-4, rtol=1e-4)


def test_a_timm_run_loads_without_trust():
    result = train("run", *PLAIN, "model=timm", "model.name=test_vit", "encoding.size=32", "data.window_s=3")
    assert result.code == 0, result.err
    assert ecgnet("evaluate", "run=run").code == 0


def test_the_users_loss_is_the_one_trained_and_loading_does_not_need_it(monkeypatch):
    assert train("run", *TINY, "loss._target_=theirs.Learning", "loss.scale=7").code == 0
    assert history("train_loss") == pytest.approx([7, 7])
    assert weights(Path("run"))["loss.offset"] < 0
    monkeypatch.setitem(sys.modules, "theirs", None)
    assert package.load("run/checkpoints/last.ckpt").classes == package.load("run").classes


def test_torchs_cross_entropy_gets_the_weights_and_smoothing_of_ours():
    settings = [*TINY, "loss.class_weights=[1,2,3,4]", "loss.label_smoothing=0", "trainer.max_steps=3"]
    train("run", *settings)
    train("theirs", *settings, "+loss._target_=torch.nn.CrossEntropyLoss")
    assert read_json("theirs/history.json")["epochs"][0]["train_loss"] == pytest.approx(history("train_loss")[0], 1e-4)


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("optimizer.betas=[0.5,0.95] optimizer.eps=0.1", {"betas": (0.5, 0.95), "eps": 0.1}),
        ("optimizer.foreach=true scheduler.max_lr=0.2", {"foreach": True, "max_lr": 0.2}),
        ("optimizer._target_=torch.optim.Adagrad optimizer.lr_decay=0.1", {"lr_decay": 0.1}),
        ("scheduler=cosine scheduler.interval=epoch", {"lr": 0}),
        ("optimizer=sgd optimizer.momentum=0.5", {"momentum": 0.5}),
        ("optimizer._target_=theirs.make_sgd scheduler=none", {"dampening": 0.25}),
        ("scheduler._target_=torch.optim.lr_scheduler.ExponentialLR scheduler.gamma=0.9", {"lr": 0.03 * 0.9**14}),
        ("scheduler=cosine scheduler.T_max=28", {"lr": 0.015}),
    ],
)
def test_any_argument_reaches_the_optimizer_and_the_scheduler(overrides, expected):
    assert train("run", *TINY, *overrides.split()).code == 0
    group = torch.load("run/checkpoints/last.ckpt")["optimizer_states"][0]["param_groups"][0]
    for key, value in expected.items():
        assert group[key] == pytest.approx(value)


def test_the_users_callbacks_run_beside_ours(monkeypatch):
    groups = ["callbacks=[early_stopping,model_checkpoint]", "callbacks.early_stopping.min_delta=99"]
    result = train("run", *TINY, *groups, "+callbacks.spy._target_=theirs.Spy", "trainer.max_epochs=9")
    assert result.code == 0, result.err
    assert len(history("epoch")) == 4
    assert sys.modules["theirs"].calls == [*map(pytest.approx, history("val_score")), "test", "test"]
    assert torch.load("run/checkpoints/last.ckpt")["ecgnet"]["complete"]
    saved = list(Path("run/checkpoints/model_checkpoint").iterdir())
    monkeypatch.setitem(sys.modules, "theirs", None)
    assert [ecgnet("evaluate", f"run={file}", f"hydra.run.dir={n}").code for n, file in enumerate(saved)] == [0] * 3


@pytest.mark.parametrize("model", ["model.widths=[8,8]", "model._target_=theirs.Gru"], ids=["norms", "none"])
def test_the_averaged_weights_are_the_ones_tested(model):
    result = train("run", *PLAIN, model, "callbacks=swa", "trainer.max_epochs=4")
    assert result.code == 0, result.err
    assert "Warning" not in result.err
    (state,) = torch.load("run/checkpoints/last.ckpt")["callbacks"].values()
    name = list(weights(Path("run"), "best"))[-1]
    assert state["n_averaged"] == 2
    assert weights(Path("run"), "best")[name].equal(state["average_model_state"][name])


def test_the_learning_rate_finder_sets_the_schedule_once():
    finder = ["_target_=lightning.pytorch.callbacks.LearningRateFinder", "num_training_steps=25", "min_lr=0.0001"]
    settings = [*TINY, *(f"+callbacks.finder.{word}" for word in finder)]
    result = train("run", *settings)
    assert result.code == 0, result.err
    assert history("step") == [7, 14]
    assert torch.load("run/checkpoints/last.ckpt")["optimizer_states"][0]["param_groups"][0]["max_lr"] != 0.03
    assert train("run", *settings, "trainer.max_epochs=3").code == 0
    assert history("step") == [7, 14, 21]
