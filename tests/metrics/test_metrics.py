import numpy as np
import pandas as pd
import pytest
from helpers import read_json
from sklearn import metrics as sklearn

from ecgnet.metrics import class_metrics


def summarise(label, predicted, group, classes="abcd", scored="abc"):
    matrices = class_metrics.confusion(np.array(label), np.array(predicted), len(classes), group, max(group) + 1)
    return class_metrics.summarise(matrices, list(classes), list(scored))


def test_a_runs_figures_equal_scikit_learns_from_its_predictions(finished_run):
    table, test = (
        pd.read_csv(finished_run / "predictions.csv"),
        read_json(finished_run / "metrics.json")["test"],
    )
    pair, classes = (table.label, table.predicted), list(test["per_class"])
    assert 0.3 < test["accuracy"] < 1
    assert test["accuracy"] == pytest.approx(sklearn.accuracy_score(*pair))
    assert test["macro_f1"] == pytest.approx(sklearn.f1_score(*pair, average="macro"))
    assert test["score"] == pytest.approx(sklearn.f1_score(*pair, labels=["normal", "af", "other"], average="macro"))
    assert test["confusion"] == sklearn.confusion_matrix(*pair, labels=classes).tolist()
    for name, ours in test["per_class"].items():
        truth, called = table.label == name, table.predicted == name
        assert ours == pytest.approx(
            {
                "sensitivity": sklearn.recall_score(truth, called),
                "precision": sklearn.precision_score(truth, called) if called.any() else None,
                "specificity": sklearn.recall_score(~truth, ~called),
                "f1": sklearn.f1_score(truth, called),
                "auroc": sklearn.roc_auc_score(truth, table[f"p_{name}"]),
                "support": truth.sum(),
            }
        )


def test_an_absent_class_counts_only_when_it_is_predicted():
    assert summarise([0, 0, 1, 1], [0, 0, 1, 1], [0, 1, 2, 3])["score"] == 1
    assert summarise([0, 0, 1, 1], [0, 0, 1, 2], [0, 1, 2, 3])["score"] == pytest.approx((1 + 2 / 3 + 0) / 3)


def test_missed_and_false_beats_lower_sensitivity_and_precision():
    figures = summarise([0, 0, 0, 0, 2, 1], [0, 0, 2, 2, 0, 1], [0] * 6, "ab", "ab")["per_class"]["a"]
    assert (figures["sensitivity"], figures["precision"], figures["support"]) == (0.5, 2 / 3, 4)


def test_intervals_match_the_binomials_and_resample_whole_patients():
    label, predicted = np.zeros(1000, int), (np.arange(1000) < 200).astype(int)
    error = 1.96 * np.sqrt(0.8 * 0.2 / 1000)
    by_example = summarise(label, predicted, np.arange(1000))["intervals"]["accuracy"]
    assert by_example == pytest.approx([0.8 - error, 0.8 + error], abs=0.004)
    assert summarise(label, predicted, np.arange(1000) // 100)["intervals"]["accuracy"] == [0.5, 1]
    assert np.isnan(summarise(label, predicted, [0] * 1000)["intervals"]["accuracy"]).all()
