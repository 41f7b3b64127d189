import contextlib
import gc
import shlex
import sys
import traceback
from pathlib import Path
from typing import Any

import psutil
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from ecgnet.cli import hydra_app, sweep
from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe
from ecgnet.runs.folder import RunFolder

FAILED_SCORE = 0.0  # what a search is told of a job that failed


def main(arguments: list[str]) -> None:
    sweep.Guard.started = None
    try:
        hydra_app.launch("train", _task, arguments, open_groups=_open_groups(arguments))
    except KeyboardInterrupt:
        if started := sweep.Guard.started:
            say(f"To continue, repeat the command with hydra.sweep.dir={shlex.quote(str(started))}")
        raise
    if sweep.Guard.started and not sweep.conclude(sweep.Guard.started):
        sys.exit(1)


def _open_groups(arguments: list[str]) -> str:
    """Hydra checks a sweep's keys against the default choice of a swept group, which may lack them."""
    swept = {word.partition("=")[0] for word in arguments if "," in word}
    groups = swept & set(hydra_app.GROUPS) | ({"encoding"} if "model" in swept else set())
    if "experiment" in swept:
        groups = set(hydra_app.GROUPS)
    return "|".join(["trainer", r"data(?=\.rename)", *groups])


def _task(config: DictConfig) -> float | None:
    """Returns the validation score: a search must never see the test score."""
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    try:
        if hydra.mode == RunMode.MULTIRUN:
            return _sweep_job(_resolve(config, hydra), folder, hydra)
        return _single_run(_resolve(config, hydra), folder)
    finally:
        with contextlib.suppress(OSError):
            folder.path.rmdir()  # Hydra makes it before the config is checked


def _resolve(config: DictConfig, hydra: Any) -> dict[str, Any]:
    plain = hydra_app.resolve(config)
    if not plain.get("init"):
        return plain
    from ecgnet.training.fine_tuning import inherit

    return inherit(plain, hydra_app.overridden_keys(hydra))


def _single_run(config: dict[str, Any], folder: RunFolder) -> float | None:
    folder.check_holds(config)
    from ecgnet.evaluation.report import show
    from ecgnet.training.run import Run

    try:
        if folder.has("metrics.json"):
            say("This run has already finished.")
            metrics: dict[str, Any] | None = folder.read("metrics.json")
        else:
            metrics = Run(config, folder).finish()
    except KeyboardInterrupt:
        if folder.has("config.yaml"):
            say(f"To continue, repeat the command with hydra.run.dir={shlex.quote(str(folder.path))}")
        raise
    if metrics is None:
        return None
    show(metrics)
    print(f"Run folder: {folder.path}")
    return metrics.get("val", {}).get("score")


def _sweep_job(config: dict[str, Any], folder: RunFolder, hydra: Any) -> float:
    if config["data"].get("train_on_val") and "direction" in hydra.sweeper:
        raise EcgnetError("A search needs a validation score. Set data.train_on_val=false.")
    folder.check_holds(config)
    say(f"\nJob {folder.path.name}")
    try:
        if folder.has("metrics.json"):
            say("Already finished.")
        else:
            from ecgnet.training.run import Run

            Run(config, folder, _parallel_jobs(hydra)).finish(sweep.varied_keys(hydra))
        return folder.read("metrics.json").get("val", {}).get("score") or FAILED_SCORE
    except Exception as error:
        say(f"Failed: {describe(error)}" if isinstance(error, EcgnetError | OSError) else traceback.format_exc())
        with folder.claim(config):
            folder.set_status("failed", describe(error))
        return FAILED_SCORE
    finally:
        gc.collect()  # A trainer and its module refer to each other.


def _parallel_jobs(hydra: Any) -> int:
    jobs = hydra.launcher.get("n_jobs", 1)
    return jobs if jobs > 0 else max(1, (psutil.cpu_count() or 1) + 1 + jobs)
