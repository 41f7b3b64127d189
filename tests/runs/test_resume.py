import errno
import os
import shutil
import signal
import time

import pytest
from helpers import (
    KILLED,
    POSIX_ONLY,
    ROOT,
    TINY,
    assert_refused,
    assert_same_result,
    finish,
    interrupt,
    python,
    read_json,
    start,
    train,
    wait_for,
    write_physionet,
)
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ecgnet.training.loggers import TensorBoard

LONG = [*TINY, "trainer.max_epochs=16"]
KILL_WHILE_WRITING = """
import os, sys
from ecgnet.cli.main import run

def fsync(descriptor):
    partial = "run/checkpoints/.last.ckpt.partial"
    if os.path.exists(partial) and os.path.exists("run/checkpoints/last.ckpt"):
        os.truncate(partial, 1000)
        os.kill(os.getpid(), 9)

os.fsync = fsync
run("train", sys.argv[1:])
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    train(folder, *LONG)
    return folder


def curve(folder):
    """As TensorBoard shows it, which drops what a continued run has replaced."""
    events = EventAccumulator(str(folder)).Reload()
    return [(event.step, event.value) for event in events.Scalars("train/loss")]


def assert_continues_to(expected, folder, overrides):
    assert not (folder / "metrics.json").exists()
    result = train(folder, *overrides)
    assert result.code == 0, result.err
    assert "Continuing after epoch" in result.err
    assert "Epoch 1/" not in result.err
    assert_same_result(folder, expected)
    assert curve(folder) == curve(expected)


@POSIX_ONLY
@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.slow
def test_a_stopped_run_continues_to_the_same_result(unbroken, tmp_path, how):
    process = start(
        ROOT / "train.py",
        *LONG,
        "hydra.run.dir=run",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(tmp_path / "run/history.json", process)
    process.send_signal(getattr(signal, how))
    result = finish(process)
    if how != "SIGKILL":
        assert result.code == 130
        assert "To continue" in result.err
        assert "Traceback" not in result.err
        assert read_json(tmp_path / "run/status.json")["state"] == "interrupted"
    assert_continues_to(unbroken, tmp_path / "run", LONG)


@pytest.mark.slow
def test_a_kill_during_a_checkpoint_write(finished_run, tmp_path):
    overrides = [*TINY, "trainer.max_epochs=4"]
    assert python("-c", KILL_WHILE_WRITING, *overrides, "hydra.run.dir=run").code in KILLED
    assert_continues_to(finished_run, tmp_path / "run", overrides)


def test_a_continued_run_logs_to_a_file_that_sorts_after_one_of_the_same_second(tmp_path):
    earlier = tmp_path / f"events.out.tfevents.{int(time.time())}.zz-last-host.1.0"
    earlier.touch()
    logger = TensorBoard(tmp_path)
    logger.continue_at(5)
    logger.log_metrics({"train/loss": 1.0}, 5)
    logger.close()
    first, _ = sorted(tmp_path.glob("events.*"))
    assert first == earlier


@pytest.mark.parametrize("full_at", ["checkpoints/.last.ckpt.partial", ".predictions.csv.partial"])
def test_a_full_disk_is_one_message_and_the_run_continues_afterwards(finished_run, tmp_path, monkeypatch, full_at):
    overrides, folder, full = [*TINY, "trainer.max_epochs=4"], tmp_path / "run", []

    def fsync(_):
        if full or ((folder / full_at).exists() and (folder / "history.json").exists()):
            full.append(True)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert_refused(train(folder, *overrides), "No space left on device", str(folder))
    assert_continues_to(finished_run, folder, overrides)


@pytest.mark.parametrize(
    "settings",
    [
        "scheduler=plateau scheduler.patience=1 +scheduler.threshold=99 data.workers=1",
        "scheduler=step scheduler.step_size=2 optimizer=sgd trainer.check_val_every_n_epoch=2",
        "scheduler=cosine patience=3 trainer.accumulate_grad_batches=2",
        "trainer.max_steps=32",
        "callbacks=early_stopping callbacks.early_stopping.min_delta=99",
    ],
)
def test_every_schedule_continues_exactly(tmp_path, monkeypatch, settings):
    overrides = [*TINY, "trainer.max_epochs=7", *settings.split()]
    train(tmp_path / "unbroken", *overrides)
    interrupt(monkeypatch, tmp_path / "run", overrides, step=15)
    assert_continues_to(tmp_path / "unbroken", tmp_path / "run", overrides)


def test_a_finished_run_is_skipped_and_another_config_is_refused(finished_run, tmp_path):
    folder = shutil.copytree(finished_run, tmp_path / "run")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    assert "already finished" in train(folder, *TINY, "trainer.max_epochs=4", "threads=2").err
    assert_refused(train(folder, *TINY, "trainer.max_epochs=4", "seed=1"), "seed was 0, now 1")
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_a_run_is_not_continued_on_changed_data(tmp_path, monkeypatch):
    labels = write_physionet(tmp_path / "data") / "REFERENCE-v3.csv"
    overrides = ["data=physionet2017", "data.root=data", *TINY[2:]]
    interrupt(monkeypatch, tmp_path / "run", overrides, step=5)
    labels.write_text(labels.read_text().replace("A00001,N", "A00001,A"))
    assert_refused(train(tmp_path / "run", *overrides), "data has changed")
