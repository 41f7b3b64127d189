"""Reads a file of predictions into what the bootstrap needs."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgnet.comparison.text_columns import read_text_columns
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
    file = run / FILES[split]
    (record, records), *decisions = read_text_columns(file, ["record", "label", "predicted"])
    owners = [found["patients"].get(name, name) for name in map(from_cell, records)]
    patients = sorted(set(map(sys.intern, owners)))  # A thousand runs then share the names.
    patient = _numbered(owners, patients)[record]
    if several:
        label, predicted = (multi_hot(map(from_cell, cells), classes)[codes] for codes, cells in decisions)
        by_patient = label_metrics.confusions(label, predicted, patient, len(patients))
    else:
        label, predicted = (_numbered(map(from_cell, cells), [*classes, ""])[codes] for codes, cells in decisions)
        by_patient = metrics.confusion(label, predicted, len(classes), patient, len(patients))
    stored = np.array(found[split]["confusion"])
    if not np.array_equal(by_patient.sum(0)[..., : stored.shape[-1], : stored.shape[-1]], stored):
        raise ValueError(f"{FILES[split]} does not give the confusion matrix in metrics.json")
    probabilities = None
    if with_probabilities or several:
        columns = [f"p_{name}" for name in classes]
        probabilities = pd.read_csv(file, usecols=columns)[columns].to_numpy(np.float64 if several else np.float32)
    return Outcomes(patients, by_patient, label, probabilities, patient)


def _numbered(names: Iterable[str], order: list[str]) -> np.ndarray:
    index = {name: number for number, name in enumerate(order)}
    return np.array([index[name] for name in names], np.int16 if len(order) < 2**15 else np.int32)
