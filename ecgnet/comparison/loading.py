"""Finds run folders and reads what a comparison needs from them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgnet.errors import EcgnetError, describe
from ecgnet.evaluation import label_metrics, metrics
from ecgnet.io.labels import multi_hot
from ecgnet.io.text import from_cell
from ecgnet.runs.folder import RunFolder, identity


@dataclass(frozen=True)
class Problem:
    """A run that cannot be compared."""

    path: Path
    state: str  # failed, unfinished or damaged
    reason: str


@dataclass(frozen=True)
class FinishedRun:
    """What a comparison needs of one run."""

    path: Path
    settings: dict[str, Any]  # flat, without the fold and the seed
    fold: int
    seed: int
    task: tuple[str, tuple[str, ...], tuple[str, ...], bool]  # protocol, classes, scored, within-patient
    fingerprint: str
    figures: dict[str, float]
    curve: list[tuple[int, float]]  # validation score by epoch
    patients: list[str]
    by_patient: np.ndarray  # a confusion matrix for each; with several labels, one for each class of each
    label: np.ndarray  # of each example
    probabilities: np.ndarray | None
    debugging: str | None = None  # the setting that makes its scores unfit to rank
    patient: np.ndarray | None = None  # of each example, as an index into `patients`
    swept: tuple[str, ...] = ()  # the keys that its sweep varied, as they are named in `settings`

    @property
    def multi_label(self) -> bool:
        return self.label.ndim == 2


def load_runs(roots: Sequence[Path], probabilities: bool = False) -> tuple[list[FinishedRun], list[Problem]]:
    """The runs below `roots`, and those that are failed, unfinished or damaged."""
    runs, problems = [], []
    for path in {found.resolve(): found for root in roots for found in _run_folders(root)}.values():
        folder = RunFolder(path)
        try:
            status = folder.read("status.json") if folder.has("status.json") and not folder.has("metrics.json") else {}
            if folder.has("metrics.json") or status.get("state") == "finished":
                runs.append(_read(folder, probabilities))
            elif status.get("state") == "failed":
                problems.append(Problem(path, "failed", str(status["reason"])))
            else:
                problems.append(Problem(path, "unfinished", "It is still running, or was stopped."))
        except (EcgnetError, OSError) as error:
            problems.append(Problem(path, "damaged", describe(error)))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            reason = f"Its files lack something or disagree ({describe(error)}). Restore it, or train it again."
            problems.append(Problem(path, "damaged", reason))
    return runs, problems


def _run_folders(root: Path) -> Iterator[Path]:
    if not root.is_dir():
        raise EcgnetError(f"{root} is not a folder. Give folders that hold runs, such as outputs.")
    for parent, folders, files in os.walk(root):
        folders.sort()
        if {"metrics.json", "status.json"} & set(files) or {"config.yaml", ".lock"} <= set(files):
            yield Path(parent)


def _read(folder: RunFolder, with_probabilities: bool) -> FinishedRun:
    settings, found = identity(folder.read("config.yaml")), folder.read("metrics.json")
    classes, time = tuple(found["classes"]), found["time"]
    several = found.get("multi_label", False)
    columns = [f"p_{name}" for name in classes] if with_probabilities or several else []
    names = dict.fromkeys(["record", "label", "predicted"], str)
    table = pd.read_csv(
        folder.path / "predictions.csv",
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
    stored = np.array(found["test"]["confusion"])
    if not np.array_equal(by_patient.sum(0)[..., : stored.shape[-1], : stored.shape[-1]], stored):
        raise ValueError("predictions.csv does not give the confusion matrix in metrics.json")
    figures = {
        "val_score": found.get("val", {}).get("score"),
        "test_score": found["test"]["score"],
        "parameters": found["parameters"],
        "training_s": time.get("training_s"),
        "examples_per_s": time["test_examples_per_s"],
    }
    epochs = folder.read("history.json")["epochs"] if folder.has("history.json") else []
    return FinishedRun(
        folder.path,
        settings,
        int(settings.pop("data.fold", 0)),
        int(settings.pop("seed")),
        (str(found["protocol"]), classes, tuple(found["scored"]), bool(found["within_patient"])),
        str(found["fingerprint"]),
        {name: np.nan if value is None else float(value) for name, value in figures.items()},
        [(int(row["epoch"]), float(row["val_score"])) for row in epochs if "val_score" in row],
        patients,
        by_patient,
        label,
        table[columns].to_numpy(np.float64 if several else np.float32) if columns else None,
        found.get("debugging") or ("trainer.fast_dev_run" if settings.get("trainer.fast_dev_run") else None),
        patient,
        _swept_keys(RunFolder(folder.path.parent), settings),
    )


def _swept_keys(sweep: RunFolder, settings: dict[str, Any]) -> tuple[str, ...]:
    try:
        varied = sweep.read("sweep.json")["varied"]
    except (EcgnetError, OSError, KeyError):  # They only shorten the rows' names.
        return ()
    return tuple(f"choices.{key}" if f"choices.{key}" in settings else key for key in varied)
