"""`make test-slurm`: jobs on the one-node cluster that `tests/slurm/with-cluster` starts."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import LOOPBACK, ROOT, TINY, assert_same_result, python, read_json, train

pytestmark = pytest.mark.slurm
LONG = [*TINY, "trainer.max_epochs=60"]
DDP = [*TINY, "trainer=ddp", "trainer.accelerator=cpu", "trainer.devices=2"]


@pytest.fixture(autouse=True)
def own_cluster_only(monkeypatch):
    if not os.environ.get("ECGNET_SLURM_ISOLATED"):
        pytest.fail("These tests pre-empt jobs, and so need a cluster of their own. Run make test-slurm.")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", LOOPBACK["GLOO_SOCKET_IFNAME"])
    yield
    slurm("scancel", "--me")


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert train(folder, *LONG).code == 0
    return folder


def slurm(*command):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def until(condition, job):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail(slurm("scontrol", "show", "job", job) + Path(f"slurm-{job}.out").read_text())


def submit_the_documented_script():
    (script,) = re.findall(r"```sh\n(#!/bin/bash\n.*?)```", (ROOT / "docs/platforms.md").read_text(), re.DOTALL)
    Path("train.sbatch").write_text(script)
    return slurm("sbatch", "--parsable", "--cpus-per-task=2", "train.sbatch", *LONG)


@pytest.mark.parametrize("event", ["pre-emption", "time limit"])
def test_a_requeued_job_finishes_with_the_same_result(unbroken, event):
    job = submit_the_documented_script()
    folder = Path("outputs", job)
    until((folder / "history.json").exists, job)
    if event == "pre-emption":
        slurm("srun", "--partition=urgent", "--cpus-per-task=2", "true")
    else:
        slurm("scancel", "--signal=USR1", job)  # what the script's --signal sends
    until(lambda: slurm("squeue", "--noheader", "--job", job, "--format=%T") == "PENDING", job)
    assert not (folder / "metrics.json").exists()
    time.sleep(2)  # Slurm fails a job that starts again within the second in which it was requeued.
    slurm("scontrol", "update", f"job={job}", "StartTime=now")
    until((folder / "metrics.json").exists, job)
    assert "Continuing after epoch" in Path(f"slurm-{job}.out").read_text()
    assert_same_result(folder, unbroken)
    assert not list(Path().rglob("hpc_ckpt*"))


def test_two_tasks_of_srun_train_the_model_that_two_local_processes_do():
    output = slurm("srun", "--ntasks=2", "ecgnet", "train", *DDP, "hydra.run.dir=tasks")
    assert output.count("Run folder") == 1
    assert read_json("tasks/metrics.json")["hardware"]["processes"] == 2
    slurm("srun", "--ntasks=1", "--cpus-per-task=2", "ecgnet", "train", *DDP, "hydra.run.dir=local")
    assert_same_result(Path("tasks"), Path("local"))


def test_a_submitit_sweep_gives_the_serial_result(finished_run, tmp_path):
    launcher = ["hydra/launcher=submitit_slurm", "hydra.launcher.partition=normal", f"hydra.sweep.dir={tmp_path}/sweep"]
    result = python(ROOT / "train.py", "-m", *TINY, "trainer.max_epochs=4", "seed=0,1", *launcher)
    assert result.code == 0, result.err
    assert len(list(tmp_path.glob("sweep/.submitit/*_?/*_log.err"))) == 2
    assert_same_result(tmp_path / "sweep/seed-0", finished_run)


def test_a_search_gives_each_trial_a_job_of_the_cluster(tmp_path):
    launcher = [
        "hydra/launcher=submitit_slurm",
        "hydra.launcher.partition=normal",
        f"hydra.sweep.dir={tmp_path}/search",
    ]
    search = ["sweep=search", "hydra.sweeper.n_trials=3", "hydra.sweeper.n_jobs=2", "seed=0,1"]
    result = python(ROOT / "train.py", *TINY, *search, *launcher)
    assert result.code == 0, result.err
    assert len(list(tmp_path.glob("search/.submitit/*_?/*_log.err"))) == 3
    assert read_json(tmp_path / "search/best.json")["trials"] == {"complete": 3}
