"""Figures from confusion matrices, in NumPy, so that resamples cost little and comparing needs no torch.

A matrix has true classes as rows and one further row and column: beats that a detector invented or missed.
Leading axes are kept, so a stack of matrices gives a stack of figures. An undefined figure is NaN.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

RESAMPLES = 2000
_WEIGHTS_AT_ONCE = 2 * 10**6


def confusion(label: np.ndarray, predicted: np.ndarray, classes: int, group: Any = 0, groups: int = 1) -> np.ndarray:
    """One matrix for each group."""
    size = classes + 1
    cells = (np.asarray(group, dtype=np.int64) * size + label) * size + predicted
    return np.bincount(cells, minlength=groups * size * size).reshape(groups, size, size).astype(float)


def per_class(matrix: np.ndarray) -> dict[str, np.ndarray]:
    """Sensitivity, precision, specificity and F1, each `(..., classes)`."""
    hits = np.diagonal(matrix, axis1=-2, axis2=-1)[..., :-1]
    support, called = matrix.sum(-1)[..., :-1], matrix.sum(-2)[..., :-1]
    others = matrix.sum((-2, -1))[..., None] - support
    return {
        "sensitivity": ratio(hits, support),
        "precision": ratio(hits, called),
        "specificity": ratio(others - called + hits, others),
        "f1": ratio(2 * hits, support + called),
    }


def mean_f1(matrix: np.ndarray, classes: Sequence[int] | slice = slice(None)) -> np.ndarray:
    """Over those of `classes` that occur or are predicted."""
    f1 = per_class(matrix)["f1"][..., classes]
    return ratio(np.nansum(f1, axis=-1), np.isfinite(f1).sum(-1))


def overall(matrix: np.ndarray, scored: Sequence[int]) -> dict[str, np.ndarray]:
    """The score, accuracy and macro F1, each `(...)`."""
    accuracy = ratio(np.trace(matrix, axis1=-2, axis2=-1), matrix.sum((-2, -1)))
    return {"score": mean_f1(matrix, scored), "accuracy": accuracy, "macro_f1": mean_f1(matrix)}


def bootstrap_weights(groups: int, resamples: int = RESAMPLES) -> np.ndarray:
    """How often each resample draws each group."""
    return np.concatenate([np.empty((0, groups)), *weights_in_pieces(groups, resamples)])


def weights_in_pieces(groups: int, resamples: int = RESAMPLES) -> Iterator[np.ndarray]:
    """The rows of `bootstrap_weights`, some at a time. For 20,000 groups, all at once would take a gigabyte."""
    rng, at_once = np.random.default_rng(0), max(1, _WEIGHTS_AT_ONCE // max(1, groups))
    for first in range(0, resamples, at_once):
        rows = min(at_once, resamples - first)
        draws = rng.integers(groups, size=(rows, groups)) + groups * np.arange(rows)[:, None]
        yield np.bincount(draws.ravel(), minlength=rows * groups).reshape(rows, groups).astype(float)


def interval(resampled: np.ndarray) -> list[float]:
    """The 95% percentile interval of the defined values."""
    defined = resampled[np.isfinite(resampled)]
    return np.percentile(defined, [2.5, 97.5]).tolist() if len(defined) else [np.nan, np.nan]


def summarise(by_group: np.ndarray, classes: Sequence[str], scored: Sequence[str]) -> dict[str, Any]:
    """All figures, with 95% intervals from resampling whole groups. One group gives no interval."""
    matrix, indices = by_group.sum(0), [classes.index(name) for name in scored]
    pieces = weights_in_pieces(len(by_group), RESAMPLES * (len(by_group) > 1))
    resampled = np.concatenate([by_group[:0], *(np.tensordot(weights, by_group, 1) for weights in pieces)])
    figures, spreads = per_class(matrix), per_class(resampled)
    size = len(classes) + bool(matrix[-1].any() or matrix[:, -1].any())
    return {
        **{name: float(value) for name, value in overall(matrix, indices).items()},
        "per_class": {
            label: {name: float(values[i]) for name, values in figures.items()} | {"support": int(matrix[i].sum())}
            for i, label in enumerate(classes)
        },
        "intervals": {
            **{name: interval(values) for name, values in overall(resampled, indices).items()},
            "per_class": {
                label: {name: interval(values[:, i]) for name, values in spreads.items()}
                for i, label in enumerate(classes)
            },
        },
        "confusion": matrix[:size, :size].astype(int).tolist(),
        "examples": int(matrix.sum()),
        "groups": len(by_group),
    }


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part / whole`, or NaN where `whole` is 0."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), np.nan)
