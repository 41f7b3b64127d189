"""The released interface to `ecgnet.beats.augment.shapes`."""

from ecgnet.augment import Augment
from ecgnet.beats.augment import are_aami, shape_augmentations
from ecgnet.beats.augment.shapes import AgainstMedian, N, S, V, beats_of, seconds_from_peak, with_beats
from ecgnet.data.batches import Batch
from ecgnet.data.corpus import Corpus

__all__ = ["N", "S", "V", "beats_of", "change_shapes", "has_aami_classes", "seconds_from_peak", "with_beats"]


def has_aami_classes(corpus: Corpus) -> bool:
    """Whether the corpus's first classes are N, S and V."""
    return are_aami(corpus.classes)


def change_shapes(batch: Batch, settings: Augment, corpus: Corpus) -> Batch:
    """Applies the shape augmentations. Anything but beats with a reference passes unchanged."""
    if "median" not in batch:
        return batch
    return AgainstMedian(*shape_augmentations(settings, corpus.classes, corpus.store.fs))(batch)
