"""Runs of one value, which a device writes when it has no samples to give. They are no pause of the heart."""

import numpy as np

from ecgnet.signal.arrays import runs_of

SHORTEST_HOLD_S = 0.5
_SHORTEST_JUMP_S = 0.04
_LONGEST_CLIPPING_S = 1
_LONGEST_REST_S = 10
_RESTS_IN_A_PAUSE = 15
_SLOWEST_BEAT_S = 3


def find_dropouts(lead: np.ndarray, fs: float) -> np.ndarray:
    """The first sample of each dropout in a raw lead `(time,)` and the one after its last, as rows."""
    runs = runs_of(lead[1:] == lead[:-1]) + np.array([0, 1])
    runs = runs[runs[:, 1] - runs[:, 0] > max(2, _SHORTEST_JUMP_S * fs)]
    if not len(runs):
        return runs
    seconds, values = (runs[:, 1] - runs[:, 0]) / fs, lead[runs[:, 0]]
    at_an_end = (runs[:, 0] == 0) | (runs[:, 1] == len(lead))
    longest_s = _longest_rest_s(seconds, len(lead) / fs)
    held = seconds > np.where(at_an_end, min(longest_s, _SLOWEST_BEAT_S), longest_s)
    clipped = ((values == np.nanmin(lead)) | (values == np.nanmax(lead))) & (seconds <= _LONGEST_CLIPPING_S)
    return runs[(held & ~clipped) | _is_off_the_signal(lead, runs, fs)]


def _longest_rest_s(holds_s: np.ndarray, duration_s: float) -> float:
    """How long the baseline itself may hold one value.

    A coarse converter's holds one after every beat, and so all through a true pause. A fine converter's never does.
    """
    beats = max(3, int((duration_s - holds_s[holds_s > _SLOWEST_BEAT_S].sum()) / _SLOWEST_BEAT_S))
    usual_s = np.sort(holds_s)[-beats] if len(holds_s) >= beats else 0
    return float(np.clip(_RESTS_IN_A_PAUSE * usual_s, SHORTEST_HOLD_S, _LONGEST_REST_S))


def _is_off_the_signal(lead: np.ndarray, runs: np.ndarray, fs: float) -> np.ndarray:
    """Whether each run is entered and left by a leap far greater than a beat, as zeros are among offset counts."""
    values, leaps = lead[runs[:, 0]], np.full(len(runs), np.inf)
    for beside in (runs[:, 0] - 1, runs[:, 1]):
        inside = (beside >= 0) & (beside < len(lead))
        leaps[inside] = np.minimum(leaps[inside], np.abs(lead[beside[inside]] - values[inside]))
    step = round(_SLOWEST_BEAT_S * fs / 2)
    swings = np.ptp(lead[: len(lead) // step * step].reshape(-1, step), axis=1)
    swings = swings[swings > 0]
    return leaps > 1.5 * np.percentile(swings, 25) if len(swings) else np.zeros(len(runs), bool)
