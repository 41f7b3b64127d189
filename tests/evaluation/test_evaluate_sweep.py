"""`evaluate run=SWEEP`, on sweeps that are put together from copies of one run."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import assert_refused, ecgnet, evaluate, read_json

from ecgnet.evaluation import report
from ecgnet.runs.folder import RunFolder

OTHER = "data.simulator_seed=1"


def copy_of(run, path, seed, lr):
    folder = RunFolder(shutil.copytree(run, Path(path)))
    config = folder.read("config.yaml")
    folder.write("config.yaml", config | {"seed": seed, "optimizer": config["optimizer"] | {"lr": lr}})
    return folder


@pytest.fixture
def sweep(finished_run):
    RunFolder(Path("sweep")).write("sweep.json", {"varied": ["optimizer.lr", "seed"], "fixed": {}})
    return [copy_of(finished_run, f"sweep/{name}", seed, 0.5) for seed, name in enumerate("ab")]


@pytest.mark.slow
def test_each_run_is_scored_as_it_would_be_alone_and_seeds_share_a_row(sweep, finished_run):
    copy_of(finished_run, "sweep/c", 0, 0.25)
    result = evaluate("sweep", "out", OTHER)
    assert result.code == 0, result.err
    assert result.out.count("optimizer.lr=0.5") == result.out.count("optimizer.lr=0.25") == 1
    assert evaluate("sweep/b", "alone", OTHER).code == 0
    assert Path("out/b/predictions.csv").read_text() == Path("alone/predictions.csv").read_text()
    assert Path("out/b/predictions.csv").read_text() != Path("sweep/b/predictions.csv").read_text()
    assert read_json("out/sweep.json") == read_json("sweep/sweep.json")
    for folder in (Path("out/b"), Path("alone")):
        assert RunFolder(folder).read("trained.yaml") == sweep[1].read("config.yaml")
        assert read_json(folder / "metrics.json")["evaluation"] == {
            "run": str(Path("sweep/b").absolute()),
            "test": "synthetic, simulator_seed=1",
            "val_score": read_json("sweep/b/metrics.json")["val"]["score"],
        }
    assert "synthetic, simulator_seed=1" in ecgnet("compare", "sweep", "out", "--format", "markdown").out
    assert "not drawn" not in ecgnet("errors", "out", "--html", "page.html", "--top", 1).err


def test_it_continues_where_it_stopped_and_only_with_the_same_settings(sweep, monkeypatch):
    def stop_before_the_last_file(folder, name, content, write=RunFolder.write):
        if (folder.path.name, name) == ("b", "metrics.json"):
            raise KeyboardInterrupt
        write(folder, name, content)

    with monkeypatch.context() as patch:
        patch.setattr(RunFolder, "write", stop_before_the_last_file)
        stopped = evaluate("sweep", "out", OTHER)
    assert stopped.code == 130
    assert "hydra.run.dir=" in stopped.err
    assert_refused(evaluate("sweep", "out"), "another evaluation", "data.simulator_seed was 1")

    scored, assess = [], report.assess
    monkeypatch.setattr(report, "assess", lambda *arguments: scored.append(1) or assess(*arguments))
    assert evaluate("sweep", "out", OTHER).code == 0
    assert len(scored) == 1
    assert Path("out/b/metrics.json").exists()

    os.utime("out/a/metrics.json", (0, 0))  # as when the run has since been given more epochs
    assert evaluate("sweep", "out", OTHER).code == 0
    assert len(scored) == 2


def test_a_run_that_cannot_be_scored_is_listed_and_tried_again(sweep):
    whole = sweep[0].best.read_bytes()
    sweep[0].best.write_bytes(whole[:1000])
    RunFolder(Path("sweep/c")).set_status("failed", "Out of memory.")
    result = evaluate("sweep", "out")
    assert result.code == 1
    assert Path("out/b/metrics.json").exists()
    for name, reason in (("a", "best.ckpt is damaged"), ("c", "Out of memory.")):
        status = read_json(f"out/{name}/status.json")
        assert status["state"] == "failed"
        assert reason in status["reason"]
        assert reason in result.out

    sweep[0].best.write_bytes(whole)
    evaluate("sweep", "out")
    assert Path("out/a/metrics.json").exists()
    assert not Path("out/a/status.json").exists()


def test_a_search_keeps_its_trials_and_leaves_out_the_pruned(finished_run):
    RunFolder(Path("search")).write("sweep.json", {"varied": ["optimizer.lr"], "fixed": {}, "search": True})
    for number, state in enumerate(["complete", "pruned"]):
        copy_of(finished_run, f"search/trial-00{number}/seed-0", 0, 0.5)
        RunFolder(Path(f"search/trial-00{number}")).write("trial.json", {"number": number, "state": state})
    RunFolder(Path("search/trial-001/seed-1")).set_status("pruned")
    for _ in range(2):  # The second time, the results lie among the runs.
        result = evaluate("search", "search/again")
        assert result.code == 0, result.err
        assert [file.parent for file in Path("search/again").rglob("metrics.json")] == [
            Path("search/again/trial-000/seed-0")
        ]
    assert read_json("search/again/trial-000/trial.json")["state"] == "complete"


def test_a_mistake_that_stops_every_run_is_an_error_and_can_be_corrected(sweep):
    assert_refused(evaluate("sweep", "out", "data.fold=1"), "No run of sweep", "took part in this run's training")
    assert evaluate("sweep", "out", "data.fold=0").code == 0


@pytest.mark.parametrize("output", ["sweep", "sweep/a", "."])
def test_trained_runs_are_never_written_over(sweep, output):
    before = sorted(Path().rglob("*"))
    assert_refused(evaluate("sweep", output), "already holds runs")
    assert sorted(Path().rglob("*")) == before
