"""What commit 62114b2 released keeps working. That commit made everything in `fixtures/released`."""

import enum
import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, TINY, assert_refused, ecgnet, interrupt, read_json, run_page, train, write_mitbih

import ecgnet as package
from ecgnet.data.simulator import simulate

RELEASED = ROOT / "tests/fixtures/released"
RUNS = read_json(RELEASED / "runs.json")


@pytest.fixture(params=RUNS)
def name(request):
    if request.param == "beats":
        write_mitbih(Path("mitbih"))
    return request.param


def assert_same_predictions(folder, name, tolerance):
    found, expected = (
        pd.read_csv(run / "predictions.csv").drop(columns="predicted") for run in (Path(folder), RELEASED / name)
    )
    pd.testing.assert_frame_equal(found, expected, atol=tolerance)


def test_a_run_opens_evaluates_and_predicts_the_same(name):
    assert ecgnet("evaluate", f"run={RELEASED / name}", "hydra.run.dir=again").code == 0
    assert_same_predictions("again", name, 1e-4)
    signal = simulate("other", 20, 300, np.random.default_rng(0)).signal
    found = package.load(RELEASED / name).predict(signal, fs=300)
    assert found.probabilities == pytest.approx(RUNS[name]["probabilities"], abs=1e-4)
    assert package.load(RELEASED / f"{name}_cut_off").predict(signal, fs=300).label is not None
    (row,) = json.loads(ecgnet("compare", RELEASED / name, "--format", "json").out)
    assert row["test_score"] == pytest.approx(read_json(RELEASED / name / "metrics.json")["test"]["score"])


def test_a_run_that_was_cut_off_continues_to_the_result_it_would_have_had(name):
    folder = shutil.copytree(RELEASED / f"{name}_cut_off", Path("run"))
    result = train(folder, *RUNS[name]["overrides"].split())
    assert result.code == 0, result.err
    assert "Continuing after epoch 2" in result.err
    assert_same_predictions(folder, name, 2e-3)
    found, expected = (pd.DataFrame(read_json(run / "history.json")["epochs"]) for run in (folder, RELEASED / name))
    columns = ["epoch", "step", "lr", "train_loss", "val_loss"]
    pd.testing.assert_frame_equal(found[columns], expected[columns], rtol=2e-3)


def test_the_released_extending_page_runs_unchanged(monkeypatch):
    assert [result.code for result in run_page(RELEASED / "extending.md", monkeypatch)] == [0, 0]
    assert read_json("tones/metrics.json")["test"]["score"] == 1
    assert_refused(ecgnet("evaluate", "run=tones"), "trust=true")


def test_every_released_name_imports_and_takes_its_arguments():
    for line in (RELEASED / "names.txt").read_text().splitlines():
        name, *arguments = line.split()
        found = pkgutil.resolve_name(name)
        if hasattr(found, "model_fields"):
            assert set(arguments) <= found.model_fields.keys(), name
        elif arguments and not isinstance(found, enum.EnumType):  # whose signature is Python's own
            offered = [argument for argument in inspect.signature(found).parameters if argument != "self"]
            assert [argument for argument in offered if argument[0] != "_"][: len(arguments)] == arguments, name


def test_a_fine_tuning_of_the_released_bundled_model_keeps_that_model(monkeypatch):
    settings = [*TINY[:3], *TINY[4:], "trainer.limit_train_batches=2"]
    interrupt(monkeypatch, "run", [*settings, "init=bundled_v1"], step=3)
    config = yaml.safe_load(Path("run/config.yaml").read_text())
    del config["context"], config["logger"]  # as the release wrote it
    Path("run/config.yaml").write_text(yaml.safe_dump(config | {"init": "bundled"}))
    result = train("run", *settings, "init=bundled")
    assert "Continuing after epoch 1" in result.err
    assert read_json("run/metrics.json")["parameters"] == 555_108
