import csv
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from handmade_runs import LABELS, rows, write_run
from helpers import assert_refused, ecgnet, python, read_json
from sklearn.metrics import f1_score

from ecgnet.comparison.charts import charts
from ecgnet.comparison.ranking import compare
from ecgnet.metrics import class_metrics, paired


def test_rows_go_by_validation_and_show_only_what_differs():
    write_run("1", 0.8, val=0.9, model="leader", lr=1, same=5)
    write_run("2", 0.95, val=0.8, model="lucky", lr=1, same=5)
    write_run("3", 0.8, val=0.7, model="alike", lr=2, same=5)
    write_run("4", 0.6, val=0.6, model="poor", lr=1, same=5)
    assert [(row["settings"], row["verdict"]) for row in rows()] == [
        ({"model": "leader", "lr": 1}, "leader"),
        ({"model": "lucky", "lr": 1}, "better on test"),
        ({"model": "alike", "lr": 2}, "cannot tell apart"),
        ({"model": "poor", "lr": 1}, "worse"),
    ]


def test_folds_and_seeds_are_gathered_pooled_and_ensembled():
    predicted = np.array([[write_run(f"{f}-{s}", 0.7 + 0.2 * f, fold=f, seed=s) for s in range(3)] for f in range(2)])
    shutil.copytree("0-0", "copy")
    scores = [f1_score(LABELS, one, average="macro") for one in predicted.reshape(6, -1)]
    (row,) = rows("--ensemble")
    assert (row["folds"], row["seeds"], len(row["runs"])) == ([0, 1], [0, 1, 2], 6)
    assert (row["test_score"], row["test_score_sd"]) == pytest.approx((np.mean(scores), np.std(scores, ddof=1)))
    assert row["pooled_score"] == pytest.approx(f1_score(np.tile(LABELS, 6), predicted.ravel(), average="macro"))
    assert row["interval"][0] < row["test_score"] < row["interval"][1]
    votes = (predicted.mean(1) > 0.5).ravel()
    assert row["ensemble_score"] == pytest.approx(f1_score(np.tile(LABELS, 2), votes, average="macro"))


def test_other_data_folds_and_protocols_are_never_ranked_together():
    write_run("1", 0.8)
    write_run("2", 0.8, data="relabelled")
    write_run("3", 0.8, model="n", fold=1)
    write_run("4", 0.9, model="o", within=True)
    assert [(row["section"], row["rank"]) for row in rows()] == [(1, 1), (2, 1), (3, 1), (4, 1)]
    assert ecgnet("compare", ".").out.count("WITHIN-PATIENT") == 1


@pytest.mark.parametrize(
    ("file", "content"),
    [
        ("metrics.json", '{"format'),
        ("metrics.json", "{}"),
        ("metrics.json", '{"format_version": 99}'),
        ("config.yaml", "!!python/object/apply:os.mkdir [ran]"),
        ("predictions.csv", "id,record,label,predicted\nr,r,a,a\n"),
        ("predictions.csv", ""),
    ],
)
def test_a_damaged_run_is_named_and_the_rest_go_on(file, content):
    write_run("good", 0.8)
    write_run("bad", 0.8, model="n")
    Path("bad", file).write_text(content)
    result = ecgnet("compare", ".", "--format", "json")
    assert len(json.loads(result.out)) == 1
    assert result.err.startswith("Damaged: bad.")
    assert not Path("ran").exists()


def test_names_stay_text():
    name = "=1+1|<script>[red]$x_"
    write_run("1", 0.8, model=name)
    write_run("2", 0.7)
    assert name in ecgnet("compare", ".", "--html", "page.html").out
    page = Path("page.html").read_text()
    assert "&lt;script&gt;" in page
    assert "|<script" not in page
    assert next(csv.DictReader(io.StringIO(ecgnet("compare", ".", "--format", "csv").out)))["model"] == f"'{name}"
    assert r"=1+1\|\<script\>\[red\]\$x\_" in ecgnet("compare", ".", "--format", "markdown").out


