"""`ecgnet train`: one run, or the jobs of a sweep."""

import contextlib
import multiprocessing
import os
import re
import shlex
import sys
import traceback
from pathlib import Path
from typing import Any

import psutil
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from ecgnet.cli import hydra_app, sweep, train_help
from ecgnet.config import OPEN_GROUPS, for_folder, for_training, given_keys, keys_of, quoted
from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe
from ecgnet.runs import extension
from ecgnet.runs.folder import RunFolder, without_nan
from ecgnet.training.slurm import stopping_on_warning

FAILED_SCORE = 0.0  # what a search is told of a job that failed


def main(arguments: list[str]) -> None:
    if {"-h", "--help"} & set(arguments):
        print(train_help.page())
        return
    sweep.Guard.started = None
    try:
        # A requeued job repeats its command, and finds its run again only if that names the folder.
        with stopping_on_warning(requeue=bool({"hydra.run.dir", "hydra.sweep.dir"} & set(keys_of(arguments)))):
            hydra_app.launch("train", _task, arguments, open_groups=_open_groups(arguments))
    except KeyboardInterrupt:
        if started := sweep.Guard.started:
            say(f"To continue, repeat the command with {_as_typed('hydra.sweep.dir', started)}")
        raise
    if sweep.Guard.started and not sweep.conclude(sweep.Guard.started):
        sys.exit(1)


def _as_typed(key: str, folder: Path) -> str:
    """An override in the quotes that first the shell and then Hydra take off."""
    if re.fullmatch(r"[\w./:\\-]+", str(folder), re.ASCII) and (os.name == "nt" or "\\" not in str(folder)):
        return f"{key}={folder}"
    word = f"{key}={quoted(str(folder))}"
    return f'"{word}"' if os.name == "nt" or not re.search(r'["$`\\!]', word) else shlex.quote(word)


def _open_groups(arguments: list[str]) -> str:
    """Hydra checks a sweep's keys against the default choice of a swept group, which may lack them."""
    swept = {word.partition("=")[0] for word in arguments if "," in word}
    groups = swept & set(hydra_app.GROUPS)
    if "model" in swept:
        groups.add("encoding")
    if "experiment" in swept:
        groups = set(hydra_app.GROUPS)
    return "|".join([*OPEN_GROUPS, *groups])


def _task(config: DictConfig) -> float | None:
    """Returns the validation score: a search must never see the test score."""
    hydra = HydraConfig.get()
    folder = RunFolder(Path(hydra.runtime.output_dir))
    try:
        plain = for_training(hydra_app.resolve(config), hydra_app.overridden_keys(hydra))
        plain = extension.config_for(folder, for_folder(plain, folder, list(hydra.overrides.task)))
        if hydra.mode == RunMode.MULTIRUN:
            return _sweep_job(plain, folder, hydra)
        return _single_run(plain, folder)
    finally:
        with contextlib.suppress(OSError):
            folder.path.rmdir()  # Hydra makes it before the config is checked


def _single_run(config: dict[str, Any], folder: RunFolder) -> float | None:
    from ecgnet.evaluation.report import show
    from ecgnet.training.runner import Runner

    try:
        if extension.is_finished(folder, config):
            say("This run has already finished.")
            metrics: dict[str, Any] | None = folder.read("metrics.json")
        else:
            overrides = list(HydraConfig.get().overrides.task)
            metrics = Runner(config, folder, given=given_keys(config, overrides)).finish(overrides=overrides)
    except KeyboardInterrupt:
        if folder.has("config.yaml"):
            say(f"To continue, repeat the command with {_as_typed('hydra.run.dir', folder.path)}")
        raise
    if metrics is None:
        return None
    show(metrics)
    if config["trainer"].get("fast_dev_run"):
        print("Nothing was saved.")
    else:
        print(f"Run folder: {folder.path}")
    return metrics.get("val", {}).get("score")


def _sweep_job(config: dict[str, Any], folder: RunFolder, hydra: Any) -> float:
    from ecgnet.memory import release_memory

    if config["data"].get("train_on_val") and "direction" in hydra.sweeper:
        raise EcgnetError("A search needs a validation score. Set data.train_on_val=false.")
    say(f"\nJob {folder.path.name}")
    try:
        if extension.is_finished(folder, config):
            say("Already finished.")
            metrics: Any = folder.read("metrics.json")
        else:
            metrics = _train_job(config, folder, hydra)
        return without_nan(metrics.get("val", {}).get("score")) or FAILED_SCORE
    except Exception as error:
        say(f"Failed: {describe(error)}" if isinstance(error, EcgnetError | OSError) else traceback.format_exc())
        if not folder.has("metrics.json"):  # A finished run that could not be lengthened stays as it is.
            with folder.claim(config):
                folder.set_status("failed", describe(error))
        return FAILED_SCORE
    finally:
        release_memory()


def _train_job(config: dict[str, Any], folder: RunFolder, hydra: Any) -> dict[str, Any] | None:
    from ecgnet.training.hardware import own_gpu
    from ecgnet.training.runner import Runner

    if multiprocessing.get_start_method(allow_none=True) == "loky":  # joblib's, under which a data loader cannot start
        multiprocessing.set_start_method(None, force=True)
    jobs = _parallel_jobs(hydra)
    with own_gpu(folder.path.parent, jobs) as gpu:
        return Runner(config, folder, jobs, gpu=gpu).finish(sweep.varied_keys(hydra), hydra.overrides.task)


def _parallel_jobs(hydra: Any) -> int:
    jobs = hydra.launcher.get("n_jobs", 1)
    return jobs if jobs > 0 else max(1, (psutil.cpu_count() or 1) + 1 + jobs)
