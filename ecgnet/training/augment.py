"""The released import path of `ecgnet.augment`."""

from ecgnet.augment import Augment, uniform

__all__ = ["Augment", "uniform"]
