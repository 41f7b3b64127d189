"""Every Hydra application on the machine imports this file, so the work is in `ecgnet.search`, imported on use."""

from typing import Any

from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class GridSweeper(Sweeper):
    """Runs every combination of the swept values. `conf/hydra/sweeper/grid.yaml` has its settings."""

    def __init__(self, **settings: Any) -> None:
        """The settings are read from the config that `setup` gets."""

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.hydra_context, self.config = hydra_context, config

    def sweep(self, arguments: list[str]) -> None:
        from ecgnet.search.grid import run_grid
        from ecgnet.search.launching import Sweep

        run_grid(Sweep(self.hydra_context, self.config, arguments))


class SearchSweeper(GridSweeper):
    """Lets Optuna choose the values. `conf/hydra/sweeper/search.yaml` has its settings."""

    def sweep(self, arguments: list[str]) -> None:
        from ecgnet.search.launching import Sweep
        from ecgnet.search.search import run_search

        run_search(Sweep(self.hydra_context, self.config, arguments))
