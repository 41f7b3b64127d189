"""`ecgnet evaluate`: one run or every run of a sweep, on its own data or on other data, clean or under noise."""

import contextlib
import functools
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig
from pydantic import Field

from ecgnet.cli import hydra_app
from ecgnet.config import path_word, resolve
from ecgnet.console import say
from ecgnet.errors import EcgnetError, suggest
from ecgnet.runs.folder import RunFolder
from ecgnet.settings import Count, Settings, construct

if TYPE_CHECKING:
    from ecgnet.evaluation.rescore_sweep import Scorer

_OPEN = ("run", "trust", "threads", "data", "noise_db", "augment.noise_root", "trainer.accelerator")


class _Request(Settings):
    run: str
    trust: bool
    threads: Count | None
    noise_db: Annotated[float, Field(ge=-60, le=200, strict=True)] | None


def main(arguments: list[str]) -> None:
    all_scored: list[bool] = []  # With -m there are several jobs, and one with a failure does not stop the next.
    hydra_app.launch("evaluate", lambda config: all_scored.append(_task(config)), arguments, open_groups="data")
    if not all(all_scored):
        sys.exit(1)


def _task(composed: DictConfig) -> bool:
    """Returns whether every run was scored."""
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    try:
        return _evaluate(resolve(composed), hydra_app.overridden_keys(hydra), folder)
    finally:
        with contextlib.suppress(OSError):
            folder.path.rmdir()  # Hydra makes it before the config is checked


def _evaluate(config: dict[str, Any], keys: Sequence[str], folder: RunFolder) -> bool:
    for key in keys:
        if key not in _OPEN and not key.startswith("data."):
            raise EcgnetError(f"{key} cannot be set for a trained run. {suggest(key, [*_OPEN, 'data.*'])}")
    if config["run"] is None:
        raise EcgnetError("run is not set. Give run=FOLDER, run=FILE.ckpt or run=bundled.")
    request = construct(_Request, "", {key: config[key] for key in _Request.model_fields})

    from ecgnet.devices import choose_device
    from ecgnet.evaluation.report import show
    from ecgnet.evaluation.rescore import rescore
    from ecgnet.evaluation.rescore_sweep import runs_of_sweep
    from ecgnet.training import hardware

    hardware.use_threads(request.threads)
    names = [key.split(".")[1] for key in keys if key.startswith("data.")]
    changed = {name: config["data"].get(name) for name in names}
    score = functools.partial(
        rescore,
        device=choose_device(config["trainer"]["accelerator"]),
        other_data=config["data"] if "data" in keys else None,
        data_overrides=changed,
        trust=request.trust,
        noise_db=request.noise_db,
        noise_root=config["augment"]["noise_root"],
    )
    if runs_of_sweep(request.run):
        settings = {"data": config["choices"]["data"] if "data" in keys else None, "noise_db": request.noise_db}
        settings |= {f"data.{name}": value for name, value in changed.items()}
        return _evaluate_sweep(Path(request.run).expanduser(), folder, score, settings)
    show(score(request.run, folder))
    print(f"Results folder: {folder.path}")
    return True


def _evaluate_sweep(sweep: Path, folder: RunFolder, score: "Scorer", settings: Mapping[str, Any]) -> bool:
    from ecgnet.comparison.ranking import compare
    from ecgnet.comparison.tables import render
    from ecgnet.evaluation.rescore_sweep import rescore_sweep

    say(f"If this is stopped, repeat the command with {_folder_override(folder)} to continue.")
    failures = rescore_sweep(sweep, folder, score, settings)
    if not any(folder.path.rglob("metrics.json")):
        name, reason = next(iter(failures.items()))
        raise EcgnetError(f"No run of {sweep} could be scored. {name}: {reason}")
    say("")
    print(render(compare([folder.path]), "table"))
    print(f"Results folder: {folder.path}")
    print("Give ecgnet compare the sweep and this folder to see the tests side by side.")
    return not failures


def _folder_override(folder: RunFolder) -> str:
    hydra = HydraConfig.get()
    if hydra.mode == RunMode.MULTIRUN:
        return path_word("hydra.sweep.dir", Path(hydra.sweep.dir).absolute())
    return path_word("hydra.run.dir", folder.path)
