"""The Lightning callbacks of a run: they keep its history, write its folder, show progress and report results."""

from ecgnet.callbacks.epochs import History, SeedEachEpoch, ValidateLastEpoch
from ecgnet.callbacks.progress import Progress
from ecgnet.callbacks.results import Results
from ecgnet.callbacks.run_folder import RunCheckpoint

__all__ = ["History", "Progress", "Results", "RunCheckpoint", "SeedEachEpoch", "ValidateLastEpoch"]
