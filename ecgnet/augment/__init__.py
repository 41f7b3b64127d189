"""Augmentation is a list of small modules, each from a batch to a batch, run on the training device."""

from ecgnet.augment.base import Augmentation, uniform
from ecgnet.augment.images import Mirror, Shift
from ecgnet.augment.recorded_noise import RecordedNoise
from ecgnet.augment.settings import Augment
from ecgnet.augment.signals import BaselineWander, CropAndStretch, Gain, Polarity, SignalDropout, WhiteNoise

__all__ = [
    "Augment",
    "Augmentation",
    "BaselineWander",
    "CropAndStretch",
    "Gain",
    "Mirror",
    "Polarity",
    "RecordedNoise",
    "Shift",
    "SignalDropout",
    "WhiteNoise",
    "uniform",
]
