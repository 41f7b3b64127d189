"""Finds which leads carry an ECG at each time, for a model that can use any of them."""

import itertools
from dataclasses import dataclass

import numpy as np

from ecgnet.inference.quality import is_flat, screen
from ecgnet.preprocessing.ecg_check import REASONS, Fault
from ecgnet.signal.arrays import runs_of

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
    reason: str | None = None  # if no lead is live


def live_spans(signal: np.ndarray, fs: float, faults: np.ndarray | None = None) -> list[Span]:
    """Cuts `(leads, time)` wherever a lead fails or comes back. `faults` are those of `screen`."""
    if faults is None:
        signal, faults = screen(signal, fs, check_ecg=False)
    faults = np.array([_with_flat_parts(lead, own, fs) for lead, own in zip(signal, faults, strict=True)])
    live = faults == Fault.NONE
    unbroken = live.all(axis=1)
    if unbroken.any():  # Then a lead that only flickers into life is not worth cutting the recording for.
        for row in np.flatnonzero(~unbroken):
            for start, stop in runs_of(live[row]):
                live[row, start:stop] = stop - start >= _WORTH_A_SPLIT_S * fs
    joint = faults.max(axis=0) * ~live.any(axis=0)
    changes = np.flatnonzero(np.diff(live, axis=1).any(axis=0) | (np.diff(joint) != 0)) + 1
    bounds, spans = [0, *changes.tolist(), signal.shape[1]], []
    for start, stop in itertools.pairwise(bounds):
        rows = np.flatnonzero(live[:, start])
        together = runs_of(np.asarray(live[rows].all(axis=0)))
        first, last = together[np.searchsorted(together[:, 0], start, side="right") - 1].tolist()
        spans.append(Span(start, stop, rows, first, last, REASONS.get(Fault(joint[start]))))
    return spans


def _with_flat_parts(lead: np.ndarray, faults: np.ndarray, fs: float) -> np.ndarray:
    """The faults `(time,)`, and `FLAT` where only faint noise is left."""
    faults = faults.copy()
    step = round(_QUIET_STEP_S * fs)
    whole = len(lead) // step * step
    steps, counted = lead[:whole].reshape(-1, step), ~faults[:whole].reshape(-1, step).any(axis=1)
    if counted.any():
        swing = np.fmax.reduce(steps, axis=1) - np.fmin.reduce(steps, axis=1)
        for start, stop in runs_of(swing < _QUIET * np.median(swing[counted])):
            if stop - start >= _QUIET_STEPS:
                faults[start * step : stop * step] = Fault.FLAT
    usable = np.isfinite(lead) & (faults != Fault.FLAT)
    if not usable.any():
        faults[faults == Fault.NONE] = Fault.MISSING
    elif is_flat(lead[usable], fs):
        faults[faults != Fault.MISSING] = Fault.FLAT
    return faults
