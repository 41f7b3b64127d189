"""The released import path of `ecgnet.beats.simulator`."""

from ecgnet.beats.simulator import *  # noqa: F403
