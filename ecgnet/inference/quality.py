"""Which part of a signal is fit to classify."""

from dataclasses import dataclass

import numpy as np

from ecgnet.preprocessing.pipeline import runs_of

LONGEST_BRIDGE_S = 1.0
_FLAT_S = 0.5


@dataclass(frozen=True)
class Stretch:
    """Samples `start` to `stop` of a signal, with no long gap."""

    start: int
    stop: int
    reason: str | None = None  # why it gets no diagnosis
    bridged: int = 0  # samples


def stretches(signal: np.ndarray, fs: float, shortest_s: float, judge_whole: bool = True) -> list[Stretch]:
    """Cuts `(leads, time)` at its long gaps, across which a line would pass for a pause of the heart."""
    missing, length = ~np.isfinite(signal).all(axis=0), signal.shape[1]
    if judge_whole and missing.mean() > 0.5:
        return [Stretch(0, length, f"{missing.mean():.0%} of the samples are missing")]
    gaps = runs_of(missing)
    bounds = np.unique([0, *gaps[gaps[:, 1] - gaps[:, 0] > LONGEST_BRIDGE_S * fs].ravel(), length]).tolist()
    found = []
    for start, stop in zip(bounds, bounds[1:], strict=False):  # noqa: RUF007
        lost, reason = int(missing[start:stop].sum()), None
        if lost > (stop - start) / 2:
            reason = "the samples are missing"
        elif stop - start < round(shortest_s * fs):
            reason = f"{(stop - start) / fs:.1f} s of unbroken signal is too short; the model needs {shortest_s:g} s"
        elif any(is_flat(lead[~missing[start:stop]], fs) for lead in signal[:, start:stop]):
            reason = "the signal is flat"
        found.append(Stretch(start, stop, reason, 0 if reason else lost))
    return found


def is_flat(lead: np.ndarray, fs: float) -> bool:
    """Mostly still, or never further than a converter's last bit from still."""
    lengths = np.diff(runs_of(np.diff(lead) == 0)).ravel()
    few_levels = len(np.unique(lead[:: max(1, len(lead) // 2000)])) <= 3
    return few_levels or lengths[lengths > _FLAT_S * fs].sum() > len(lead) / 2
