"""Reads planned batches from the store. Only signals, side features and labels cross the loader."""

from collections.abc import Iterable
from typing import NotRequired, TypedDict

import numpy as np
import torch
from torch.utils.data import DataLoader, Dataset

from ecgnet.data.beats import with_reference
from ecgnet.data.corpus import Corpus, Examples
from ecgnet.data.windows import Cut


class Batch(TypedDict):
    signal: torch.Tensor  # (batch, channels, loaded)
    median: NotRequired[torch.Tensor]  # (batch, leads, loaded), for beats with a reference
    side: torch.Tensor
    label: torch.Tensor
    example: torch.Tensor
    length: int


class Batches(Dataset[Batch]):
    def __init__(self, corpus: Corpus, examples: Examples) -> None:
        self.store, self.examples = corpus.store, examples
        self.reference, self.beat_starts = corpus.reference, corpus.beat_starts
        self._median_beats: dict[tuple[int, int], np.ndarray] = {}

    def __getitem__(self, cut: Cut) -> Batch:
        records = self.examples.record[cut.examples]
        signal = self.store.windows(records, cut.starts, cut.loaded)
        batch = Batch(
            signal=torch.from_numpy(signal),
            side=torch.from_numpy(self.examples.side[cut.examples]),
            label=torch.from_numpy(self.examples.label[cut.examples]),
            example=torch.from_numpy(cut.examples),
            length=cut.length,
        )
        if self.reference != "none":
            medians = np.stack([self._median_beat(record, cut) for record in records.tolist()])
            batch["signal"] = torch.from_numpy(with_reference(signal, medians, self.reference))
            batch["median"] = torch.from_numpy(medians)
        return batch

    def _median_beat(self, record: int, cut: Cut) -> np.ndarray:
        if (record, cut.loaded) not in self._median_beats:
            starts = self.beat_starts[record] - (cut.loaded - cut.length) // 2
            beats = self.store.windows(np.full(len(starts), record), starts, cut.loaded)
            self._median_beats[record, cut.loaded] = np.median(beats, axis=0)
        return self._median_beats[record, cut.loaded]

    def loader(self, cuts: Iterable[Cut], workers: int = 0, pin_memory: bool = False) -> DataLoader[Batch]:
        # With a generator of its own, starting the loader leaves the global random state alone.
        return DataLoader(
            self,
            batch_size=None,
            sampler=cuts,
            num_workers=workers,
            persistent_workers=workers > 0,
            pin_memory=pin_memory,
            generator=torch.Generator(),
        )
