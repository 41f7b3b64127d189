"""Lightning's loggers, from the `logger` group of a config."""

import importlib.util
import os
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock
from lightning.pytorch.loggers import Logger, MLFlowLogger, TensorBoardLogger, WandbLogger
from lightning.pytorch.utilities import rank_zero_only
from torch.utils.tensorboard import SummaryWriter

from ecgnet import registry
from ecgnet.errors import EcgnetError, suggest
from ecgnet.settings import instantiate, named_arguments
from ecgnet.training.mlflow_logger import MLflow
from ecgnet.training.trainer import named_entries

_EXTRAS = {WandbLogger: "wandb", MLFlowLogger: "mlflow"}


class TensorBoard(TensorBoardLogger):
    """Lightning's logger, writing straight into the run folder.

    Validation is plotted against the epoch if `val_by_epoch`, and else against the step. Other arguments go to the
    `SummaryWriter`.
    """

    def __init__(self, save_dir: str | Path, val_by_epoch: bool = True, **arguments: Any) -> None:
        super().__init__(save_dir, **{"name": "", "version": "", "default_hp_metric": False, **arguments})
        self.val_by_epoch = val_by_epoch

    @property
    def log_dir(self) -> str:
        # Lightning's own would expand a $ in the folder's name.
        return os.path.join(self.root_dir, str(self.version), self.sub_dir or "")

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        scalars = {name: value for name, value in metrics.items() if name != "epoch"}  # no curve worth a card
        if self.val_by_epoch and "val/score" in metrics and "epoch" in metrics:
            step = int(metrics["epoch"]) + 1
        super().log_metrics(scalars, step)

    def continue_at(self, step: int) -> None:
        """Makes TensorBoard drop the points from `step` on, which a run logged after its last checkpoint."""
        self._kwargs["purge_step"] = step
        # TensorBoard reads event files in the order of their names, which tell the time only to the second.
        while any(Path(self.log_dir).glob(f"events.out.tfevents.{int(time.time()):010d}.*")):
            time.sleep(0.05)

    @rank_zero_only
    def save(self) -> None:
        self.experiment.flush()  # Lightning's own adds an hparams.yaml, and the folder has config.yaml.

    @rank_zero_only
    def finalize(self, status: str) -> None:
        """Leaves the file open, since the test follows the training."""

    def close(self) -> None:
        """Closes the event file."""
        if self._experiment is not None:
            self._experiment.close()


def build_loggers(config: Mapping[str, Any], folder: Path, val_by_epoch: bool) -> list[Logger]:
    """The loggers of a run in `folder`."""
    loggers: list[Logger] = []
    for name, settings in named_entries("logger", config).items():
        target = registry.import_class(Logger, f"logger.{name}", settings.get("_target_"))
        for kind, extra in _EXTRAS.items():
            if issubclass(target, kind) and not importlib.util.find_spec(extra):
                raise EcgnetError(f"logger={extra} is not installed. In the clone, run: pip install '.[{extra}]'")
        defaults = {"save_dir": str(folder), "val_by_epoch": val_by_epoch}
        if target is TensorBoard:  # whose further arguments would only be refused once training has begun
            known = named_arguments(TensorBoard) | named_arguments(TensorBoardLogger) | named_arguments(SummaryWriter)
            if unknown := sorted(settings.keys() - known - {"_target_"}):
                raise EcgnetError(f"logger.{name}.{unknown[0]} is not a setting. {suggest(unknown[0], known)}")
        if issubclass(target, WandbLogger):
            defaults["name"] = folder.name
        if issubclass(target, MLFlowLogger):
            loggers.append(_mlflow(target, f"logger.{name}", settings, folder))
        else:
            loggers.append(instantiate(target, f"logger.{name}", settings, **defaults))
    return loggers


def _mlflow(target: type[MLFlowLogger], group: str, settings: Mapping[str, Any], folder: Path) -> MLFlowLogger:
    if target is MLFlowLogger:  # as configs name it
        target = MLflow
    # The address may hold a password, so one from the environment stays out of the stored config.
    uri = settings.get("tracking_uri") or os.environ.get("MLFLOW_TRACKING_URI")
    if uri:
        return instantiate(target, group, {**settings, "tracking_uri": uri}, run_name=folder.name)
    store = Path("mlflow.db").absolute()
    with FileLock(store.with_name(".mlflow.lock")):  # Parallel jobs would each create its tables.
        return instantiate(target, group, {**settings, "tracking_uri": f"sqlite:///{store}"}, run_name=folder.name)


def close_loggers(loggers: Sequence[Logger], failed: bool) -> None:
    """Ends each logger's run, so that the next job of a sweep gets one of its own."""
    for logger in loggers:
        if isinstance(logger, TensorBoard):
            logger.close()
        elif isinstance(logger, WandbLogger) and "wandb" in sys.modules:
            sys.modules["wandb"].finish(exit_code=int(failed))
