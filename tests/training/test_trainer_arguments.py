"""Every argument of Lightning's Trainer does what Lightning documents, or is refused with the reason."""

import inspect
from pathlib import Path

import pytest
import torch
from helpers import TINY, assert_refused, ecgnet, read_json, sweep, train
from lightning import Trainer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ecgnet import ECGModule

REFUSED = {
    "accelerator=tpu": "not on this machine",
    "strategy=fsdp": "one whole model",
    "precision=64-true": "32-true",
    "devices=0": "devices",
    "num_nodes=0": "greater than 0",
    "logger=false": "logger=tensorboard",
    "callbacks=[]": "callbacks=NAME",
    "plugins=x": "ecgnet.build",
    "enable_checkpointing=false": "continued from its checkpoints",
    "barebones=true": "turns off the checkpoints",
    "use_distributed_sampler=false": "divides the batches",
    "default_root_dir=x": "hydra.run.dir",
    "limit_predict_batches=1": "predict loop",
    "model_registry=x": "uploads no",
    "limit_test_batches=0": "test=false",
    "limit_train_batches=0.01": "limit_train_batches",
    "val_check_interval=50": "7 batches of an epoch",
    "log_every_n_steps=often": "integer",
    "accumulate_grad_batches=0": "greater than 0",
    "gradient_clip_algorithm=size": "size",
    "profiler=xla": "'simple'",
    "max_epochs=-1": "needs the training's length",
    "val_check_interval=0": "no interval",
    "max_epochs=2 callbacks=early_stopping callbacks.early_stopping.monitor=val_loss": "`val/loss`",
    "max_epochs=3 scheduler.total_steps=14": "ends after 14 steps of 21",
    "max_time=soon": "soon",
    "max_time=00:00:00:00": "before its first step",
    "sync_batchnorm=true trainer.devices=2 trainer.accelerator=cpu": "needs CUDA",
}
STOP_AT_ONCE = "callbacks=early_stopping callbacks.early_stopping.stopping_threshold=99"
# The steps at which the epochs end. An epoch has 7 batches.
STEPS = {
    "max_epochs=null trainer.max_steps=9": [7, 9],
    "limit_train_batches=3": [3, 6],
    "accumulate_grad_batches=2": [4, 8],
    "max_time.microseconds=1 trainer.check_val_every_n_epoch=2": [1],
    f"min_epochs=2 trainer.max_epochs=5 {STOP_AT_ONCE}": [7, 14],
    f"min_steps=10 trainer.max_epochs=5 {STOP_AT_ONCE}": [7, 10],
    "check_val_every_n_epoch=null trainer.val_check_interval=10": [7, 14],
    "reload_dataloaders_every_n_epochs=1 trainer.limit_val_batches=1": [7, 14],
}
# What holds inside a step.
INSIDE = {
    "detect_anomaly=true": ("training_step", lambda: torch.is_anomaly_enabled()),
    "deterministic=false": ("training_step", lambda: not torch.are_deterministic_algorithms_enabled()),
    "benchmark=true trainer.deterministic=false": ("training_step", lambda: torch.backends.cudnn.benchmark),
    "inference_mode=false": ("test_step", lambda: not torch.is_inference_mode_enabled()),
}
TESTED_BY_NAME = {
    *("fast_dev_run", "overfit_batches", "num_sanity_val_steps", "enable_progress_bar", "enable_model_summary"),
    *("enable_autolog_hparams", "limit_val_batches", "max_steps", "gradient_clip_val"),
}


def run(words):
    return train("run", *TINY, *f"trainer.{words}".split())


def epochs():
    return read_json("run/history.json")["epochs"]


def points(tag):
    return EventAccumulator("run").Reload().Scalars(tag)


def spy(monkeypatch, hook, look):
    seen, original = [], getattr(ECGModule, hook)

    def step(module, batch, batch_idx):
        seen.append(look(module, batch))
        return original(module, batch, batch_idx)

    monkeypatch.setattr(ECGModule, hook, step)
    return seen


