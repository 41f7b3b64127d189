"""The released interface to `ecgnet.beats.augment.rhythms.SimulatedRhythms`."""

from torch import nn

from ecgnet.augment import Augment
from ecgnet.beats.augment import beat_augmentations
from ecgnet.beats.augment.shapes import AgainstMedian
from ecgnet.data.batches import Batch
from ecgnet.data.corpus import Corpus


class RhythmAugment(nn.Module):
    """Applies `settings.simulated_rhythms` to a batch."""

    def __init__(self, settings: Augment, corpus: Corpus, rr: str) -> None:
        super().__init__()
        only = Augment(simulated_rhythms=settings.simulated_rhythms)
        self.steps = nn.Sequential(*beat_augmentations(only, corpus.classes, corpus.store.fs, rr, has_median=False))

    def forward(self, batch: Batch) -> Batch:
        return AgainstMedian(self.steps)(batch) if "median" in batch else self.steps(batch)
