"""`ecgnet errors` on run folders written by hand, whose answers can be worked out on paper."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from handmade_predictions import write_run
from helpers import assert_refused, ecgnet
from sklearn.metrics import f1_score

from ecgnet.review.held_out import read_held_out
from ecgnet.review.patients import score_patients
from ecgnet.runs.folder import RunFolder


def confusion(held_out):
    return held_out.task.confusion_cells(held_out.label, held_out.predicted)


def listed(*arguments):
    result = ecgnet("errors", *arguments, "--format", "json")
    assert result.code == 0, result.err
    return pd.DataFrame(json.loads(result.out)).set_index("id"), result.err


def test_predictions_are_averaged_over_seeds_and_joined_over_folds():
    write_run("sweep/0", test=[("007", "a", [0.1, 0.9]), ("NA", "b", [0.4, 0.6])], val=[("z", "a", [0.8, 0.2])])
    write_run("sweep/1", test=[("NA", "b", [0.2, 0.8]), ("007", "a", [0.7, 0.3])])
    write_run("sweep/2", test=[("z", "a", [1, 0]), ("w", "b", [0.95, 0.05])])
    table, said = listed("sweep", "sweep/1")
    assert table.suspicion.to_dict() == pytest.approx({"w": 0.95, "007": 0.6, "NA": 0.3, "z": 0.1})
    assert table.index.tolist() == table.record.tolist() == ["w", "007", "NA", "z"]
    assert ("".join(table.label), "".join(table.predicted), table.runs.tolist()) == ("baba", "abba", [1, 2, 2, 2])
    assert "the validation and test predictions of 3 runs" in said
    assert listed("sweep", "--top", 1)[0].index.tolist() == ["w"]

    table, said = listed("sweep", "--split", "val")
    assert table.suspicion.to_dict() == pytest.approx({"z": 0.2})
    assert "the validation predictions of 1 run" in said
    assert "sweep/1: It has no val_predictions.csv" in said.replace("\\", "/")
    assert "spoils the test" not in said


def test_balancing_brings_up_a_rare_class_unless_training_has_done_so():
    rows = [("hidden", "a", [0.7, 0.3]), ("rare", "b", [0.6, 0.4]), *((f"n{n}", "a", [1, 0]) for n in range(8))]
    natural, oversampled = write_run("n", data={"sampling": "natural"}, test=rows), write_run("o", test=rows)
    a, b = 0.9 * (8.7 / 9), 0.1 * 0.4  # each class's share, times its mean probability where it is the label
    balanced = {"hidden": (0.3 / b) / (0.3 / b + 0.7 / a), "rare": (0.6 / a) / (0.4 / b + 0.6 / a)}
    plain = {"rare": 0.6, "hidden": 0.3}
    for arguments, expected in (
        ([natural], balanced),
        ([oversampled], plain),
        ([natural, "--no-balance"], plain),
        ([oversampled, "--balance"], balanced),
    ):
        table, said = listed(*arguments, "--top", 2)
        assert table.index.tolist() == list(expected)
        assert table.suspicion.to_dict() == pytest.approx(expected)
        assert ("more weight to rare classes" in said) == (expected is balanced)


def test_a_class_that_the_data_lacks_does_not_make_everything_suspect():
    run = write_run("run", "abc", test=[("x", "a", [0.9, 0.05, 0.05]), ("y", "b", [0.05, 0.9, 0.05])])
    assert listed(run, "--balance")[0].suspicion.max() < 0.1


def test_the_disputed_class_is_the_prediction_or_else_the_weightiest_other():
    rows = [("x", "a", [0.1, 0.6, 0.3]), ("y", "a", [0.5, 0.3, 0.2]), ("z", "c", [0.1, 0.1, 0.8])]
    run = write_run("run", "abc", test=[*rows, *((f"n{n}", "b", [0, 1, 0]) for n in range(7))])
    assert listed(run, "--balance")[0].disputed[["x", "y"]].tolist() == ["b", "c"]
    assert listed(run, "--no-balance")[0].disputed[["x", "y"]].tolist() == ["b", "b"]


def test_a_class_that_was_never_learnt_gets_a_bounded_weight():
    run = write_run("run", test=[("x", "a", [0.99, 0.01]), ("y", "b", [1, 0])])
    assert listed(run, "--balance")[0].suspicion.to_dict() == pytest.approx({"y": 1, "x": 0.1 / 1.1})


def test_several_labels_go_by_the_class_most_in_doubt_and_the_runs_thresholds():
    rows = [("extra", "a;b", [0.9, 0.2]), ("lacking", "", [0.95, 0.1]), ("fine", "b", [0.1, 0.35])]
    run = write_run("run", thresholds=[0.5, 0.3], test=rows)
    table, _ = listed(run)
    assert table.suspicion.to_dict() == pytest.approx({"lacking": 0.95, "extra": 0.8, "fine": 0.65})
    assert table[["label", "predicted", "disputed"]].to_numpy().tolist() == [
        ["", "a", "a"],
        ["a;b", "a", "b"],
        ["b"] * 3,
    ]
    # One record in three has a, so its odds double.
    assert listed(run, "--balance")[0].suspicion["lacking"] == pytest.approx(38 / 39)
    sizes = {cell.title: cell.members.sum() for cell in confusion(read_held_out([run])).cells if cell.is_mistake}
    assert sizes == {"a, missed": 0, "a, false alarm": 1, "b, missed": 1, "b, false alarm": 0}


def test_missed_and_false_beats_are_scored_and_not_ranked():
    rows = [("r:1", "a", [0.9, 0.1]), ("r:2:missed", "a", ["", ""]), ("r:3", "", [0.2, 0.8]), ("r:4", "b", [0.3, 0.7])]
    table, said = listed(run := write_run("run", test=rows))
    assert table.index.tolist() == ["r:4", "r:1"]
    assert "2 beats that the detector missed or invented" in said
    held_out = read_held_out([run])
    assert [[cell.members.sum() for cell in cells] for _, cells in confusion(held_out).rows] == [
        [1, 0, 1],
        [0, 1, 0],
        [0, 1, 0],
    ]
    assert score_patients(held_out)[0] == pytest.approx(2 / 3)


def test_the_patient_on_whom_the_score_rests_comes_first():
    rng = np.random.default_rng(0)
    record = np.repeat(["100", "201", "202", "232"], 50)
    label = np.where(rng.random(200) < np.where(record == "232", 0.8, 0.1), "b", "a")
    called = np.where(record == "232", label, rng.choice(["a", "b"], 200, p=[0.9, 0.1]))
    rows = [(f"{record[n]}:{n}", label[n], [0.9, 0.1] if called[n] == "a" else [0.1, 0.9]) for n in range(200)]
    run = write_run("run", metrics={"patients": {"202": "201"}}, test=rows)
    whole, patients = score_patients(read_held_out([run]))
    assert whole == pytest.approx(f1_score(label, called, average="macro"))
    assert patients[0].name == "232"
    assert len(patients) == 3
    for patient in patients:
        own = np.char.replace(record, "202", "201") == patient.name
        assert (patient.examples, patient.wrong) == (own.sum(), (label != called)[own].sum())
        assert patient.score == pytest.approx(f1_score(label[own], called[own], average="macro"))
        assert patient.score_of_others == pytest.approx(f1_score(label[~own], called[~own], average="macro"))
    assert ["232", "50", "0", "1.000", f"{patients[0].score_of_others:.3f}"] in map(
        str.split, ecgnet("errors", run).out.splitlines()
    )


ROWS = [("x", "a", [0.6, 0.4]), ("y", "b", [0.3, 0.7])]


def test_runs_that_cannot_be_used_are_named_and_pruned_ones_passed_over():
    write_run("sweep/good", test=ROWS)
    write_run("sweep/control", data={"shuffle_labels": True}, test=ROWS)
    cut = write_run("sweep/cut", test=ROWS) / "predictions.csv"
    cut.write_text("".join(cut.read_text().splitlines(keepends=True)[:2]))
    RunFolder(Path("sweep/broken")).set_status("failed", "Out of memory.")
    RunFolder(Path("sweep/trial-001/seed-0")).set_status("running")
    RunFolder(Path("sweep/trial-001")).write("trial.json", {"state": "pruned"})
    table, said = listed("sweep")
    assert table.runs.tolist() == [1, 1]
    for reason in ("control: It is a control", "broken: It failed: Out of memory.", "has 1 rows, and should have 2"):
        assert reason in said
    assert "trial" not in said


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"test": ROWS, "metrics": {"protocol": "Elsewhere"}}, ["different data", "Elsewhere", "By hand"]),
        ({"test": [("x", "b", [0.6, 0.4])]}, ["different labels to x"]),
    ],
)
def test_runs_on_other_data_or_labels_are_not_averaged(other, words):
    write_run("sweep/0", test=ROWS)
    write_run("sweep/1", **other)
    assert_refused(ecgnet("errors", "sweep"), *words)


def test_refusals():
    Path("empty").mkdir()
    run = write_run("run", test=ROWS)
    assert_refused(ecgnet("errors", "nowhere"), "nowhere is not a folder")
    assert_refused(ecgnet("errors", "empty"), "no run in empty")
    assert_refused(ecgnet("errors", run, "--split", "val"), "no val_predictions.csv", "ecgnet evaluate run=run")
    assert_refused(ecgnet("errors", run, "--top", "0"), "--top 0")
    assert_refused(ecgnet("errors", run, "--data-root", "gone"), "--data-root gone")


def test_names_stay_text_and_a_page_needs_no_signals():
    run = write_run("run", test=[("=1+1", "a", [0.1, 0.9]), ("<img src=x>[b]", "b", [0.3, 0.7])])
    assert listed(run)[0].index[0] == "=1+1"
    assert pd.read_csv(io.StringIO(ecgnet("errors", run, "--format", "csv").out)).id[0] == "'=1+1"
    result = ecgnet("errors", run, "--html", "page.html")
    assert "<img src=x>[b]" in result.out
    page = Path("page.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page
    assert "<img" not in page
    for text in (page, result.err):
        assert "2 examples are not drawn" in text
        assert "no checkpoint" in text