def test_a_real_run_is_read_without_torch(finished_run):
    script = "import sys; from ecgnet.cli.main import main; main(); assert 'torch' not in sys.modules"
    result = python("-c", script, "compare", finished_run, "--format", "json", "--html", "page.html")
    assert result.code == 0, result.err
    (row,), test = json.loads(result.out), read_json(finished_run / "metrics.json")["test"]
    assert [row["test_score"], *row["interval"]] == pytest.approx([test["score"], *test["intervals"]["score"]])


def test_nothing_to_compare():
    assert_refused(ecgnet("compare", "."), "no run below")
    assert_refused(ecgnet("compare", "missing"), "missing is not a folder")


def test_the_table_the_verdict_and_the_chart_go_by_one_quantity():
    """One seed that calls everything b drags down the mean of the scores far more than their pooled score."""
    for seed in range(2):
        write_run(f"steady-{seed}", 0.74, val=0.9, model="steady", seed=seed)
        write_run(f"uneven-{seed}", 1 if seed else LABELS, val=0.8, model="uneven", seed=seed)
    steady, uneven = rows()
    assert uneven["test_score"] < steady["test_score"] < uneven["pooled_score"] + 0.02
    assert uneven["difference"] == pytest.approx(uneven["test_score"] - steady["test_score"])
    assert np.mean(list(uneven["f1"].values())) == pytest.approx(uneven["test_score"])
    assert uneven["verdict"] == "cannot tell apart"
    for axes in charts(compare([Path()]).sections[0]).axes[:3]:
        assert [line.get_ydata()[0] for line in axes.lines[1::2]] == [steady["test_score"], uneven["test_score"]]
        assert [text.get_text() for text in axes.texts] == ["steady", "uneven"]


def alarm_rate(patients, examples, seeds, advantage, luck=0.1):
    """Two models that differ by patient and by seed, and on average by `advantage` alone."""
    rng, weights, alarms = np.random.default_rng(0), class_metrics.bootstrap_weights(patients, 200), 0
    for _ in range(300):
        patient = np.repeat(np.arange(patients), rng.integers(1, 2 * examples, patients))
        label = (rng.random(len(patient)) < rng.beta(1, 3, patients)[patient]).astype(int)
        difficulty, scores, resampled = rng.normal(1.5, 1, patients), [], []
        for skill in (advantage, 0):
            logits = difficulty + skill + rng.normal(0, 0.5, patients) + rng.normal(0, luck * (seeds > 1), (seeds, 1))
            right = rng.random((seeds, len(patient))) < 1 / (1 + np.exp(-logits[:, patient]))
            matrices = [
                class_metrics.confusion(label, np.where(r, label, 1 - label), 2, patient, patients) for r in right
            ]
            scores.append(class_metrics.mean_f1(np.sum(matrices, axis=1)))
            resampled.append(
                paired.resampled_scores([paired.Fold(np.arange(patients), matrices)], weights, [0, 1], rng)
            )
        variances = [term for row in scores for term in paired.seed_variances([row])]
        difference = scores[0].mean() - scores[1].mean()
        alarms += paired.p_value(difference, resampled[0] - resampled[1], patients, variances) < paired.ALPHA
    return alarms / 300


@pytest.mark.parametrize(
    ("patients", "examples", "seeds", "luck"),
    [(500, 1, 1, 0), (22, 100, 1, 0), (8, 100, 1, 0), (22, 100, 3, 0.1), (100, 20, 3, 0.7)],
)
def test_false_alarms_stay_near_five_percent(patients, examples, seeds, luck):
    assert 0.005 < alarm_rate(patients, examples, seeds, 0, luck) < 0.08


def test_a_real_difference_is_found():
    assert alarm_rate(22, 100, 1, advantage=0.7) > 0.8


def test_holms_adjustment():
    assert paired.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])
