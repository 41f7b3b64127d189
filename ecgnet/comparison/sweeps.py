"""What a sweep's folder says about the runs in it."""

import re
from dataclasses import dataclass
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.runs.folder import RunFolder

_TRIAL = re.compile(r"trial-(\d+)")


@dataclass(frozen=True)
class Sweep:
    """A folder with a `sweep.json`."""

    path: Path
    varied: tuple[str, ...]
    fixed: tuple[str, ...]  # the overrides that all jobs share, as `key=value`
    search: bool


@dataclass(frozen=True)
class Trial:
    """One set of searched values. Its folder is a run, or holds one for each averaged fold and seed."""

    path: Path
    number: int
    state: str  # running, complete, pruned or failed


def sweep_of(run: Path) -> Sweep | None:
    """The sweep that a run's folder lies in."""
    path = run.resolve().parent
    if _TRIAL.fullmatch(path.name) and not (path / "sweep.json").exists():
        path = path.parent
    try:
        found = RunFolder(path).read("sweep.json")
        fixed = tuple(map(str, found.get("fixed", {}).values()))
        return Sweep(path, tuple(map(str, found["varied"])), fixed, bool(found.get("search")))
    except (EcgnetError, OSError, KeyError, TypeError, AttributeError):  # Its runs then count as single ones.
        return None


def trial_of(run: Path) -> Trial | None:
    """The trial that a run belongs to."""
    for path in (run, run.parent if run.parent.name else run.resolve().parent):
        if (path / "trial.json").is_file():
            found = RunFolder(path).read("trial.json")
            return Trial(path, int(found["number"]), str(found["state"]))
    return None


def trial_number(run: Path) -> int | None:
    """The number in the folder's name, which the evaluated copy of a search has too."""
    path = run.resolve()
    named = _TRIAL.fullmatch(path.name) or _TRIAL.fullmatch(path.parent.name)
    return int(named[1]) if named else None
