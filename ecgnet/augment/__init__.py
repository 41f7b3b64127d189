"""Augmentations are modules from a batch to a batch, which run on the training device.

A batch is a dict with the tensor `signal`. Each example in it gets its own random draw. Amplitudes are in the units
of the preprocessed signal.
"""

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
