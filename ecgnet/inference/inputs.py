"""From a recording to the model's inputs, by the steps that training used."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecgnet.classifier import Blueprint
from ecgnet.data import beats
from ecgnet.data.store import cut
from ecgnet.data.windows import LONGEST_WHOLE_S, covering_starts
from ecgnet.inference.quality import LONGEST_BRIDGE_S, Stretch, stretches
from ecgnet.io.recording import Recording
from ecgnet.io.source import Source
from ecgnet.preprocessing.peaks import detect_peaks
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.preprocessing.rhythm import rhythm_features
from ecgnet.settings import construct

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
    def __init__(self, config: Mapping[str, Any], blueprint: Blueprint) -> None:
        self.data, self.fs, self.window = config["data"], blueprint.fs, blueprint.window
        self.preprocess = construct(
            Preprocess, "preprocess", config["preprocess"] | {"max_gap_s": 2 * LONGEST_BRIDGE_S}
        )
        self.by_beat = self.data.get("kind") == "beat" and self.data.get("unit") != "fragment"
        self.leads = blueprint.channels // (1 + (self.data.get("reference") == "both"))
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
        block = source.read(bounds[0], bounds[-1])
        for first, last in itertools.pairwise(bounds):
            signal = block.signal[:, first - bounds[0] : last - bounds[0]]
            for stretch in stretches(signal, source.fs, self.shortest_s, last - first <= LONGEST_WHOLE_S * source.fs):
                yield self._inputs(replace(block, signal=signal[:, stretch.start : stretch.stop]), first, stretch)

    def _inputs(self, recording: Recording, offset: int, stretch: Stretch) -> Inputs:
        start_s, end_s, nothing = (
            (offset + stretch.start) / recording.fs,
            (offset + stretch.stop) / recording.fs,
            np.empty(0),
        )
        empty = Inputs(start_s, end_s, stretch.reason, stretch.bridged / recording.fs, nothing, nothing, nothing)
        if stretch.reason:
            return empty
        x, peaks, rr = self.preprocess(recording), None, self.data.get("rr", "none")
        length, reference = self.window or x.shape[1], self.data.get("reference", "none")
        if self.by_beat:
            peaks = detect_peaks(recording.signal[0], recording.fs)
            if len(peaks) < 2:
                return replace(empty, reason="no heartbeats were found")
            centres = beats.aligned_peaks(x[0], peaks, self.fs) if reference == "aligned" else peaks
            starts, side = beats.window_starts(centres, self.fs, length), beats.rr_features(peaks, rr)
        else:
            starts = covering_starts(x.shape[1], length)
            side = np.tile(rhythm_features(x[0], self.fs) if rr == "summary" else nothing, (len(starts), 1))
        signals = cut(x.T, starts, length, 0, x.shape[1])
        if reference != "none":
            median = np.median(signals[beats.in_median(starts, self.fs, reference)], axis=0)
            signals = beats.with_reference(signals, median, reference)
        times = {"starts_s": start_s + starts / self.fs, "peaks_s": None if peaks is None else start_s + peaks}
        return replace(empty, signals=signals, side=side.astype(np.float32), **times)
