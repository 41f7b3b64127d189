"""Episodes of atrial fibrillation (AF), from the rhythm model's windows and the timing of the beats.

The model alone takes frequent ectopic beats for AF. Between those, the normal beats keep time, and in AF they do not.
"""

import numpy as np
from scipy.special import logit

from ecgnet.holter.beats import Beats, previous
from ecgnet.inference.results import Window
from ecgnet.signal.arrays import runs_of

SHORTEST_EPISODE_S = 30  # as in the clinical definition

# The log-odds of AF in 30 s, from a logistic regression that `docs/checks.md` describes. They go with `bundled`.
_WINDOW_S = 30
_MODEL_WEIGHT, _IRREGULARITY_WEIGHT, _ECTOPY_WEIGHT, _BIAS = 1.06, 1.37, -1.35, -0.46
_SUREST = 0.98
_CHANGE_COST = 3  # in log-odds, for starting or ending an episode

# Outside AF, an interval mostly repeats one of the three before it.
_REPEAT_CHANCES = (0.55, 0.2, 0.1)
_REPEAT_SPREAD, _AF_SPREAD = 0.03, 0.2  # of the logarithm of the ratio of two intervals


def af_spans(beats: Beats, windows: list[Window]) -> np.ndarray:
    """`(episodes, 2)` in seconds. An episode goes on through unreadable time if there is AF on both sides of it."""
    if not len(beats):
        return np.empty((0, 2))
    readable = [window for window in windows if window.label]
    chances = np.array([window.probabilities["af"] for window in readable]).clip(1 - _SUREST, _SUREST)
    window_of = np.searchsorted([window.start_s for window in readable], beats.seconds, side="right") - 1
    log_odds = (
        _MODEL_WEIGHT * logit(chances)[window_of]
        + _IRREGULARITY_WEIGHT * irregularity(beats)
        + _ECTOPY_WEIGHT * (beats.labels != "N")
        + _BIAS
    )
    runs = runs_of(likeliest_states(log_odds * np.nan_to_num(beats.rr) / _WINDOW_S, _CHANGE_COST))

    # A beat stands for the interval before it. Next to unreadable time, it reaches to the edge of its window.
    broken = np.isnan(beats.rr)
    window_start_s, window_end_s = np.array([(window.start_s, window.end_s) for window in readable])[window_of].T
    last_of_window = np.diff(window_of, append=-1) != 0
    first_of_window = previous(last_of_window, True)
    starts_s = np.where(broken & first_of_window, window_start_s, previous(beats.seconds, 0.0))
    ends_s = np.where(np.append(broken[1:], True) & last_of_window, window_end_s, beats.seconds)
    spans = np.column_stack([starts_s[runs[:, 0]], ends_s[runs[:, 1] - 1]])
    is_cut_short = (runs[:, 0] == 0) | (runs[:, 1] == len(beats))
    return spans[(spans[:, 1] - spans[:, 0] >= SHORTEST_EPISODE_S) | is_cut_short]


def irregularity(beats: Beats) -> np.ndarray:
    """`(beats,)`: the log-likelihood ratio of AF for each normal-to-normal interval, and 0 for the others."""
    known = np.isfinite(beats.nn)
    log_nn = np.log(beats.nn[known])
    ratio = np.full(len(log_nn), 1 - sum(_REPEAT_CHANCES))  # of the likelihood without AF to that with it
    for steps, chance in enumerate(_REPEAT_CHANCES, 1):
        change = log_nn - previous(log_nn, np.inf, steps)
        ratio += chance * _AF_SPREAD / _REPEAT_SPREAD * np.exp(-0.5 * change**2 * (_REPEAT_SPREAD**-2 - _AF_SPREAD**-2))
    evidence = np.zeros(len(beats))
    evidence[known] = -np.log(ratio)
    return evidence


def likeliest_states(log_odds: np.ndarray, change_cost: float) -> np.ndarray:
    """The true or false at each step that gains the most log-odds, less the cost of its changes (Viterbi)."""
    leads, lead = [], 0.0  # by how much the best path that ends in true beats the best that ends in false
    for value in log_odds.tolist():
        lead = min(max(lead, -change_cost), change_cost) + value
        leads.append(lead)
    states, state = [], lead > 0
    for lead in reversed(leads):
        if abs(lead) > change_cost:
            state = lead > 0
        states.append(state)
    return np.array(states[::-1], bool)
