"""Reads a file of predictions into what the bootstrap needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgnet.evaluation import label_metrics, metrics
from ecgnet.io.labels import multi_hot
from ecgnet.io.text import from_cell

FILES = {"test": "predictions.csv", "val": "val_predictions.csv"}


@dataclass(frozen=True)
class Outcomes:
    """One split's predictions. `FinishedRun` has the same fields."""

    patients: list[str]
    by_patient: np.ndarray
    label: np.ndarray
    probabilities: np.ndarray | None
    patient: np.ndarray


def read_outcomes(run: Path, split: str, found: dict[str, Any], with_probabilities: bool) -> Outcomes:
    """`found` is the run's `metrics.json`, whose confusion matrix the predictions must give."""
    classes, several = tuple(found["classes"]), found.get("multi_label", False)
    columns = [f"p_{name}" for name in classes] if with_probabilities or several else []
    names = dict.fromkeys(["record", "label", "predicted"], str)
    table = pd.read_csv(
        run / FILES[split],
        usecols=[*names, *columns],
        dtype=names,
        keep_default_na=False,
        na_values={column: [""] for column in columns},
    )

    def numbered(column: str, order: list[str], rename: dict[str, str]) -> np.ndarray:
        index, (codes, cells) = {name: number for number, name in enumerate(order)}, table[column].factorize()
        return np.array([index[rename.get(name, name)] for name in map(from_cell, cells)], np.int32)[codes]

    patients = sorted({found["patients"].get(name, name) for name in map(from_cell, table["record"].unique())})
    patient = numbered("record", patients, found["patients"])
    if several:
        label, predicted = (multi_hot(map(from_cell, table[column]), classes) for column in ("label", "predicted"))
        by_patient = label_metrics.confusions(label, predicted, patient, len(patients))
    else:
        label, predicted = (numbered(column, [*classes, ""], {}) for column in ("label", "predicted"))
        by_patient = metrics.confusion(label, predicted, len(classes), patient, len(patients))
    stored = np.array(found[split]["confusion"])
    if not np.array_equal(by_patient.sum(0)[..., : stored.shape[-1], : stored.shape[-1]], stored):
        raise ValueError(f"{FILES[split]} does not give the confusion matrix in metrics.json")
    probabilities = table[columns].to_numpy(np.float64 if several else np.float32) if columns else None
    return Outcomes(patients, by_patient, label, probabilities, patient)
