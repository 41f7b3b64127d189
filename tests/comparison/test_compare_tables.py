"""Which runs share a row and a table, and what is said about them."""

import csv
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from handmade_runs import LABELS, edit, rows, text, write_json, write_new_run, write_run, write_sweep
from helpers import assert_refused, ecgnet, read_json
from sklearn.metrics import accuracy_score, f1_score, precision_score, recall_score

from ecgnet.comparison import frame
from ecgnet.data.provenance import Leaks
from ecgnet.metrics import paired

ONE_SEED = "With one seed, a verdict ignores the variation between seeds. Add seed=0,1,2 to count it."


def score(run, split="test"):
    return read_json(Path(run, "metrics.json"))[split]["score"]


def tables(found):
    """The rows' names in each section, by its folds."""
    named = {}
    for row in found:
        named.setdefault((row["section"], *row["folds"]), []).append(" ".join(map(str, row["settings"].values())))
    return sorted((list(key[1:]), sorted(names)) for key, names in named.items())


@pytest.mark.parametrize("state", ["missing", "failed", "running"])
def test_a_sweep_that_lacks_a_fold_is_one_table_on_the_others(state):
    write_sweep(".", "model", "data.fold")
    for model in "mn":
        for fold in range(3):
            write_run(
                f"{model}{fold}", 0.95 if fold == 2 else 0.7, val=0.9 - 0.1 * (model == "n"), model=model, fold=fold
            )
    shutil.rmtree("n2")
    if state != "missing":
        write_json("n2/status.json", state=state, reason="Out of memory.")
    first, second = rows()
    assert (first["section"], second["section"], first["folds"]) == (1, 1, [0, 1])
    assert first["test_score"] == pytest.approx((score("m0") + score("m1")) / 2)
    assert (first["lacks"], second["lacks"], second["verdict"]) == ([], ["fold 2"], "cannot tell apart")
    assert "Row 2 lacks fold 2." in text()
    assert "runs on fold 2 are left out" in ecgnet("compare", ".", "--format", "csv").err


def test_a_further_seed_on_an_easy_fold_does_not_lift_a_row():
    for model in "mn":
        write_run(f"{model}-hard", 0.6, model=model)
        write_run(f"{model}-easy", 1, model=model, fold=1)
    write_run("m-again", 1, fold=1, seed=1)
    found = {row["settings"]["model"]: row for row in rows()}
    assert found["m"]["test_score"] == pytest.approx((score("m-hard") + 1) / 2)
    assert np.mean(found["m"]["interval"]) == pytest.approx(found["m"]["test_score"], abs=0.005)
    assert found["n"]["lacks"] == ["seed 1 on fold 1"]


def test_a_run_that_two_sweeps_share_counts_in_both_tables():
    write_sweep("models", "model")
    write_sweep("folds", "data.fold", "lr")
    for model in "mn":
        write_run(f"models/{model}", 0.8, model=model, lr=1)
    for fold in (0, 1):
        for lr in (1, 2):
            write_run(f"folds/{fold}{lr}", 0.8, fold=fold, lr=lr)
    assert tables(rows()) == [([0], ["m 1", "m 2", "n 1"]), ([0, 1], ["1", "2"])]


def test_folds_in_several_folders_make_one_row_and_a_single_run_takes_none_away():
    for fold in range(3):
        write_run(f"day{fold // 2}/m{fold}", 0.8, fold=fold)
        write_run(f"day0/n{fold}", 0.8, model="n", fold=fold)
    write_run("day0/o", 0.8, model="o")
    assert tables(rows()) == [([0], ["m", "n", "o"]), ([0, 1, 2], ["m", "n"])]


@pytest.mark.parametrize("is_sweep", [True, False])
def test_a_row_that_is_alone_keeps_its_settings(is_sweep):
    if is_sweep:
        write_sweep(".", "labels", "seed")
    for labels in ("first", "revised"):
        write_run(labels, 0.8, data=labels, labels=labels)
    assert sorted((row["section"], row["settings"]["labels"]) for row in rows()) == [(1, "first"), (2, "revised")]


