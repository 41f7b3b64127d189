"""The rhythm of a recording from its start to its end."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ecgnet.holter.beats import inside
from ecgnet.inference.results import Window
from ecgnet.preprocessing.ecg_check import NO_ORGANISED_RHYTHM

DISORGANISED = "no_organised_rhythm"


@dataclass(frozen=True)
class Episode:
    """A stretch that is `normal`, `af`, `other` or `no_organised_rhythm`. One without a label is unreadable."""

    start_s: float
    end_s: float
    label: str | None
    reason: str | None = None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def timeline(windows: list[Window], af_spans: np.ndarray) -> list[Episode]:
    """The rhythm model's `windows`, with AF in the `(n, 2)` spans and nowhere else."""
    starts = [window.start_s for window in windows]
    edges = np.unique([*starts, windows[-1].end_s, *af_spans.ravel()])
    window_of, in_af = np.searchsorted(starts, edges, side="right") - 1, inside(edges, af_spans)
    episodes: list[Episode] = []
    for number, (start_s, end_s) in enumerate(itertools.pairwise(edges.tolist())):
        window = windows[window_of[number]]
        label = _label(window, in_af[number])
        if episodes and (episodes[-1].label, episodes[-1].reason) == (label, window.reason):
            episodes[-1] = replace(episodes[-1], end_s=end_s)
        else:
            episodes.append(Episode(start_s, end_s, label, window.reason))
    return episodes


def _label(window: Window, in_af: bool) -> str | None:
    if window.label is None:
        return DISORGANISED if (window.reason or "").startswith(NO_ORGANISED_RHYTHM) else None
    if in_af:
        return "af"
    return "other" if window.label == "af" else window.label


def seconds_of(episodes: list[Episode], *labels: str | None) -> float:
    """The total time with any of these labels."""
    return float(sum(episode.duration_s for episode in episodes if episode.label in labels))


def longest(episodes: list[Episode], label: str | None) -> Episode | None:
    """The longest episode with this label, if there is one."""
    return max((each for each in episodes if each.label == label), key=lambda each: each.duration_s, default=None)
