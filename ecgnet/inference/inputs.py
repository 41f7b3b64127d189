"""From a recording to the model's inputs, by the steps that training used."""

import itertools
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgnet.classifier import Blueprint
from ecgnet.data.store import InMemory
from ecgnet.data.windows import LONGEST_WHOLE_S
from ecgnet.inference.quality import LONGEST_BRIDGE_S, Stretch, stretches
from ecgnet.io.recording import Recording
from ecgnet.io.source import Source
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import construct
from ecgnet.units import unit_of

TIMELINE_S = 30
SHORTEST_S = 8
_BLOCK_S = 3600  # read at a time


@dataclass(frozen=True)
class Inputs:
    """The windows or beats of one stretch; none if it has a reason."""

    start_s: float
    end_s: float
    reason: str | None
    bridged_s: float
    signals: np.ndarray  # (windows, channels, time)
    side: np.ndarray
    starts_s: np.ndarray
    peaks_s: np.ndarray | None = None


class Cutter:
    """Cuts a recording into a run's inputs, with the preprocessing and the unit that the run was trained with."""

    def __init__(self, config: Mapping[str, Any], blueprint: Blueprint) -> None:
        self.data, self.fs, self.window = config["data"], blueprint.fs, blueprint.window
        self.preprocess = construct(
            Preprocess, "preprocess", config["preprocess"] | {"max_gap_s": 2 * LONGEST_BRIDGE_S}
        )
        self.unit = unit_of(self.data)
        self.by_beat, self.leads = self.unit.labels_beats, self.unit.leads(blueprint.channels)
        self.shortest_s = 3 if self.by_beat else min(SHORTEST_S, round(0.9 * blueprint.typical_length / self.fs, 1))

    def blocks(self, source: Source) -> list[list[int]]:
        """For each read, the bounds of the pieces that are preprocessed alone."""
        if source.length <= LONGEST_WHOLE_S * source.fs:
            return [[0, source.length]]
        step_s = _BLOCK_S if self.by_beat else max(TIMELINE_S, (self.window or 0) / self.fs)
        starts = np.arange(0, source.length - self.shortest_s * source.fs, step_s * source.fs)
        bounds, each = [*starts.round().astype(int).tolist(), source.length], max(1, int(_BLOCK_S // step_s))
        return [bounds[first : first + each + 1] for first in range(0, len(starts), each)]

    def cut(self, source: Source, bounds: list[int]) -> Iterator[Inputs]:
        """The inputs of one of `blocks`, a stretch of unbroken signal at a time."""
        block = source.read(bounds[0], bounds[-1])
        for first, last in itertools.pairwise(bounds):
            signal = block.signal[:, first - bounds[0] : last - bounds[0]]
            for stretch in stretches(signal, source.fs, self.shortest_s, last - first <= LONGEST_WHOLE_S * source.fs):
                yield self._inputs(replace(block, signal=signal[:, stretch.start : stretch.stop]), first, stretch)

    def _inputs(self, recording: Recording, offset: int, stretch: Stretch) -> Inputs:
        start_s, end_s = (offset + stretch.start) / recording.fs, (offset + stretch.stop) / recording.fs
        nothing = np.empty(0)
        empty = Inputs(start_s, end_s, stretch.reason, stretch.bridged / recording.fs, nothing, nothing, nothing)
        if stretch.reason:
            return empty
        signal = self.preprocess(recording)
        found = self.unit.locate(recording, signal, self.fs, self.window)
        if not len(found.examples):
            return replace(empty, reason="no heartbeats were found")
        (cut,) = self.unit.evaluation_cuts(found.examples, self.window, self.fs, batch_size=sys.maxsize)
        arrays = self.unit.reader(InMemory(signal), found.examples, found.beat_starts)(cut)
        return replace(
            empty,
            signals=arrays["signal"],
            side=arrays["side"],
            starts_s=start_s + cut.starts / self.fs,
            peaks_s=None if found.peaks_s is None else start_s + found.peaks_s,
        )
