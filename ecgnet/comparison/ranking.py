"""Gathers runs into rows, and rows that were scored on the same data into ranked sections."""

import itertools
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.comparison import paired
from ecgnet.comparison.loading import FinishedRun, Problem, load_runs
from ecgnet.errors import EcgnetError, some
from ecgnet.evaluation import label_metrics, metrics


@dataclass
class Row:
    """One configuration, over its folds and seeds."""

    runs: list[FinishedRun]
    settings: dict[str, Any] = field(default_factory=dict)  # those that differ within the section
    matrix: np.ndarray = field(default_factory=lambda: np.empty(0))
    pooled_score: float = np.nan
    interval: list[float] = field(default_factory=list)
    difference: float = 0
    p_value: float = np.nan
    verdict: str = "leader"
    ensemble_score: float = np.nan
    auroc: np.ndarray | None = None  # (classes,), with several labels

    @property
    def name(self) -> str:
        return " ".join(f"{key}={_shortened(value)}" for key, value in self.settings.items() if value != _ABSENT)

    def mean(self, figure: str) -> float:
        return float(np.mean([run.figures[figure] for run in self.runs]))

    def spread(self, figure: str) -> float:
        return float(np.std([run.figures[figure] for run in self.runs], ddof=1)) if len(self.runs) > 1 else np.nan

    def by_fold(self) -> list[list[FinishedRun]]:
        ordered = sorted(self.runs, key=lambda run: (run.fold, run.seed))
        return [list(runs) for _, runs in itertools.groupby(ordered, lambda run: run.fold)]


@dataclass(frozen=True)
class Section:
    """The rows that were scored on the same data, the leader first."""

    protocol: str
    classes: tuple[str, ...]
    scored: tuple[str, ...]
    within_patient: bool
    rows: list[Row]

    @property
    def multi_label(self) -> bool:
        return self.rows[0].runs[0].multi_label

    @property
    def folds(self) -> list[int]:
        return sorted({run.fold for run in self.rows[0].runs})

    @property
    def title(self) -> str:
        folds = f"fold{'s' * (len(self.folds) > 1)} {', '.join(map(str, self.folds))}"
        split = min(run.fingerprint for run in self.rows[0].runs)[:6]
        classes = f"macro AUROC of {some(self.classes, 8)}" if self.multi_label else ", ".join(self.classes)
        return f"{self.protocol}; {classes}; {folds}; data {split}"


@dataclass(frozen=True)
class Comparison:
    """What `ecgnet compare` reports."""

    sections: list[Section]
    problems: list[Problem]
    notes: list[str]


_ABSENT = ""


def _shortened(value: Any) -> Any:
    """A search draws numbers of 17 digits. JSON and CSV keep them all."""
    return float(f"{value:.3g}") if isinstance(value, float) and len(repr(value)) > 14 else value


def compare(roots: Sequence[Path], ensemble: bool = False) -> Comparison:
    """Ranks the runs below `roots`. `ensemble` also scores the mean prediction of each row's seeds."""
    runs, problems = load_runs(roots, probabilities=ensemble)
    if not runs and not problems:
        raise EcgnetError(f"There is no run below {some(roots)}. Give a run's or a sweep's folder, or outputs.")
    notes = [f"Not ranked: {run.path} is a debugging run ({run.debugging})." for run in runs if run.debugging]
    runs = [run for run in runs if not run.debugging]
    alike: dict[Any, list[Row]] = defaultdict(list)
    for row in _gather(runs, notes):
        alike[row.runs[0].task, tuple(sorted({run.fingerprint for run in row.runs}))].append(row)
    sections = [Section(*task, rows) for (task, _), rows in alike.items()]  # type: ignore[call-arg]
    for section in sections:
        _name_rows(section.rows)
        section.rows.sort(key=lambda row: (-np.nan_to_num(row.mean("val_score"), nan=-1), row.name))
        if len(section.rows) > 1 and np.isnan(section.rows[0].mean("val_score")):
            notes.append(f"{section.title}: with no validation score, the order is by name and the leader arbitrary.")
        _test_against_leader(section)
        if ensemble:
            for row in section.rows:
                row.ensemble_score = _ensemble_score(row, section)
    return Comparison(sorted(sections, key=lambda section: section.title), problems, notes)


def _gather(runs: Sequence[FinishedRun], notes: list[str]) -> list[Row]:
    rows: dict[Any, list[Row]] = defaultdict(list)
    for run in runs:
        candidates = rows[json.dumps(run.settings, sort_keys=True, default=str), run.task]
        for row in candidates:
            same_fold = [other for other in row.runs if other.fold == run.fold]
            if all(other.fingerprint == run.fingerprint for other in same_fold):
                if twin := next((other for other in same_fold if other.seed == run.seed), None):
                    notes.append(f"{run.path} repeats {twin.path}, and is counted once.")
                else:
                    row.runs.append(run)
                break
        else:
            candidates.append(Row([run]))
    return [row for candidates in rows.values() for row in candidates]


