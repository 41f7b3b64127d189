"""Scores every run of a sweep, into a folder that is laid out as the sweep is."""

import contextlib
import shutil
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe, some
from ecgnet.io.atomic import write_atomically
from ecgnet.memory import release_memory
from ecgnet.runs.checkpoint import BUNDLED_RUNS
from ecgnet.runs.finding import runs_below, why_unfinished
from ecgnet.runs.folder import FORMAT_VERSION, PREDICTION_FILES, RunFolder, differences

Scorer = Callable[[str, RunFolder], Mapping[str, Any]]
_REQUEST = "evaluation.json"


def runs_of_sweep(run: str) -> list[RunFolder]:
    """The trained runs below the folder `run`. There are none if it is one run, a checkpoint or a bundled model."""
    root = RunFolder(Path(run).expanduser())
    if run in BUNDLED_RUNS or root.has("config.yaml") or root.has("checkpoints"):
        return []
    return [found for found in runs_below(root.path) if not _is_evaluation(found)]


def rescore_sweep(sweep: Path, output: RunFolder, score: Scorer, request: Mapping[str, Any]) -> dict[Path, str]:
    """Calls `score(run, folder)` for each run that `output` has no scores of yet. Returns the reason for each failure.

    `request` holds the settings of the evaluation, which must be the same to continue it.
    """
    runs, failures = runs_of_sweep(str(sweep)), {}
    request = {**request, "run": str(sweep.resolve())}
    _check_holds(output, request)
    with output.locked():
        _check_holds(output, request)  # Another process may have had the lock.
        output.write(_REQUEST, {"format_version": FORMAT_VERSION, "settings": request})
        for number, run in enumerate(runs, 1):
            name = run.path.relative_to(sweep)
            say(f"\nRun {number} of {len(runs)}: {name}")
            folder = RunFolder(output.path / name)
            _copy_descriptions(sweep, output.path, name)
            if _is_scored(run, folder):
                say("Already scored.")
            elif reason := _try_to_score(run, folder, score):
                say(f"Not scored: {reason}")
                failures[name] = reason
    return failures


def _is_evaluation(run: RunFolder) -> bool:
    with contextlib.suppress(EcgnetError, OSError):
        return run.has("trained.yaml") or "run" in run.read("config.yaml")
    return False


def _check_holds(output: RunFolder, request: Mapping[str, Any]) -> None:
    """Passes if the folder is empty, or holds this evaluation, or one that has scored nothing."""
    holds_runs = output.has("sweep.json") or output.has("config.yaml") or runs_below(output.path)
    if (holds_runs and not output.has(_REQUEST)) or any(output.path.rglob("*.ckpt")):
        raise EcgnetError(f"{output.path} already holds runs. Choose another hydra.run.dir.")
    if not output.has(_REQUEST):
        return
    stored = output.read(_REQUEST).get("settings", {})
    changed = differences(stored, request)
    if (old := stored.get("data.root")) != (new := request.get("data.root")):  # Here it may name other data.
        changed["data.root"] = old, new
    if changed and any(output.path.rglob("metrics.json")):
        listed = (f"{key} was {old}, now {new}" for key, (old, new) in changed.items())
        raise EcgnetError(
            f"{output.path} holds another evaluation ({some(listed)}). "
            "Choose another hydra.run.dir, or repeat its settings to continue it."
        )


def _copy_descriptions(sweep: Path, output: Path, name: Path) -> None:
    """The files from which `compare` names a row, at each level from the sweep down to the run."""
    for level in (name, *name.parents):
        for file in (level / "sweep.json", level / "trial.json"):
            if (sweep / file).is_file():
                write_atomically(output / file, (sweep / file).read_bytes())


def _is_scored(run: RunFolder, folder: RunFolder) -> bool:
    """A run that has been trained further since is scored again."""
    scores = folder.path / "metrics.json"
    return scores.is_file() and not (run.best.is_file() and run.best.stat().st_mtime_ns > scores.stat().st_mtime_ns)


def _try_to_score(run: RunFolder, folder: RunFolder, score: Scorer) -> str | None:
    """Returns the reason if it fails, which it also writes to the folder's `status.json`."""
    _clear(folder)
    try:
        if not run.has("metrics.json"):
            raise EcgnetError(f"Its training has not finished. {why_unfinished(run)}")
        say(f"Test score {score(str(run.path), folder)['test']['score']:.3f}")
        return None
    except Exception as error:  # The user's own classes can fail in any way.
        if not isinstance(error, EcgnetError | OSError):
            say(traceback.format_exc())
        with contextlib.suppress(EcgnetError, OSError):
            folder.write("trained.yaml", run.read("config.yaml"))
        folder.set_status("failed", describe(error))
        return describe(error)
    finally:
        release_memory()


def _clear(folder: RunFolder) -> None:
    """Removes what an earlier attempt wrote, `metrics.json` first since it marks the scores as whole."""
    for name in ("metrics.json", "status.json", *PREDICTION_FILES.values(), "split.json"):
        (folder.path / name).unlink(missing_ok=True)
    shutil.rmtree(folder.path / "figures", ignore_errors=True)
    (folder.path / "config.yaml").unlink(missing_ok=True)
