"""Runs a function as a Hydra application."""

import os
import sys
from collections.abc import Callable
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ecgnet.config import CONF, explained, keys_of, opened, own_hydra
from ecgnet.errors import EcgnetError


class CarriedError(BaseException):
    """Takes an error past Hydra, which would add a line of its own to it, or in a callback only warn."""


def launch(config_name: str, task: Callable[[DictConfig], Any], arguments: list[str], open_groups: str) -> None:
    """Under `open_groups` any key may be set without Hydra's `+`; the task checks those names itself."""
    command_line = sys.argv

    def job(config: DictConfig) -> Any:
        sys.argv = command_line  # which DDP starts its other processes with
        try:
            return task(config)
        except (EcgnetError, OSError) as error:
            if HydraConfig.get().launcher._target_.endswith("BasicLauncher"):
                raise CarriedError(error) from error
            raise

    full_error = os.environ.get("HYDRA_FULL_ERROR", "0")
    os.environ["HYDRA_FULL_ERROR"] = "1"
    sys.argv = [sys.argv[0], *opened(arguments, open_groups)]
    try:
        with own_hydra(), explained():
            hydra.main(str(CONF), config_name, version_base="1.3")(job)()
    except CarriedError as carried:
        raise carried.args[0] from None
    finally:
        sys.argv, os.environ["HYDRA_FULL_ERROR"] = command_line, full_error


def overridden_keys(hydra_config: Any) -> list[str]:
    """The keys and groups that a job's overrides set."""
    return keys_of(hydra_config.overrides.task)
