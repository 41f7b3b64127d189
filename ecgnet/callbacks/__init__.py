"""The Lightning callbacks that make a training a run: its history, folder, console and results."""

from ecgnet.callbacks.epochs import History, SeedEachEpoch, ValidateLastEpoch
from ecgnet.callbacks.progress import Progress
from ecgnet.callbacks.results import Results
from ecgnet.callbacks.run_folder import RunCheckpoint

__all__ = ["History", "Progress", "Results", "RunCheckpoint", "SeedEachEpoch", "ValidateLastEpoch"]
