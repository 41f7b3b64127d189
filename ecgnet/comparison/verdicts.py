"""Gives each row of a section its interval, and its verdict against the leader."""

from collections.abc import Sequence

import numpy as np

from ecgnet.comparison import paired
from ecgnet.comparison.loading import FinishedRun
from ecgnet.comparison.rows import Row, Section
from ecgnet.evaluation import label_metrics, metrics


def judge(section: Section) -> None:
    """Sets the rows' pooled scores, intervals, differences and verdicts."""
    leader, others = section.rows[0], section.rows[1:]
    scored = [section.classes.index(name) for name in section.scored]
    # A patient is drawn once for all folds: validation splits can overlap, and outside data is the same for each.
    patients = np.unique([name for runs in leader.by_examples() for name in runs[0].patients])
    groups = {runs[0].examples: np.searchsorted(patients, runs[0].patients) for runs in leader.by_examples()}
    weights, rng = metrics.bootstrap_weights(len(patients)), np.random.default_rng(0)
    drawn = {examples: weights.take(found, axis=1).astype(np.float32) for examples, found in groups.items()}
    resampled = []
    for row in section.rows:
        folds = []
        for runs in row.by_examples():
            matrices, examples = [run.by_patient for run in runs], runs[0].examples
            folds.append(paired.Fold(groups[examples], matrices, _weight(runs), drawn[examples]))
        row.matrix = paired.pooled_matrix(folds)
        if section.multi_label:
            resampled.append(_score_by_auroc(row, folds, weights, scored, rng))
        else:
            resampled.append(paired.resampled_scores(folds, weights, scored, rng))
            row.pooled_score = float(metrics.mean_f1(row.matrix, scored))
        row.interval = metrics.interval(resampled[-1][: None if len(patients) > 1 else 0])
        row.difference = row.mean(section.score) - leader.mean(section.score)
    raw = []
    for row, scores in zip(others, resampled[1:], strict=True):
        evidence = scores - resampled[0], len(patients), _seed_variances(section, row, leader)
        raw.append(paired.p_value(row.difference, *evidence))
        row.margin = paired.margin(*evidence)
    # On validation data the same scores chose the leader, so any pair of rows could have been the one that is tested.
    tests = len(section.rows) * len(others) // 2 if section.split == "val" else len(others)
    for row, adjusted in zip(others, paired.holm(raw, tests), strict=True):
        row.p_value = adjusted
        told_apart = "better on test" if row.difference > 0 else "worse"
        row.verdict = told_apart if adjusted < paired.ALPHA else "cannot tell apart"


def _weight(runs: Sequence[FinishedRun]) -> int:
    return len({run.cut for run in runs})


def _seed_variances(section: Section, *rows: Row) -> list[tuple[float, int]]:
    terms = []
    for row in rows:
        scores = [[run.figures[section.score] for run in runs] for runs in row.by_examples()]
        terms += paired.seed_variances(scores, [_weight(runs) for runs in row.by_examples()])
    return terms


def _score_by_auroc(
    row: Row, folds: Sequence[paired.Fold], weights: np.ndarray, scored: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """Sets the row's scores, and returns their resamples. Two models' probabilities do not pool, so these are means."""
    by_class, resampled = [], []
    for fold, runs in zip(folds, row.by_examples(), strict=True):
        seeds, label = [np.asarray(run.probabilities) for run in runs], runs[0].label
        by_class.append(np.mean([label_metrics.areas(seed, label)["auroc"][0] for seed in seeds], axis=0))
        resampled.append(paired.resampled_auroc(seeds, label, weights[:, fold.groups[runs[0].patient]], scored, rng))
    row.auroc = label_metrics.defined_mean(np.transpose(by_class))
    row.pooled_score = float(label_metrics.defined_mean(np.array(by_class)[:, scored]).mean())
    return np.average(resampled, axis=0, weights=[fold.weight for fold in folds])


def ensemble_score(row: Row, section: Section) -> float:
    """The score of the mean prediction of each fold's seeds, or NaN with one seed."""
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
