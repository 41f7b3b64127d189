"""What a prediction says."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

AF_CLASSES = ("af", "afib")


@dataclass(frozen=True)
class Window:
    """A stretch of the recording, or a beat. Without a diagnosis it has a reason."""

    start_s: float
    end_s: float
    label: str | None
    probabilities: dict[str, float]
    reason: str | None = None
    peak_s: float | None = None
    sample: int | None = None  # of the peak, counted from 0 at the recording's own rate


@dataclass(frozen=True)
class Episode:
    """Consecutive windows with one label."""

    start_s: float
    end_s: float
    label: str | None


@dataclass(frozen=True)
class Prediction:
    """The result for one recording. Without a diagnosis, `label` is None and `reason` says why."""

    label: str | None = None
    probabilities: dict[str, float] = field(default_factory=dict)
    reason: str | None = None
    leads: list[str] = field(default_factory=list)
    fs: float | None = None
    duration_s: float | None = None
    af_burden: float | None = None  # the share of the classified time
    beats: dict[str, int] | None = None
    notes: list[str] = field(default_factory=list)
    episodes: list[Episode] = field(default_factory=list)
    windows: list[Window] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return vars(self) | {name: [vars(item) for item in vars(self)[name]] for name in ("episodes", "windows")}


def labelled(classes: Sequence[str], probabilities: np.ndarray) -> tuple[str, dict[str, float]]:
    """The likeliest class, and the probabilities `(classes,)` by name."""
    return classes[int(probabilities.argmax())], dict(zip(classes, probabilities.tolist(), strict=True))


def merge_episodes(windows: Sequence[Window]) -> list[Episode]:
    """Joins neighbouring windows that have the same label."""
    episodes: list[Episode] = []
    for window in windows:
        if episodes and episodes[-1].label == window.label and window.start_s <= episodes[-1].end_s:
            episodes[-1] = Episode(episodes[-1].start_s, window.end_s, window.label)
        else:
            episodes.append(Episode(window.start_s, window.end_s, window.label))
    return episodes


def af_burden(episodes: Sequence[Episode], classes: Sequence[str]) -> float | None:
    """The share of the classified time that is AF, or None if the model has no such class."""
    seconds = [(episode.label.casefold(), episode.end_s - episode.start_s) for episode in episodes if episode.label]
    if not seconds or not any(name.casefold() in AF_CLASSES for name in classes):
        return None
    return sum(time for label, time in seconds if label in AF_CLASSES) / sum(time for _, time in seconds)
