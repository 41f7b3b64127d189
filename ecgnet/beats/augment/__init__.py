"""The augmentations of beats and of runs of beats."""

from ecgnet.beats.augment.choice import are_aami, beat_augmentations, run_augmentations, shape_augmentations

__all__ = ["are_aami", "beat_augmentations", "run_augmentations", "shape_augmentations"]
