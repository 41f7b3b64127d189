"""A sweep's folder: what its jobs are called, whether it may be continued, and how it ends."""

import functools
import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from ecgnet.cli.hydra_app import CarriedError
from ecgnet.console import say
from ecgnet.errors import EcgnetError, some
from ecgnet.runs.folder import FORMAT_VERSION, RunFolder, is_execution_key

_LONGEST_NAME = 120


class Guard(Callback):
    """Runs before Hydra writes anything to the sweep's folder."""

    started: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        try:
            folder = RunFolder(Path(config.hydra.sweep.dir).absolute())
            varied = _claim(folder, config)
        except Exception as error:
            raise CarriedError(error) from error
        # Launchers pickle the resolvers for their workers, and with this one the keys.
        OmegaConf.register_new_resolver("job_name", functools.partial(job_name, varied), replace=True)
        Guard.started = folder.path


def _claim(folder: RunFolder, config: DictConfig) -> list[str]:
    searched = [f"{key}={values}" for key, values in (config.hydra.sweeper.get("params") or {}).items()]
    words = [*searched, *OmegaConf.to_container(config.hydra.overrides.task)]  # type: ignore[misc]
    overrides = {parsed.key_or_group: parsed for parsed in OverridesParser.create().parse_overrides(words)}
    varied = [key for key, parsed in overrides.items() if parsed.is_sweep_override()]
    if folder.has("config.yaml"):
        raise EcgnetError(f"{folder.path} holds a single run. Choose another hydra.sweep.dir.")
    stored = folder.read("sweep.json") if folder.has("sweep.json") and any(folder.path.glob("*/config.yaml")) else None
    if stored:
        varied = list(dict.fromkeys([*(key for key in stored["varied"] if key in overrides), *varied]))
    fixed = {
        key: str(parsed.input_line).lstrip("+")
        for key, parsed in overrides.items()
        if key not in varied and not is_execution_key(key)
    }
    if stored is None:
        folder.write("sweep.json", {"format_version": FORMAT_VERSION, "varied": varied, "fixed": fixed})
    elif stored["varied"] != varied or _lasting(stored["fixed"]) != _lasting(fixed):
        was = [*stored["fixed"].values(), *(f"{key}=..." for key in stored["varied"])]
        raise EcgnetError(
            f"{folder.path} holds a sweep with a different config ({some(was, 12)}). "
            "Choose another hydra.sweep.dir, or repeat those settings to continue it."
        )
    return varied


def _lasting(fixed: dict[str, str]) -> dict[str, str]:
    """Without the epochs, which may grow, and the devices, which may be others. Each job checks those for itself."""
    may_change = ("trainer.max_epochs", "trainer.devices")
    return {key: word for key, word in fixed.items() if key not in may_change and not is_execution_key(key)}


def job_name(varied: Sequence[str], overrides: Sequence[str]) -> str:
    """Named for what differs, with no character that Hydra or a shell would read."""
    values = {key.lstrip("+~"): value for key, _, value in (word.partition("=") for word in overrides)}
    exact = "_".join(f"{key}-{values.get(key)}" for key in varied) or "run"
    name = re.sub(r"[^\w.-]+", "-", exact).strip("-")[:_LONGEST_NAME]
    return name if name == exact else f"{name}-{hashlib.sha256(exact.encode()).hexdigest()[:6]}"


def varied_keys(hydra: Any) -> list[str]:
    folder = RunFolder(Path(hydra.runtime.output_dir).parent)
    return folder.read("sweep.json")["varied"] if folder.has("sweep.json") else []


def conclude(folder: Path) -> bool:
    """Prints the comparison, and tells whether every job finished."""
    from ecgnet.comparison.ranking import compare
    from ecgnet.comparison.tables import render

    if not any(folder.glob("*/config.yaml")):  # as after trainer.fast_dev_run
        print("Every job ran, and nothing was saved.")
        return True
    comparison = compare([folder])
    say("")
    print(render(comparison, "table"))
    print(f"Sweep folder: {folder}")
    return not comparison.problems