def test_a_row_says_how_else_it_differs():
    write_sweep(".", "model")
    for model, name in (("m", "AdamW"), ("n", "AdamW"), ("o", "Muon")):
        write_run(model, 0.8, val=1 - ord(model) / 1000, model=model, optimizer={"_target_": f"torch.optim.{name}"})
    edit("n/metrics.json", parameters=7000, hardware={"name": "big", "threads": 8})
    edit("m/metrics.json", hardware={"name": "small", "threads": 1})
    assert [row["also_differs"] for row in rows()] == [{}, {"parameters": 7000}, {"optimizer": "Muon"}]
    for form in ("table", "markdown", "latex"):
        assert "Row 3 also differs in optimizer=Muon (most: AdamW)." in text("--format", form)
    assert "different machines: big, threads=8; small, threads=1" in text()


def test_validation_gives_the_verdict_and_no_test_file_is_read():
    predicted = write_new_run("m", 0.6, val=0.9)
    write_new_run("n", 0.9, val=0.6, model="n")
    assert rows()[1]["verdict"] == "better on test"
    hidden = f"{score('n'):.3f}"
    for run in "mn":
        Path(run, "predictions.csv").unlink()
    first, second = rows("--split", "val")
    assert (first["split"], first["test_score"], second["verdict"]) == ("val", None, "worse")
    assert first["interval"][0] < f1_score(LABELS, predicted, average="macro") < first["interval"][1]
    assert first["accuracy"] == pytest.approx(accuracy_score(LABELS, predicted))
    assert f"{first['val_score']:.3f}" != hidden and "Test" not in text("--split", "val")
    assert_refused(ecgnet("compare", ".", "--split", "val", "--columns", "test_score"), "on validation data")


def test_untested_runs_are_compared_on_validation_and_inner_folds_are_averaged():
    for model in "mn":
        for inner in (0, 1):
            write_new_run(f"{model}{inner}", 0.7 + inner / 5, model=model, inner_fold=inner, tested=False)
    found = {row["settings"]["model"]: row for row in rows()}
    assert (found["m"]["inner_folds"], found["m"]["examples_per_s"], found["n"]["section"]) == ([0, 1], 5, 1)
    assert found["m"]["val_score"] == pytest.approx((score("m0", "val") + score("m1", "val")) / 2)
    assert "fold 0, inner folds 0, 1; validation data" in text()
    assert "never tested" in text("--split", "test")


def test_tested_untested_and_older_runs_together():
    write_new_run("tested", 0.8)
    write_new_run("untested", 0.8, model="n", tested=False)
    write_run("older", 0.8, model="o")
    edit("older/metrics.json", fingerprint=read_json("tested/metrics.json")["fingerprint"])
    assert sorted((row["section"], row["split"]) for row in rows()) == [(1, "test"), (1, "test"), (2, "val")]
    assert "With --split val they join the others" in text()
    assert tables(rows("--split", "val")) == [([0], ["m", "n"])]
    assert "Not ranked: older: no val_predictions.csv" in text("--split", "val")


def test_rows_that_trained_on_more_or_less_share_the_table_of_their_test():
    write_new_run("all", 0.8)
    write_new_run("part", 0.7, fraction=0.3)
    write_new_run("final", 0.9, final=True)
    edit("final/metrics.json", val=None, protocol="p, no validation", fingerprint="final")
    assert [(row["section"], row["runs"]) for row in rows()] == [(1, ["all"]), (1, ["part"]), (1, ["final"])]
    assert "Row 3 trained on the validation split too" in text()


def test_draws_of_the_training_share_are_averaged_like_seeds():
    for fraction in (0.3, 1):
        for draw in (0, 1):
            write_new_run(name := f"{fraction}-{draw}", 0.6 + draw / 10 + fraction / 5, fraction=fraction)
            edit(f"{name}/config.yaml", data={"train_fraction": fraction, "train_fraction_seed": draw})
    whole, part = rows()
    assert (whole["runs"], part["settings"]) == (["1-0"], {"data.train_fraction": 0.3})  # With all, no draw differs.
    assert part["test_score"] == pytest.approx((score("0.3-0") + score("0.3-1")) / 2)


def test_a_runs_warning_of_a_leak_reaches_the_table():
    write_run("m", 0.9)
    write_run("n", 0.8, model="n")
    edit("m/metrics.json", notes=["Left out: 7 beats.", *Leaks("val", ["r1"], []).notes()])
    assert "Row 1 came with a warning: The validation score will be too high: the model has seen r1" in text()
    assert "Left out" not in text()


