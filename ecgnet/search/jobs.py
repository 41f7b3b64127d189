"""Trains one job of a sweep, in whichever process the launcher gives it."""

import contextlib
import multiprocessing
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ecgnet.config import RunPlan
from ecgnet.console import say, without_repeats
from ecgnet.errors import EcgnetError, RunPruned, describe
from ecgnet.runs.folder import RunFolder, without_nan


@dataclass(frozen=True)
class Outcome:
    """How a job ended."""

    state: str  # finished, failed or pruned
    score: float | None = None  # on the validation split
    reason: str = ""

    @classmethod
    def of(cls, metrics: dict[str, Any] | None) -> "Outcome":
        """For a finished run with these metrics."""
        return cls("finished", without_nan((metrics or {}).get("val", {}).get("score")))


@contextlib.contextmanager
def many_jobs() -> Iterator[None]:
    """For a process that runs several jobs: they share their data, and a note is printed once."""
    import ecgnet.training.runner  # noqa: F401, so that the collector can pass over all of it
    from ecgnet.memory import quick_collection
    from ecgnet.training.recipe import sharing_corpora

    with quick_collection(), sharing_corpora(), without_repeats():
        yield


@dataclass(frozen=True)
class JobRunner:
    """What all jobs of one sweep share."""

    sweep_folder: RunFolder
    parallel: int = 1  # jobs on this machine
    arrays: Any = None
    own_log: bool = False  # whether each job's output goes to a file of its own

    def run(self, plan: RunPlan, **options: Any) -> Outcome:
        """Trains, continues or only reads the run. A failure is recorded in its folder. `options` go to `Runner`."""
        from ecgnet.memory import release_memory

        folder = plan.folder
        try:
            if plan.is_finished:
                return Outcome.of(folder.read("metrics.json"))
            return Outcome.of(self._train(plan, options))
        except RunPruned as pruned:
            return Outcome("pruned", reason=str(pruned))
        except Exception as error:
            if not isinstance(error, EcgnetError | OSError):
                say(traceback.format_exc())
            if not folder.has("metrics.json"):  # A finished run that could not be lengthened stays as it is.
                with folder.claim(plan.config):
                    folder.set_status("failed", describe(error))
            return Outcome("failed", reason=describe(error))
        finally:
            release_memory()

    def _train(self, plan: RunPlan, options: dict[str, Any]) -> dict[str, Any] | None:
        from ecgnet.training.hardware import own_gpu
        from ecgnet.training.runner import Runner

        if multiprocessing.get_start_method(allow_none=True) == "loky":  # joblib's, under which no data loader starts
            multiprocessing.set_start_method(None, force=True)
        with own_gpu(self.sweep_folder.path, self.parallel) as gpu:
            runner = Runner(
                plan.config, plan.folder, self.parallel, self.arrays, gpu, brief=not self.own_log, **options
            )
            return runner.finish(overrides=plan.overrides)