def test_these_tests_cover_the_whole_signature():
    covered = {words.partition("=")[0] for words in (*REFUSED, *STEPS, *INSIDE)} | TESTED_BY_NAME
    assert set(inspect.signature(Trainer).parameters) <= covered


@pytest.mark.parametrize(("words", "reason"), REFUSED.items())
def test_refusals_give_the_reason(words, reason):
    assert_refused(run(words), reason)


@pytest.mark.parametrize(("words", "steps"), STEPS.items())
def test_limits_end_the_training_where_they_say_and_it_is_validated(words, steps):
    result = run(words)
    assert result.code == 0, result.err
    assert [row["step"] for row in epochs()] == steps
    assert "val_score" in epochs()[-1]
    assert torch.load("run/checkpoints/last.ckpt")["ecgnet"]["complete"]


@pytest.mark.parametrize("words", INSIDE)
def test_switches_reach_the_steps(words, monkeypatch):
    hook, holds = INSIDE[words]
    seen = spy(monkeypatch, hook, lambda *_: holds())
    assert run(words).code == 0
    assert set(seen) == {True}


def test_overfitting_repeats_its_batches_and_is_not_ranked(monkeypatch):
    seen = spy(monkeypatch, "training_step", lambda _, batch: batch["example"].tolist())
    assert run("overfit_batches=2").code == 0
    assert (len(seen), seen[:2]) == (4, seen[2:])
    assert "Not ranked: run is a debugging run (trainer.overfit_batches=2)" in ecgnet("compare", "run").out


def test_a_limited_test_scores_its_batches_alone_and_is_not_ranked():
    assert "debugging run" in run("limit_test_batches=1").out
    assert read_json("run/metrics.json")["test"]["examples"] == 12
    assert len(Path("run/predictions.csv").read_text().splitlines()) == 13
    assert ecgnet("compare", "run", "--format", "json", "--html", "page.html").out.strip() == "[]"


def test_a_fast_dev_run_takes_a_batch_of_each_kind_and_saves_nothing(monkeypatch):
    seen = spy(monkeypatch, "validation_step", lambda module, _: module.trainer.state.stage.value)
    result = run("fast_dev_run=true calibrate=true")
    assert (result.code, seen) == (0, ["validate", "test"])
    assert "12 examples" in result.out
    assert sweep("jobs", *TINY, "trainer.fast_dev_run=true", "seed=0,1").code == 0
    assert not Path("run").exists()
    assert not list(Path().rglob("config.yaml"))


def test_a_sanity_check_changes_nothing(finished_run, monkeypatch):
    seen = spy(monkeypatch, "validation_step", lambda module, _: module.trainer.sanity_checking)
    run("num_sanity_val_steps=1 trainer.max_epochs=4")
    assert seen[:2] == [True, False]
    assert Path("run/predictions.csv").read_text() == (finished_run / "predictions.csv").read_text()


def test_the_best_validation_within_an_epoch_is_the_one_tested():
    run("val_check_interval=2 optimizer.lr=0.3 scheduler=none")
    assert [point.step for point in points("val/score")][:6] == [1, 3, 5, 8, 10, 12]
    assert read_json("run/metrics.json")["val"]["score"] == pytest.approx(max(p.value for p in points("val/score")))


def test_what_is_logged_and_printed_follows_the_arguments():
    result = run(
        "log_every_n_steps=4 trainer.profiler=simple trainer.enable_model_summary=true "
        "trainer.enable_progress_bar=false trainer.enable_autolog_hparams=false"
    )
    assert [point.step for point in points("train/loss")] == [3, 7, 11]
    assert "run_training_batch" in result.err
    assert "run_training_batch" in Path("run/fit-profile.txt").read_text()
    assert "Trainable params" in result.out
    assert "Epoch 1/2" not in result.err
    assert not [tag for tag in EventAccumulator("run").Reload().summary_metadata if "_hparams_" in tag]
