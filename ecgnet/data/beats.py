"""The released import path of `ecgnet.beats.features`."""

from ecgnet.beats.features import *  # noqa: F403