def _name_rows(rows: list[Row]) -> None:
    """A group's own settings are shown only where they differ under one choice of that group.

    The rows of one sweep are named by what it varied, without the tuned settings that follow from that.
    """
    configs = [row.runs[0].settings for row in rows]
    shown = []
    for key in dict.fromkeys(key for config in configs for key in config):
        values: dict[Any, set[str]] = defaultdict(set)
        for config in configs:
            values[config.get(f"choices.{key.partition('.')[0]}")].add(repr(config.get(key)))
        if any(len(found) > 1 for found in values.values()):
            shown.append(key)
    if len({run.path.parent for row in rows for run in row.runs}) == 1:
        swept = [key for key in shown if key in rows[0].runs[0].swept or key == "choices.encoding"]
        if len({repr([config.get(key) for key in swept]) for config in configs}) == len(configs):
            shown = swept
    shown.sort(key=lambda key: (key != "choices.model", not key.startswith("choices.")))
    for row, config in zip(rows, configs, strict=True):
        keys = shown or ["choices.model", "choices.encoding"]
        row.settings = {key.removeprefix("choices."): config.get(key, _ABSENT) for key in keys}


def _test_against_leader(section: Section) -> None:
    scored = [section.classes.index(name) for name in section.scored]
    patients = np.unique([name for runs in section.rows[0].by_fold() for name in runs[0].patients])
    weights, rng = metrics.bootstrap_weights(len(patients)), np.random.default_rng(0)
    resampled = []
    for row in section.rows:
        folds = [
            paired.Fold(np.searchsorted(patients, runs[0].patients), [run.by_patient for run in runs])
            for runs in row.by_fold()
        ]
        row.matrix = paired.pooled_matrix(folds)
        if section.multi_label:
            resampled.append(_score_by_auroc(row, folds, weights, scored, rng))
        else:
            resampled.append(paired.resampled_scores(folds, weights, scored, rng))
            row.pooled_score = float(metrics.mean_f1(row.matrix, scored))
        row.interval = metrics.interval(resampled[-1][: None if len(patients) > 1 else 0])
        row.difference = row.mean("test_score") - section.rows[0].mean("test_score")
    others = section.rows[1:]
    raw = [
        paired.p_value(row.difference, scores - resampled[0], len(patients), _seed_variances(row, section.rows[0]))
        for row, scores in zip(others, resampled[1:], strict=True)
    ]
    for row, adjusted in zip(others, paired.holm(raw), strict=True):
        row.p_value = adjusted
        told_apart = "better on test" if row.difference > 0 else "worse"
        row.verdict = told_apart if adjusted < paired.ALPHA else "cannot tell apart"


def _seed_variances(*rows: Row) -> list[tuple[float, int]]:
    scores = ([[run.figures["test_score"] for run in runs] for runs in row.by_fold()] for row in rows)
    return [term for by_fold in scores for term in paired.seed_variances(by_fold)]


def _score_by_auroc(
    row: Row, folds: Sequence[paired.Fold], weights: np.ndarray, scored: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """Sets the row's scores, and returns their resamples. Two models' probabilities do not pool, so these are means."""
    by_class, resampled = [], []
    for fold, runs in zip(folds, row.by_fold(), strict=True):
        seeds, label = [np.asarray(run.probabilities) for run in runs], runs[0].label
        by_class.append(np.mean([label_metrics.areas(seed, label)["auroc"][0] for seed in seeds], axis=0))
        resampled.append(paired.resampled_auroc(seeds, label, weights[:, fold.groups[runs[0].patient]], scored, rng))
    row.auroc = label_metrics.defined_mean(np.transpose(by_class))
    row.pooled_score = float(label_metrics.defined_mean(np.array(by_class)[:, scored]).mean())
    return np.average(resampled, axis=0, weights=[len(fold.seeds) for fold in folds])


def _ensemble_score(row: Row, section: Section) -> float:
    if all(len(runs) == 1 for runs in row.by_fold()):
        return np.nan
    classes, scored = len(section.classes), [section.classes.index(name) for name in section.scored]
    folds = [(np.mean(np.array([run.probabilities for run in runs]), axis=0), runs[0].label) for runs in row.by_fold()]
    if section.multi_label:
        by_class = np.array([label_metrics.areas(mean, label)["auroc"][0] for mean, label in folds])
        return float(label_metrics.defined_mean(by_class[:, scored]).mean())
    matrices = [
        metrics.confusion(label, np.where(np.isnan(mean[:, 0]), classes, mean.argmax(1)), classes)[0]
        for mean, label in folds
    ]
    return float(metrics.mean_f1(np.sum(matrices, axis=0), scored))
