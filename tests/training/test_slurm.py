"""Slurm's variables and signals, without its daemons. `test_slurm_cluster.py` runs on a real cluster."""

import os
import signal
from pathlib import Path

import pytest
from helpers import POSIX_ONLY, TINY, assert_refused, assert_same_result, train

from ecgnet import ECGModule
from ecgnet.config import compose
from ecgnet.training.trainer import build_trainer

FOUR_EPOCHS = [*TINY, "trainer.max_epochs=4"]


@pytest.fixture
def job(monkeypatch):
    def submit(tasks, srun=False, **more):
        variables = {"JOB_ID": 7, "JOB_NAME": "ecg", "NTASKS": tasks, "PROCID": 0, "LOCALID": 0, "NODEID": 0}
        variables |= {"NODELIST": "127.0.0.1"} | ({"STEP_NUM_TASKS": tasks} if srun else {}) | more
        for name, value in variables.items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))

    return submit


def test_a_batch_script_with_several_tasks_trains_on_one_device_whatever_lies_in_its_folder(job, finished_run):
    job(tasks=4)
    Path("hpc_ckpt_1.ckpt").write_text("left by another program")
    result = train("run", *FOUR_EPOCHS)
    assert result.code == 0, result.err
    assert_same_result(Path("run"), finished_run)


@pytest.mark.parametrize(("tasks", "starts_them"), [(1, True), (2, False)])
def test_two_devices_are_two_processes_whoever_starts_them(job, tasks, starts_them):
    job(tasks, srun=True)
    trainer = build_trainer(compose(["trainer=ddp", "trainer.devices=2", "trainer.accelerator=cpu"])["trainer"], "32")
    assert trainer.world_size == 2
    assert trainer.strategy.cluster_environment.creates_processes_externally != starts_them


def test_tasks_that_the_run_has_no_devices_for_are_refused_with_the_settings(job):
    job(tasks=4, srun=True, STEP_NUM_NODES=2)
    assert_refused(train("run", *TINY), "trainer=ddp trainer.devices=2 trainer.num_nodes=2", "--ntasks=1")


@POSIX_ONLY
def test_the_warning_of_the_time_limit_requeues_the_job_which_then_ends_as_it_would_have(
    job, finished_run, tmp_path, monkeypatch
):
    job(tasks=1, srun=True, ARRAY_JOB_ID=5, ARRAY_TASK_ID=2)
    Path("scontrol").write_text('#!/bin/sh\necho "$@" > called\n')
    Path("scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def warn(module, *_):
        if module.global_step == 10:
            signal.raise_signal(signal.SIGUSR1)

    with monkeypatch.context() as patch:
        patch.setattr(ECGModule, "on_train_batch_start", warn)
        assert train("run", *FOUR_EPOCHS).code == 130
    assert Path("called").read_text() == "requeue 5_2\n"
    assert not list(tmp_path.rglob("hpc_ckpt*"))
    assert "Continuing after epoch 1" in train("run", *FOUR_EPOCHS).err
    assert_same_result(Path("run"), finished_run)
