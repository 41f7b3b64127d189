"""Which leads carry a signal when, for a model that can use any of them."""

import itertools
from dataclasses import dataclass

import numpy as np

from ecgnet.inference.quality import LONGEST_BRIDGE_S, is_flat
from ecgnet.preprocessing.pipeline import runs_of

_HELD_S = 2  # of one value
_QUIET_STEP_S, _QUIET_STEPS = 2, 5  # Together they are longer than the pauses of a beating heart.
_QUIET = 0.1  # of the lead's usual swing
_WORTH_A_SPLIT_S = 10


@dataclass(frozen=True)
class Span:
    """Samples `start` to `stop`, in which the leads `rows` are live. They stay live from `first` to `last`."""

    start: int
    stop: int
    rows: np.ndarray
    first: int
    last: int


def live_spans(signal: np.ndarray, fs: float) -> list[Span]:
    """Cuts `(leads, time)` wherever a lead fails or comes back."""
    live = np.array([_is_live(lead, fs) for lead in signal])
    unbroken = live.all(axis=1)
    if unbroken.any():  # Then a lead that only flickers into life is not worth cutting the recording for.
        for row in np.flatnonzero(~unbroken):
            for start, stop in runs_of(live[row]):
                live[row, start:stop] = stop - start >= _WORTH_A_SPLIT_S * fs
    changes = np.flatnonzero(np.diff(live, axis=1).any(axis=0)) + 1
    bounds, spans = [0, *changes.tolist(), signal.shape[1]], []
    for start, stop in itertools.pairwise(bounds):
        rows = np.flatnonzero(live[:, start])
        together = runs_of(np.asarray(live[rows].all(axis=0)))
        first, last = together[np.searchsorted(together[:, 0], start, side="right") - 1].tolist()
        spans.append(Span(start, stop, rows, first, last))
    return spans


def _is_live(lead: np.ndarray, fs: float) -> np.ndarray:
    """`(time,)`: false in a long gap, where one value is held, and where only faint noise is left."""
    present = np.isfinite(lead)
    live = np.ones(len(lead), bool)
    for dead, longest in ((~present, LONGEST_BRIDGE_S * fs), (np.diff(lead, prepend=np.nan) == 0, _HELD_S * fs)):
        runs = runs_of(dead)
        for start, stop in runs[runs[:, 1] - runs[:, 0] > longest]:
            live[start:stop] = False
    step = round(_QUIET_STEP_S * fs)
    whole = len(lead) // step * step
    steps, counted = lead[:whole].reshape(-1, step), live[:whole].reshape(-1, step).all(axis=1)
    if counted.any():
        swing = np.fmax.reduce(steps, axis=1) - np.fmin.reduce(steps, axis=1)
        for start, stop in runs_of(swing < _QUIET * np.median(swing[counted])):
            if stop - start >= _QUIET_STEPS:
                live[start * step : stop * step] = False
    usable = lead[live & present]
    return live if len(usable) and not is_flat(usable, fs) else np.zeros(len(lead), bool)
