"""Every figure that a row has, by name."""

from typing import Any

import numpy as np

from ecgnet.comparison.rows import Row, Section
from ecgnet.metrics import label_metrics
from ecgnet.task.base import stored_figure

BY_CLASS = ("f1", "sensitivity", "precision", "specificity", "auroc", "auprc")


def measures(row: Row, section: Section) -> dict[str, Any]:
    """A row's figures on its section's split. Those of `BY_CLASS` have a value for each class. Undefined is NaN."""
    by_class = _from_matrices(row, section) | {"auroc": _from_summaries(row, section, "auroc")}
    if row.auroc is not None:
        by_class |= {"auroc": row.auroc, "auprc": _from_summaries(row, section, "auprc")}
    return {
        "val_score": row.mean("val_score"),
        "val_score_sd": row.spread("val_score"),
        "test_score": row.mean("test_score"),
        "test_score_sd": row.spread("test_score"),
        "pooled_score": row.pooled_score,
        "interval": row.interval,
        "ensemble_score": row.ensemble_score,
        **_overall(row, section),
        "macro_auroc": float(label_metrics.defined_mean(by_class["auroc"][section.task.scored_indices])),
        **{
            name: dict(zip(section.classes, by_class[name].tolist(), strict=True))
            for name in BY_CLASS
            if name in by_class
        },
        "parameters": round(row.mean("parameters")),
        "training_s": row.mean("training_s"),
        "examples_per_s": row.mean("examples_per_s"),
        "difference": row.difference,
        "p_value": row.p_value,
        "verdict": row.verdict,
    }


def _overall(row: Row, section: Section) -> dict[str, float]:
    confusions = np.array([run.by_patient.sum(0) for run in row.runs])
    place = {run.path: number for number, run in enumerate(row.runs)}

    def mean(by_run: np.ndarray) -> float:
        return row.mean_of(lambda run: by_run[place[run.path]])

    figures = section.task.overall(confusions, [run.summary for run in row.runs])
    return {name: mean(by_run) for name, by_run in figures.items()}


def _from_matrices(row: Row, section: Section) -> dict[str, np.ndarray]:
    """The mean over the runs. Folds with different examples are pooled instead, since one may lack a rare class."""
    matrices = [run.by_patient.sum(0) for run in row.runs] if len(row.by_examples()) == 1 else [row.matrix]
    figures = section.task.per_class(np.array(matrices))
    return {name: label_metrics.defined_mean(values.T) for name, values in figures.items()}


def _from_summaries(row: Row, section: Section, figure: str) -> np.ndarray:
    """`(classes,)`: the mean over the folds that have the class. Two models' probabilities do not pool."""
    by_fold = []
    for runs in row.by_fold():
        stored = [run.summary.get("per_class", {}) for run in runs]
        values = [stored_figure([each.get(name, {}) for each in stored], figure) for name in section.classes]
        by_fold.append(label_metrics.defined_mean(np.array(values)))
    return label_metrics.defined_mean(np.transpose(by_fold))
