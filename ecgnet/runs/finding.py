"""Finds the runs below a folder, such as those of a sweep or a search."""

import os
from pathlib import Path

from ecgnet.errors import EcgnetError, describe
from ecgnet.runs.folder import RunFolder


def runs_below(root: Path) -> list[RunFolder]:
    """Every run in or below `root`, in order of name. The trials that a search has pruned are passed over."""
    found = []
    for parent, folders, files in os.walk(root):
        folders.sort()
        if {"metrics.json", "status.json"} & set(files) or {"config.yaml", ".lock"} <= set(files):
            found.append(RunFolder(Path(parent)))
    return [run for run in found if root == run.path or not _is_pruned(run)]


def why_unfinished(run: RunFolder) -> str:
    """A sentence on why a run has no `metrics.json`."""
    try:
        status = run.read("status.json") if run.has("status.json") else {}
    except EcgnetError as error:
        return describe(error)
    if status.get("state") == "failed":
        return f"It failed: {status.get('reason')}"
    if status.get("state") == "finished":
        return "Its metrics.json is missing. Restore it, or train it again."
    return "It is still running, or was stopped."


def _is_pruned(run: RunFolder) -> bool:
    """A trial is one run, or holds one for each of its seeds and folds."""
    for trial in (run, RunFolder(run.path.parent)):
        try:
            return trial.read("trial.json").get("state") == "pruned"
        except (EcgnetError, OSError):
            continue
    return False
