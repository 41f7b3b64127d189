"""A sweep's folder: what its jobs are called, and whether a command may continue it."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ecgnet.errors import EcgnetError, some
from ecgnet.runs.folder import FORMAT_VERSION, RunFolder, is_execution_key

_LONGEST_NAME = 120


def job_name(varied: Sequence[str], overrides: Sequence[str]) -> str:
    """Named for what differs, with no character that Hydra or a shell would read."""
    values = {key.lstrip("+~"): value for key, _, value in (word.partition("=") for word in overrides)}
    exact = "_".join(f"{key}-{values[key]}" for key in varied if key in values) or "run"
    name = re.sub(r"[^\w.-]+", "-", exact).strip("-")[:_LONGEST_NAME]
    return name if name == exact else f"{name}-{hashlib.sha256(exact.encode()).hexdigest()[:6]}"


def stored_plan(folder: RunFolder) -> dict[str, Any]:
    """The content of `sweep.json`, or nothing if no job has begun there."""
    if folder.has("config.yaml"):
        raise EcgnetError(f"{folder.path} holds a single run. Choose another hydra.sweep.dir.")
    has_begun = any(folder.path.glob("*/config.yaml")) or any(folder.path.glob("*/trial.json"))
    return folder.read("sweep.json") if has_begun and folder.has("sweep.json") else {}


def plan(folder: RunFolder, fixed: Mapping[str, str], swept: Sequence[str]) -> dict[str, Any]:
    """What `sweep.json` is to hold. A sweep may gain values and keys to vary, and any other change is refused."""
    stored = stored_plan(folder)
    varied = list(dict.fromkeys([*stored.get("varied", ()), *swept]))
    kept = {key: word.lstrip("+") for key, word in fixed.items() if key not in varied and not is_execution_key(key)}
    if stored and _lasting(stored["fixed"], varied) != _lasting(kept, varied):
        raise different_sweep(folder, stored)
    return {"format_version": FORMAT_VERSION, "varied": varied, "fixed": kept}


def different_sweep(folder: RunFolder, stored: Mapping[str, Any]) -> EcgnetError:
    """The error for a command that does not continue the folder's sweep."""
    values = stored.get("values", {})
    was = [*stored["fixed"].values(), *(f"{key}={values.get(key, '...')}" for key in stored["varied"])]
    return EcgnetError(
        f"{folder.path} holds a sweep with a different config ({some(was, 12)}). "
        "Choose another hydra.sweep.dir, or repeat those settings to continue it."
    )


def write_plan(folder: RunFolder, content: Mapping[str, Any]) -> None:
    """Writes `sweep.json`, if it changes."""
    if not folder.has("sweep.json") or folder.read("sweep.json") != content:
        folder.write("sweep.json", content)


def _lasting(fixed: Mapping[str, str], varied: Sequence[str]) -> dict[str, str]:
    """The settings that must stay the same when a sweep continues. Each job checks its own epochs and devices."""
    may_change = ("trainer.max_epochs", "trainer.devices", *varied)
    return {key: word for key, word in fixed.items() if key not in may_change and not is_execution_key(key)}
