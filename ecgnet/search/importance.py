"""Which settings mattered in a search.

Optuna's PED-ANOVA asks how closely the best trials lie together. Among 20 trials, a few do so by chance or because the
sampler drew them near each other, and it then names a setting that did nothing. A regression needs far fewer trials.
"""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

FEWEST_TRIALS = 8


def importance(trials: Sequence[FrozenTrial], ranked: Sequence[FrozenTrial]) -> dict[str, float]:
    """How well each key alone predicts a trial's rank, as shares that sum to 1, the largest first.

    `ranked` are the complete trials, the best first. Pruning has made those alike, so the others count too: a pruned
    trial ranks below them, by how far it came, and a failed one last.
    """
    pruned = [trial for trial in trials if trial.state == TrialState.PRUNED]
    pruned.sort(key=lambda trial: (trial.last_step or 0, trial.value or 0), reverse=True)
    ordered = [*ranked, *pruned, *(trial for trial in trials if trial.state == TrialState.FAIL)]
    if len(ordered) < FEWEST_TRIALS:
        return {}
    keys = dict.fromkeys(key for trial in ordered for key in trial.params)
    explained = {key: _explained([trial.params[key] for trial in ordered if key in trial.params]) for key in keys}
    total = sum(explained.values()) or 1
    return {key: explained[key] / total for key in sorted(explained, key=explained.__getitem__, reverse=True)}


def _explained(values: Sequence[Any]) -> float:
    """The adjusted R² of the trials' ranks on one key, from its values in the order of those ranks.

    A number gets a parabola over the order of its values, which fits a best value inside the range on any scale.
    """
    if all(isinstance(value, Real) for value in values):
        terms = np.vander(np.unique(values, return_inverse=True)[1] / len(values), 3)
    else:
        names = np.array([str(value) for value in values])
        terms = (names[:, None] == np.unique(names)).astype(float)
    rank = np.arange(len(values), dtype=float)
    weights, _, fitted, _ = np.linalg.lstsq(terms, rank)
    if not 1 < fitted < len(values):
        return 0.0
    unexplained = ((terms @ weights - rank) ** 2).sum() / (len(values) - fitted)
    return max(0.0, float(1 - unexplained / rank.var(ddof=1)))
