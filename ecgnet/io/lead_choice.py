"""Which of a file's channels is the ECG, by their names and by how they look."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.preprocessing.ecg_check import FEWEST_BEATS, Fault, beat_share, find_faults
from ecgnet.signal.lead_names import names_bookkeeping, names_ecg, other_signal

if TYPE_CHECKING:
    from ecgnet.io.source import Lead

_EXCERPTS, _EXCERPT_S = 6, 20
_LOWEST_FS, _HIGHEST_FS = 40, 20_000
_CLEAR = 0.6  # the share of a channel that shows beats
_NEARLY_AS_GOOD = 0.3


def ecg_score(lead: "Lead", fs: float | None) -> float:
    """From 0 to 1: the share of a channel that shows heartbeats. A long one is judged by a few excerpts."""
    rate = lead.fs or fs or 0
    shares = [beat_share(excerpt, rate) for excerpt in _excerpts(lead, rate)]
    return float(np.mean(shares)) if shares else 0.0


def likeliest_ecg(name: str, ranked: Sequence["Lead"], fs: float | None, setting: str) -> "Lead":
    """The first of `ranked` that is an ECG, or else the first that may be one. If it is unclear, the user is asked."""
    candidates = [lead for lead in ranked if not other_signal(lead.name, lead.unit)] or list(ranked[:1])
    if len(candidates) == 1:
        return candidates[0]
    named = [lead for lead in candidates if names_ecg(lead.name) and not names_bookkeeping(lead.name)]
    for lead in named:
        if ecg_score(lead, fs) >= FEWEST_BEATS:
            return lead
    scored = [(lead, ecg_score(lead, fs)) for lead in candidates if lead not in named]
    passing = [(lead, score) for lead, score in scored if score >= FEWEST_BEATS]
    if not passing:
        fallback = named or sorted(candidates, key=lambda lead: names_bookkeeping(lead.name))
        return next((lead for lead in fallback if _may_fibrillate(lead, fs)), fallback[0])
    best = max(score for _, score in passing)
    if named:
        doubt = f"{named[0].name} is named as an ECG, but only {passing[0][0].name} looks like one"
    elif best < _CLEAR and len(passing) > 1:
        doubt = f"{' and '.join(lead.name for lead, _ in passing[:4])} each look a little like an ECG"
    else:
        return next(lead for lead, score in passing if score >= best - _NEARLY_AS_GOOD)
    raise EcgnetError(f"{name}: it is unclear which lead to use, since {doubt}. Choose one with {setting}.")


def _may_fibrillate(lead: "Lead", fs: float | None) -> bool:
    rate = lead.fs or fs or 0
    return any(Fault.DISORGANISED in find_faults(excerpt[None], rate) for excerpt in _excerpts(lead, rate))


def _excerpts(lead: "Lead", fs: float) -> list[np.ndarray]:
    """Excerpts spread evenly over the channel, without constant ones. An implausible sampling rate gives none."""
    if not _LOWEST_FS <= fs <= _HIGHEST_FS or not lead.length:
        return []
    length = round(_EXCERPT_S * fs)
    if lead.length <= _EXCERPTS * length:
        spans = [(0, lead.length)]
    else:
        spans = [(start, start + length) for start in np.linspace(0, lead.length - length, _EXCERPTS, dtype=int)]
    excerpts = [np.asarray(lead.read(int(start), int(stop)), float) for start, stop in spans]
    return [excerpt for excerpt in excerpts if np.fmax.reduce(excerpt) > np.fmin.reduce(excerpt)]