def test_the_same_examples_of_other_patients_are_another_table():
    write_run("m", 0.9)
    write_run("n", 0.8, model="n")
    edit("n/metrics.json", patients={"r0-0": "r0-1"})
    assert [row["section"] for row in rows()] == [1, 2]


def test_a_verdict_from_one_seed_says_so():
    for model, accuracy in (("m", 0.9), ("n", 0.6)):
        write_run(f"{model}0", accuracy, model=model)
    assert ONE_SEED in text()
    for model, accuracy in (("m", 0.9), ("n", 0.6)):
        write_run(f"{model}1", accuracy, model=model, seed=1)
    assert "worse" in text() and ONE_SEED not in text()


def test_a_search_has_a_row_for_each_complete_trial():
    write_sweep(".", "lr", "data.inner_fold", search=True)
    for number, state in enumerate(["complete", "pruned", "complete", "pruned", "running", "failed"]):
        trial = f"trial-00{number}"
        write_json(f"{trial}/trial.json", number=number, state=state, params={})
        for inner in range(1 + (state == "complete")):
            write_new_run(f"{trial}/{inner}", 0.7 + number / 20, inner_fold=inner, tested=False, lr=number)
    write_json("trial-003/1/status.json", state="pruned")
    write_json("trial-005/1/status.json", state="failed", reason="The loss is NaN.")
    assert [(row["trial"], row["settings"], row["inner_folds"]) for row in rows()] == [
        (2, {"lr": 2}, [0, 1]),
        (0, {"lr": 0}, [0, 1]),
    ]
    said = text()
    for words in ("2 pruned trials", "optimistic", "Unfinished: trial-004.", "Failed: trial-005. The loss is NaN."):
        assert words in said
    assert "trial-003" not in said


def test_on_validation_the_correction_is_for_every_pair_since_the_leader_was_chosen_there():
    for model, accuracy in zip("mno", (0.9, 0.8, 0.78), strict=True):
        write_new_run(model, accuracy, model=model)
    alone = [rows("--split", "val", folders=["m", model])[1]["p_value"] for model in "no"]
    together = [row["p_value"] for row in rows("--split", "val")[1:]]
    assert min(together) == pytest.approx(3 * min(alone))
    assert paired.holm([0.04, 0.01], tests=3) == pytest.approx([0.08, 0.03])


def test_columns_choose_among_all_figures():
    predicted = write_run("m", 0.8, lr=0.5)
    edit("m/metrics.json", test=read_json("m/metrics.json")["test"] | {"per_class": {"b": {"auroc": 0.875}}})
    columns = ["--columns", "accuracy,sensitivity,precision_b,auroc_b,lr"]
    expected = [accuracy_score(LABELS, predicted), *recall_score(LABELS, predicted, average=None)]
    expected += [precision_score(LABELS, predicted), 0.875]
    head, _, line = text("--format", "markdown", *columns).splitlines()[2:]
    assert head == "| # | Settings | Accuracy | Sensitivity a | Sensitivity b | Precision b | AUROC b | lr |"
    assert line.endswith(" | ".join(f"{value:.3f}" for value in expected) + " | 0.5 |")
    (row,) = csv.DictReader(io.StringIO(text("--format", "csv", *columns)))
    names = ["accuracy", "sensitivity_a", "sensitivity_b", "precision_b", "auroc_b"]
    assert [float(row[name]) for name in names] == pytest.approx(expected)
    assert row["lr"] == "0.5" and "f1_a" not in row
    assert_refused(ecgnet("compare", ".", "--columns", "acuracy"), "Did you mean accuracy?")


def test_the_data_frame_has_a_row_for_each_configuration(capsys):
    for seed in (0, 1):
        write_run(f"one/{seed}", 0.7, seed=seed)
    write_run("two/0", 0.9, model="n")
    table = frame.compare(["one", Path("two")])
    assert table[["model", "rank", "seeds"]].values.tolist() == [["n", 1, [0]], ["m", 2, [0, 1]]]
    assert table["test_score"].tolist() == pytest.approx([score("two/0"), (score("one/0") + score("one/1")) / 2])
    assert table.attrs["notes"] == [ONE_SEED, "Row 1 lacks seed 1."]
    assert "Row 1 lacks seed 1." in capsys.readouterr().err
    assert len(frame.compare("one")) == 1
