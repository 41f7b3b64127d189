"""Figures for several labels an example, in NumPy, so that resamples cost little and comparing needs no torch.

Probabilities and 0/1 labels are `(examples, classes)`. An undefined figure is NaN.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgnet.metrics import class_metrics

_RESAMPLES_AT_ONCE = 250


def areas(probabilities: np.ndarray, label: np.ndarray, weights: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """`auroc` and `auprc`, each `(resamples, classes)`. The AUPRC is the average precision.

    `weights` `(resamples, examples)` say how often each resample holds each example. The default is one plain sample.
    """
    weights = np.ones((1, len(label))) if weights is None else weights
    found = np.empty((2, len(weights), label.shape[1]))
    for first in range(0, len(weights), _RESAMPLES_AT_ONCE):
        some = slice(first, first + _RESAMPLES_AT_ONCE)
        by_example = np.ascontiguousarray(weights[some].T)
        for column in range(label.shape[1]):
            found[:, some, column] = _areas_of_class(probabilities[:, column], label[:, column] > 0, by_example)
    return {"auroc": found[0], "auprc": found[1]}


def _areas_of_class(score: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both areas `(resamples,)` for `weights` `(examples, resamples)`, from what lies below each positive case."""
    order = np.argsort(score)
    positives, negatives = order[truth[order]], order[~truth[order]]
    lowest_positives, lowest_negatives = _running_totals(weights[positives]), _running_totals(weights[negatives])
    all_positives, all_negatives = lowest_positives[-1], lowest_negatives[-1]
    below = lowest_negatives[np.searchsorted(score[negatives], score[positives], "left")]
    below_or_tied = lowest_negatives[np.searchsorted(score[negatives], score[positives], "right")]
    pairs_in_order = (weights[positives] * (below + below_or_tied) / 2).sum(0)
    hits = all_positives - lowest_positives[np.searchsorted(score[positives], score[positives], "left")]
    precision = hits / (hits + all_negatives - below).clip(1e-12)
    return (
        class_metrics.ratio(pairs_in_order, all_positives * all_negatives),
        class_metrics.ratio((weights[positives] * precision).sum(0), all_positives),
    )


def _running_totals(weights: np.ndarray) -> np.ndarray:
    """Row `n` is the sum of the first `n` rows."""
    return np.concatenate([np.zeros((1, weights.shape[1])), weights.cumsum(0)])


def defined_mean(values: np.ndarray) -> np.ndarray:
    """The mean over the last axis, without the undefined values."""
    return class_metrics.ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(-1))


def best_thresholds(probabilities: np.ndarray, label: np.ndarray) -> list[float]:
    """For each class the threshold with the highest F1, midway between two probabilities. With no case, one half."""
    thresholds = []
    for score, truth in zip(probabilities.T, label.T > 0, strict=True):
        levels, level = np.unique(score, return_inverse=True)
        called = np.bincount(level)[::-1].cumsum()[::-1]  # from each level up
        hits = np.bincount(level, truth)[::-1].cumsum()[::-1]
        best = int(np.argmax(hits / (called + truth.sum())))
        thresholds.append(float(levels[max(0, best - 1)] + levels[best]) / 2 if truth.any() else 0.5)
    return thresholds


def confusions(label: np.ndarray, predicted: np.ndarray, group: Any = 0, groups: int = 1) -> np.ndarray:
    """`(groups, classes, 3, 3)`: for each class a confusion matrix over its absence and presence."""
    columns = zip(label.T, predicted.T, strict=True)
    return np.stack([class_metrics.confusion(truth, called, 2, group, groups) for truth, called in columns], axis=1)


def per_class(matrices: np.ndarray) -> dict[str, np.ndarray]:
    """Sensitivity, precision, specificity and F1, each `(..., classes)`, from `confusions`."""
    return {name: values[..., 1] for name, values in class_metrics.per_class(matrices).items()}


def summarise(
    probabilities: np.ndarray,
    label: np.ndarray,
    thresholds: np.ndarray,
    group: np.ndarray,
    classes: Sequence[str],
    scored: Sequence[str],
) -> dict[str, Any]:
    """All figures, with 95% intervals from resampling whole groups. `group` numbers each example's, from 0.

    The means are over the `scored` classes that have an AUROC, and `left_out` names the others.
    """
    groups, predicted = int(group.max()) + 1, (probabilities >= thresholds).astype(int)
    by_group = confusions(label, predicted, group, groups)
    sizes, all_right = np.bincount(group), np.bincount(group, (predicted == label).all(1))
    # Row 0 of every figure is the sample itself, and the rest are its resamples.
    resamples = class_metrics.weights_in_pieces(groups, class_metrics.RESAMPLES * (groups > 1))
    pieces, accuracies = [], []
    for weights in itertools.chain([np.ones((1, groups))], resamples):
        pieces.append(per_class(np.tensordot(weights, by_group, 1)) | areas(probabilities, label, weights[:, group]))
        accuracies.append(weights @ all_right / (weights @ sizes))
    figures = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    counted = np.isfinite(figures["auroc"]) & np.isin(classes, scored)
    means = {
        name: defined_mean(np.where(counted, figures[figure], np.nan))
        for name, figure in (("score", "auroc"), ("macro_auprc", "auprc"), ("macro_f1", "f1"))
    }
    means["accuracy"] = np.concatenate(accuracies)
    return {
        **{name: float(values[0]) for name, values in means.items()},
        "per_class": {
            label_name: {name: float(values[0, i]) for name, values in figures.items()}
            | {"threshold": float(thresholds[i]), "support": int(label[:, i].sum())}
            for i, label_name in enumerate(classes)
        },
        "intervals": {
            **{name: class_metrics.interval(values[1:]) for name, values in means.items()},
            "per_class": {
                label_name: {name: class_metrics.interval(values[1:, i]) for name, values in figures.items()}
                for i, label_name in enumerate(classes)
            },
        },
        "left_out": [name for name, counts in zip(classes, counted[0], strict=True) if not counts],
        "confusion": by_group.sum(0)[:, :2, :2].astype(int).tolist(),
        "examples": len(label),
        "groups": groups,
    }
