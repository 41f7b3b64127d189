import datetime
import gc
import os
import shutil
from pathlib import Path

import pytest
from helpers import (
    ROOT,
    TINY,
    assert_refused,
    assert_same_result,
    ecg,
    ecgnet,
    finish,
    python,
    read_json,
    start,
    sweep,
    wait_for,
)

import ecgnet as package
from ecgnet import ECGModule
from ecgnet.cli.sweep import job_name

FOUR_EPOCHS = [*TINY, "trainer.max_epochs=4"]
QUICK = [*TINY, "trainer.max_epochs=1", "trainer.limit_train_batches=3", "logger=none"]
RELEASED = ROOT / "tests/fixtures/released_6a76490"


def jobs(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_dir() and not path.name.startswith("."))


def test_a_failed_job_is_recorded_and_counts_only_while_it_is_asked_for(tmp_path):
    assert_refused(sweep(tmp_path, "sed=0,1"), "Did you mean seed?")  # and the folder stays free
    result = sweep(tmp_path, *QUICK, "optimizer.lr=1e30,0.03")
    assert result.code == 1
    assert "Traceback" not in result.err
    assert len(jobs(tmp_path)) == 2
    assert "Job 1 of 2 failed: optimizer.lr=1e+30. The loss turned NaN" in result.err
    assert result.out.count("Failed: ") == 1
    assert not [kept for kept in gc.get_objects() if type(kept) is ECGModule]
    corrected = sweep(tmp_path, *QUICK, "optimizer.lr=0.01,0.03")
    assert (corrected.code, corrected.out.count("Failed: ")) == (0, 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("data.sampling=natural,balnced", ["balnced is not valid", "job data.sampling=balnced"]),
        ("model=resnet1d,small_cnn encoding=raw", ["reads images", "job model=small_cnn"]),
        ("model=resnet1d,bilstm model.kernel=5", ["model.kernel is not a setting", "job model=bilstm"]),
        ("model=resnet1d,cnn_lsmt", ["Did you mean cnn_lstm?"]),
        ("data.classes=[normal,af],[normal,vf]", ["unknown class vf"]),
        ("seed=0,-1", ["seed=-1 is not valid"]),
        ("seed=range(0,0)", ["has no jobs"]),
        ("model=small_cnn,resnet2d encoding=raw,spectral", ["has no jobs"]),
        ("optimizer.lr=interval(0.1,0.2)", ["sweep=search"]),
        ("augment.faint_v=0,0.3 seed=0,1", ["augment.faint_v has no effect", "compare noise"]),
        ("context.width=8,16", ["context.width has no effect"]),
        ("optimizer.lr=0.1,0.2 scheduler.max_lr=0.01", ["optimizer.lr has no effect"]),
        ("preprocess.notch_hz=null,200", ["preprocess.notch_hz has no effect"]),
        ("data.train_fraction_seed=0,1", ["data.train_fraction_seed has no effect"]),
    ],
)
def test_a_sweep_with_a_bad_job_or_an_idle_key_trains_nothing(words, message):
    assert_refused(ecgnet("train", "-m", *QUICK, *words.split()), *message)
    assert not list(Path("outputs").iterdir())


def test_a_grid_skips_the_pairs_that_cannot_exist_and_tells_how_far_it_is(tmp_path):
    result = sweep(tmp_path, *QUICK, "model=resnet1d,small_cnn", "encoding=raw,waveform", "augment.mirror=0.5")
    assert result.code == 0, result.err
    assert len(jobs(tmp_path)) == 3
    assert "cannot read the encoding: model=small_cnn encoding=raw" in result.out
    assert "augment.mirror=0.5 has no effect with this run's data and other settings. This holds for" in result.err
    lines = [line for line in result.err.splitlines() if " finished: " in line]
    assert [line.partition(" finished")[0] for line in lines] == [f"Job {number} of 3" for number in (1, 2, 3)]
    assert [" left." in line for line in lines] == [True, True, False]
    best = max(read_json(file)["val"]["score"] for file in tmp_path.glob("*/metrics.json"))
    assert f"Best so far: {best:.3f} with model=" in lines[-1]
    assert "\r" not in result.err


def test_a_released_sweep_grows_by_a_key_that_it_did_not_vary():
    folder = shutil.copytree(RELEASED / "grid", Path("grid"))
    words = read_json(RELEASED / "sweeps.json")["grid"].split()
    result = sweep(folder, *words, "data.fold=0,1")
    assert (result.code, result.err.count("Already finished")) == (0, 2)
    assert jobs(folder) == ["seed-0", "seed-0_data.fold-1", "seed-1", "seed-1_data.fold-1"]
    assert sweep(folder, *words).err.count("Already finished") == 2
    assert_refused(sweep(folder, *words, "optimizer.lr=0.1"), "different config")


def test_runs_that_start_in_the_same_second_get_a_folder_each(monkeypatch):
    class Stopped(datetime.datetime):
        @classmethod
        def now(cls):
            return cls(2020, 1, 1)

    monkeypatch.setattr("hydra.core.utils.datetime", Stopped)
    for words in (["seed=0"], ["seed=1"], ["-m", "seed=0"], ["-m", "seed=1"]):
        assert ecgnet("train", *QUICK, *words).code == 0
    names = [name.removeprefix("2020-01-01_00-00-00_") for name in jobs(Path("outputs"))]
    assert names == ["sweep", "sweep_2", "synthetic_resnet1d", "synthetic_resnet1d_2"]


@pytest.mark.parametrize("words", ["hydra/sweeper=basic", "hydra.sweep.subdir=job-${hydra.job.num}"])
def test_hydras_own_sweeper_and_folder_names_still_work(tmp_path, words):
    assert sweep(tmp_path, *QUICK, "seed=0,1", words).code == 0
    assert jobs(tmp_path) == (["seed-0", "seed-1"] if "basic" in words else ["job-0", "job-1"])


def test_python_sweeps_over_arrays():
    data = package.from_arrays(ecg(40)[:, 0], ["normal", "af"] * 20, fs=300)
    words = [word for word in QUICK if "n_records" not in word and "duration" not in word]
    table = package.sweep(*words, "model.kernel=3,5", data=data, folder="grid")
    assert sorted(table["model.kernel"]) == [3, 5]
    assert table.val_score[0] == max(read_json(file)["val"]["score"] for file in Path("grid").glob("*/metrics.json"))
    assert table.equals(package.compare(table.attrs["folder"]))
    table = package.sweep(*words, "sweep=search", "hydra.sweeper.n_trials=1", data=data, folder="search")
    winner = package.train(*read_json("search/best.json")["overrides"], data=data)
    assert winner.metrics["val"]["score"] == table.val_score[0]
    with pytest.raises(package.EcgnetError, match="balnced"):
        package.sweep("data.sampling=natural,balnced", data=data)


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


def test_a_setting_of_the_swept_choices_is_taken_though_the_default_choice_lacks_it(tmp_path):
    result = sweep(tmp_path, *QUICK, "model=bilstm,deep_lstm", "model.bidirectional=false", "data.window_s=3")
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
