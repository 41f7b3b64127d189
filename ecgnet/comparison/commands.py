"""The command that trains a row again."""

import json
import re
import shlex
from typing import Any

from ecgnet.comparison.loading import FinishedRun, setting_key
from ecgnet.comparison.rows import Row
from ecgnet.errors import EcgnetError
from ecgnet.runs.folder import RunFolder, is_execution_key


def command_of(row: Row) -> str | None:
    """For a POSIX shell, over the row's folds and seeds. It is `None` if the runs do not tell."""
    if {"ensemble", "extended_after"} & row.runs[0].settings.keys():  # These took several commands.
        return None
    for run in row.runs:
        if (overrides := _typed(run)) is not None or (overrides := _from_sweep(run)) is not None:
            return shlex.join(["ecgnet", "train", *_for_row(overrides, run, row)])
    return None


def _typed(run: FinishedRun) -> list[str] | None:
    if run.origin.trained is None:
        return None
    try:
        return [str(word) for word in RunFolder(run.origin.trained).read("command.json")["overrides"]]
    except (EcgnetError, OSError, KeyError, TypeError):
        return None


def _from_sweep(run: FinishedRun) -> list[str] | None:
    """For a run without `command.json`: its sweep knows what it fixed and varied."""
    if run.sweep is None or run.origin.trained is None:
        return None
    settings = run.origin.settings
    varied = {key: setting_key(key, settings) for key in run.sweep.varied if not is_execution_key(key)}
    if not set(varied.values()) <= settings.keys():
        return None
    root = RunFolder(run.origin.trained).read("config.yaml").get("data", {}).get("root")
    words = [*run.sweep.fixed, *(f"{key}={_as_override(settings[stored])}" for key, stored in varied.items())]
    return words + [f"data.root={_as_override(root)}"] * bool(root)


def _for_row(overrides: list[str], run: FinishedRun, row: Row) -> list[str]:
    """One job's overrides, with the row's folds and seeds, and without what made it a search or chose its folder."""
    averaged: dict[str, set[Any]] = {
        "seed": {each.seed for each in row.runs},
        "data.fold": {each.fold for each in row.runs},
        "data.inner_fold": {each.inner_fold for each in row.runs},
        "data.train_fraction_seed": {each.share_seed for each in row.runs},
    }
    words = []
    for word in overrides:
        key = _key(word)
        is_search = key == "sweep" and (word.endswith(("=search", "=optuna")) or bool(run.sweep and run.sweep.search))
        if key not in averaged and not is_search and not key.startswith(("hydra.", "hydra/")):
            words.append(word)
    given = set(map(_key, overrides))
    if run.origin.settings.get("test") is False and "test" not in given:
        words.append("test=false")
    for key, values in averaged.items():
        if key in given or values != {None if key == "data.inner_fold" else 0}:
            ordered = sorted(values, key=lambda value: -1 if value is None else value)
            words.append(f"{key}={','.join(map(_as_override, ordered))}")
    return ["-m"] * any(len(values) > 1 for values in averaged.values()) + words


def _key(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def _as_override(value: Any) -> str:
    """A value in Hydra's grammar."""
    if isinstance(value, list):
        return f"[{','.join(map(_as_override, value))}]"
    if not isinstance(value, str):
        return json.dumps(value, default=str)
    if re.fullmatch(r"[A-Za-z_/][\w./-]*", value, re.ASCII) and value.lower() not in ("null", "true", "false"):
        return value
    return '"' + value.replace('"', '\\"') + '"'
