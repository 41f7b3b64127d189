"""Hydra's callback that chooses a run's or a sweep's folder, and the comparison that ends a grid."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from ecgnet.cli.hydra_app import CarriedError
from ecgnet.config import quoted
from ecgnet.console import say
from ecgnet.runs.folder import RunFolder, new_folder
from ecgnet.search.folder import job_name, plan, write_plan
from ecgnet.search.launching import SESSION, Session, parsed


class Guard(Callback):
    """Runs before Hydra writes anything to the folder of a run or a sweep."""

    started: ClassVar[Path | None] = None  # a sweep under another sweeper than ecgnet's

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        _own_folder(config, "run")

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        _own_folder(config, "sweep")
        if ".ecgnet_sweeper." in config.hydra.sweeper._target_:  # These check their jobs before they write.
            return
        try:
            folder = RunFolder(Path(config.hydra.sweep.dir).absolute())
            varied = _claim(folder, config)
        except Exception as error:
            raise CarriedError(error) from error
        # Launchers pickle the resolvers for their workers, and with this one the keys.
        OmegaConf.register_new_resolver("job_name", functools.partial(job_name, varied), replace=True)
        Guard.started = SESSION.get(Session()).folder = folder.path


def _own_folder(config: DictConfig, kind: str) -> None:
    """A default folder is named for the second in which it starts, which another process may share."""
    node: Any = OmegaConf.to_container(config.hydra[kind])
    if not str(node["dir"]).startswith("outputs/${now:") or f"hydra.{kind}.dir" in str(config.hydra.overrides.hydra):
        return
    try:
        folder = new_folder(Path(config.hydra[kind].dir))
    except OSError as error:
        raise CarriedError(error) from error
    SESSION.get(Session()).reserved = folder
    config.hydra[kind].dir = folder.as_posix()
    config.hydra.overrides.hydra.append(f"hydra.{kind}.dir={quoted(folder.as_posix())}")  # for a sweep's jobs


def _claim(folder: RunFolder, config: DictConfig) -> list[str]:
    searched = [f"{key}={values}" for key, values in (config.hydra.sweeper.get("params") or {}).items()]
    overrides = parsed([*searched, *OmegaConf.to_container(config.hydra.overrides.task)])  # type: ignore[misc]
    swept = [key for key, each in overrides.items() if each.is_sweep_override()]
    content = plan(folder, {key: str(each.input_line) for key, each in overrides.items()}, swept)
    write_plan(folder, content)
    return content["varied"]


def conclude(folder: Path, jobs: Sequence[Path] | None = None, skipped: Sequence[str] = ()) -> bool:
    """Prints the comparison, and tells whether every job finished. With `jobs`, only those count."""
    from ecgnet.comparison.ranking import compare
    from ecgnet.comparison.tables import render

    if not any(folder.rglob("config.yaml")):  # as after trainer.fast_dev_run
        print("Every job ran, and nothing was saved.")
        return True
    comparison = compare([folder])
    say("")
    print(render(comparison, "table"))
    if skipped:
        print(f"Skipped, since the model cannot read the encoding: {', '.join(skipped)}")
    print(f"Sweep folder: {folder}")
    asked = None if jobs is None else {job.resolve() for job in jobs}
    return not [problem for problem in comparison.problems if asked is None or problem.path.resolve() in asked]
