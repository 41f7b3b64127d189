"""A sweep beside its evaluations on other data."""

import csv
import io
import shutil

import numpy as np
import pytest
from handmade_runs import edit, rows, text, write_evaluation, write_new_run, write_sweep

from ecgnet.comparison import frame

JOBS = [(model, fold, seed) for model in "mn" for fold in (0, 1) for seed in (0, 1)]


@pytest.fixture
def sweep():
    write_sweep("sweep", "model", "data.fold", "seed")
    for model, fold, seed in JOBS:
        write_new_run(f"sweep/{model}{fold}{seed}", 0.9 if model == "m" else 0.8, model=model, fold=fold, seed=seed)


def evaluate(folder, m, n, **options):
    """The mean score of each model."""
    if not options.get("older"):
        write_sweep(folder, "model", "data.fold", "seed")
    names = ["".join(map(str, job)) for job in JOBS]
    scores = [
        write_evaluation(f"{folder}/{name}", f"sweep/{name}", m if "m" in name else n, **options) for name in names
    ]
    return [np.mean(scores[:4]), np.mean(scores[4:])]


@pytest.mark.parametrize("older", [False, True])
def test_evaluated_seeds_and_folds_gather_into_the_sweeps_rows(sweep, older):
    expected = evaluate("outside", 0.6, 0.8, older=older)
    found, trained = rows(folders=["outside"]), rows(folders=["sweep"])
    for key in ("settings", "val_score", "folds", "seeds"):
        assert [row[key] for row in found] == [row[key] for row in trained]
    assert [row["test_score"] for row in found] == pytest.approx(expected)
    assert found[1]["verdict"] == "better on test"


def test_older_evaluations_of_runs_that_are_gone_gather_by_seed_and_drop_no_fold(sweep):
    evaluate("outside", 0.6, 0.8, older=True)
    shutil.rmtree("sweep")
    (row,) = rows(folders=["outside/m00", "outside/m01"])
    assert row["seeds"] == [0, 1]
    assert sum(len(row["runs"]) for row in rows()) == len(JOBS)


def test_one_row_a_configuration_and_one_column_a_test_in_every_format(sweep):
    expected = {"outside": evaluate("a", 0.6, 0.8), "outside, 6 dB": evaluate("b", 0.7, 0.5, test="outside, 6 dB")}
    expected["own"] = [row["test_score"] for row in rows(folders=["sweep"])]
    found, table, lines = rows(), frame.compare("."), list(csv.DictReader(io.StringIO(text("--format", "csv"))))
    for test, scores in expected.items():
        assert [row["tests"][test]["test_score"] for row in found] == pytest.approx(scores)
        assert table[test].tolist() == [float(line[test]) for line in lines] == pytest.approx(scores)
    assert table["outside_verdict"].tolist() == ["leader", "better on test"]
    assert "| # | Settings | Runs | Validation | own | outside | outside, 6 dB |" in text("--format", "markdown")
    for form, arrows in (("table", "↓↑↓"), ("markdown", "↓↑↓"), ("latex", r"$\uparrow$")):
        (line,) = (line for line in text("--format", form).splitlines() if "model=n" in line)
        assert all(f"{scores[1]:.3f}" in line for scores in expected.values())
        assert arrows in (line if form == "latex" else "".join(sign for sign in line if sign in "↓↑"))
    assert "outside: Accuracy" in text("--columns", "accuracy")


def test_what_an_evaluation_lacks_is_said(sweep):
    evaluate("a", 0.6, 0.8)
    evaluate("b", 0.6, 0.8, test="far")
    for job in ("a/n10", "a/n11", "b/m00", "b/m01", "b/m10", "b/m11"):
        shutil.rmtree(job)
    said = text()
    assert "Row 2 lacks fold 1. These are not the folds of the first column." in said
    assert "Its leader is row 2." in said
    assert frame.compare(".")["far"].isna().tolist() == [True, False]


def test_folds_on_the_same_records_are_repeats_of_training_and_not_more_patients():
    """One fold's model is lucky. Were the folds taken as fixed, 400 records would call the row better."""
    for fold, accuracy in enumerate((0.7, 0.7, 0.99)):
        for model in "mn":
            write_new_run(f"sweep/{model}{fold}", 0.9 if model == "m" else 0.8, model=model, fold=fold)
            write_evaluation(f"outside/{model}{fold}", f"sweep/{model}{fold}", accuracy if model == "n" else 0.7)
    _, second = rows(folders=["outside"])
    assert second["difference"] > 0.08
    assert second["verdict"] == "cannot tell apart"


def test_an_untested_sweep_gets_its_test_from_an_evaluation():
    for model, val in (("m", 0.9), ("n", 0.8)):
        write_new_run(f"sweep/{model}", val, model=model, tested=False)
    expected = write_evaluation("later/m", "sweep/m", 0.7, test="own")
    table = frame.compare(".")
    assert table["model"].tolist() == ["m", "n"]
    assert table["own"].tolist() == pytest.approx([expected, np.nan], nan_ok=True)


def test_evaluations_on_two_leads_are_two_rows(sweep):
    for lead in ("I", "II"):
        write_evaluation(f"leads/{lead}", "sweep/m00", 0.8)
        edit(f"leads/{lead}/config.yaml", data={"name": "outside", "leads": lead})
    assert sorted(row["settings"]["tested.data.leads"] for row in rows(folders=["leads"])) == ["I", "II"]
