"""The paired bootstrap: every row is scored on the same resamples of records or patients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ecgnet.evaluation import label_metrics, metrics

ALPHA = 0.05
FEWEST_GROUPS = 5


@dataclass(frozen=True)
class Fold:
    groups: np.ndarray  # which of all the records or patients this fold tests
    seeds: Sequence[np.ndarray]  # for each seed, a confusion matrix for each of those groups


def pooled_matrix(folds: Sequence[Fold]) -> np.ndarray:
    """Summed over folds and averaged over seeds."""
    return np.sum([np.mean([seed.sum(0) for seed in fold.seeds], axis=0) for fold in folds], axis=0)


def resampled_scores(
    folds: Sequence[Fold], weights: np.ndarray, scored: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """Seeds are resampled too, so a lucky one does not pass for a better configuration."""
    total = np.zeros((len(weights), *folds[0].seeds[0].shape[1:]))
    for fold in folds:
        drawn = weights if len(fold.groups) == weights.shape[1] else weights[:, fold.groups]
        shares = _seed_shares(len(fold.seeds), len(weights), rng)
        for matrices, share in zip(fold.seeds, shares.T, strict=True):
            total += np.tensordot(drawn, matrices, 1) * share[:, None, None]
    return metrics.mean_f1(total, scored)


def resampled_auroc(
    seeds: Sequence[np.ndarray], label: np.ndarray, weights: np.ndarray, scored: Sequence[int], rng: np.random.Generator
) -> np.ndarray:
    """`(resamples,)`: one fold's macro AUROC, as a mean over resampled seeds.

    Each seed's probabilities and `label` are `(examples, classes)`, and `weights` `(resamples, examples)`.
    """
    areas = [label_metrics.areas(seed[:, scored], label[:, scored], weights)["auroc"] for seed in seeds]
    by_seed = label_metrics.defined_mean(np.array(areas))  # (seeds, resamples)
    return (by_seed.T * _seed_shares(len(seeds), len(weights), rng)).sum(1)


def _seed_shares(seeds: int, resamples: int, rng: np.random.Generator) -> np.ndarray:
    return rng.multinomial(seeds, np.full(seeds, 1 / seeds), resamples) / seeds


def p_value(difference: float, resampled_differences: np.ndarray, groups: int) -> float:
    """Two-sided, by Student's t on the bootstrap's standard error: percentiles cry wolf with few patients."""
    if groups < FEWEST_GROUPS or not np.isfinite(difference) or abs(difference) < 1e-12:
        return 1.0
    error = np.nanstd(resampled_differences) * np.sqrt(groups / (groups - 1))
    return float(2 * stdtr(groups - 1, -abs(difference) / max(error, 1e-12)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Adjusted so that the chance of any false alarm in a table stays at the level of one test."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return adjusted.clip(max=1).tolist()
