import gc
import os

import pytest
import yaml
from helpers import (
    ROOT,
    TINY,
    assert_refused,
    assert_same_result,
    ecgnet,
    finish,
    python,
    read_json,
    start,
    sweep,
    wait_for,
)

from ecgnet import ECGModule
from ecgnet.cli.sweep import job_name

FOUR_EPOCHS = [*TINY, "trainer.max_epochs=4"]


def jobs(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))


def test_a_failed_job_is_recorded_and_the_rest_go_on(tmp_path):
    assert_refused(sweep(tmp_path, "sed=0,1"), "Did you mean seed?")  # and the folder stays free
    result = sweep(tmp_path, *TINY, "model=small_cnn,resnet1d", "encoding=raw", "seed=0,1")
    assert result.code == 1
    assert "Traceback" not in result.err
    assert jobs(tmp_path) == [f"model-{model}_seed-{seed}" for model in ("resnet1d", "small_cnn") for seed in (0, 1)]
    assert "reads images" in read_json(tmp_path / "model-small_cnn_seed-1/status.json")["reason"]
    assert "Against the leader" in result.out
    assert result.out.count("Failed: ") == 2
    assert not [kept for kept in gc.get_objects() if type(kept) is ECGModule]


@pytest.mark.slow
def test_a_killed_sweep_continues_and_can_be_extended_but_not_changed(finished_run, tmp_path):
    process = start(ROOT / "train.py", "-m", *FOUR_EPOCHS, "seed=1,0", f"hydra.sweep.dir={tmp_path}")
    wait_for(tmp_path / "seed-0/history.json", process)
    process.kill()
    finish(process)
    assert f"Unfinished: {tmp_path / 'seed-0'}" in ecgnet("compare", tmp_path).out
    result = sweep(tmp_path, *FOUR_EPOCHS, "seed=1,0")
    assert result.code == 0
    assert result.err.count("Already finished") == result.err.count("Continuing after") == 1
    assert_same_result(tmp_path / "seed-0", finished_run)

    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert_refused(sweep(tmp_path, *FOUR_EPOCHS, "seed=1,0", "optimizer.lr=0.1"), "different config")
    assert_refused(ecgnet("train", *FOUR_EPOCHS, f"hydra.run.dir={tmp_path}"), "sweep.json")
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before
    assert sweep(tmp_path, *FOUR_EPOCHS, "seed=2").code == 0
    assert jobs(tmp_path) == ["seed-0", "seed-1", "seed-2"]


def test_optuna_maximises_the_validation_score_past_failures_and_continues(tmp_path):
    search = [*TINY, "sweep=optuna", "hydra.sweeper.n_trials=4", "encoding=raw", "model=resnet1d,small_cnn"]
    assert sweep(tmp_path, *search).code == 1
    scores = [read_json(file)["val"]["score"] for file in tmp_path.glob("*/metrics.json")]
    assert 0 < len(scores) < len(jobs(tmp_path)) == 4
    assert yaml.safe_load((tmp_path / "optimization_results.yaml").read_text())["best_value"] == max(scores)
    assert sweep(tmp_path, *search).err.count("Already finished") == len(scores)
    assert len(jobs(tmp_path)) == 4


def test_a_setting_of_the_swept_choices_is_taken_though_the_default_choice_lacks_it(tmp_path):
    result = sweep(tmp_path, *TINY, "model=bilstm,deep_lstm", "model.bidirectional=false", "data.window_s=3")
    assert result.code == 0, result.err
    assert "bidirectional: false" in (tmp_path / "model-bilstm/config.yaml").read_text()


def test_a_ready_sweep_runs_without_the_flag(tmp_path):
    small = ["model.widths=[4]", "encoding.size=16", "trainer.max_steps=1", "data.window_s=4"]
    result = ecgnet("train", "sweep=phase_space", *TINY, *small, f"hydra.sweep.dir={tmp_path}")
    assert result.code == 0, result.err
    assert jobs(tmp_path) == ["encoding.delay_s-0.01", "encoding.delay_s-0.02"]


@pytest.mark.parametrize(
    "launcher", [["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]]
)
@pytest.mark.slow
def test_launchers_give_the_serial_result(finished_run, tmp_path, launcher):
    shared_threads = ["threads=null", "data.workers=1"] * ("joblib" in launcher[0])
    two_cores = sorted(os.sched_getaffinity(0))[:2] if hasattr(os, "sched_getaffinity") else pytest.skip("Linux only")
    arguments = ["-m", *FOUR_EPOCHS, *shared_threads, "seed=0,1", *launcher, f"hydra.sweep.dir={tmp_path}"]
    result = python(ROOT / "train.py", *arguments, preexec_fn=lambda: os.sched_setaffinity(0, two_cores))
    assert result.code == 0, result.err
    assert jobs(tmp_path) == ["seed-0", "seed-1"]
    assert read_json(tmp_path / "seed-1/metrics.json")["hardware"]["threads"] == 1
    assert_same_result(tmp_path / "seed-0", finished_run)


def test_job_names_are_safe_and_distinct():
    names = {
        job_name(["k"], [f"+k={value}"]) for value in ("[1,2]", "[1-2]", "1-2", "../x", "a=b", "x" * 300, "x" * 301)
    }
    assert len(names) == 7
    assert all(len(name) < 200 and not set(name) & set("=/,[]") for name in names)
