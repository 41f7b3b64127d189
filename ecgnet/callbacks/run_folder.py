"""The checkpoints of a run folder: writing them, continuing from the last, and testing the kept one."""

from pathlib import Path
from typing import Any

import numpy as np
from lightning import Trainer
from lightning.pytorch.callbacks import Checkpoint, StochasticWeightAveraging
from lightning.pytorch.plugins.io import TorchCheckpointIO
from lightning_utilities import apply_to_collection
from torch import Tensor

from ecgnet.callbacks.epochs import History, is_stopping
from ecgnet.runs import checkpoint
from ecgnet.runs.folder import FORMAT_VERSION, RunFolder


class AtomicCheckpointIO(TorchCheckpointIO):
    """Writes a checkpoint whole or not at all."""

    def save_checkpoint(self, content: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        if "callbacks" in content:  # A NumPy number in a callback's state would make the file unsafe to load.
            content["callbacks"] = apply_to_collection(content["callbacks"], np.generic, lambda value: value.item())
        checkpoint.save(Path(path), content)


class RunCheckpoint(Checkpoint):
    """After each epoch, writes `last.ckpt`, `history.json` and, for an epoch that `history` keeps, `best.ckpt`.

    Before a test it loads `best.ckpt` into the module. With `restart_schedule`, the resumed training gets a new
    learning-rate schedule over its remaining steps.
    """

    def __init__(self, folder: RunFolder, history: History, restart_schedule: bool = False) -> None:
        self.folder, self.history, self.restart_schedule = folder, history, restart_schedule
        self._closing_epoch = False
        self._validated: dict[str, Tensor] = {}  # the weights in the latest validation
        self._epochs_best: dict[str, Tensor] = {}  # and in the one that the epoch's row has

    def on_load_checkpoint(self, trainer: Trainer, module: Any, content: dict[str, Any]) -> None:
        if not self.history.rows:  # The learning-rate finder restores a checkpoint of its own.
            return
        # Lightning writes a checkpoint just before it counts the epoch as completed. Under `max_steps` it would take
        # that for the middle of the epoch, and run its end again.
        loop = content["loops"]["fit_loop"]
        for count in loop["epoch_progress"].values():
            count["completed"] = count["processed"]
        batches = loop["epoch_loop.batch_progress"]
        batches["current"], batches["is_last_batch"] = dict.fromkeys(batches["current"], 0), False

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        if self.restart_schedule:
            module.restart_schedule()

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int) -> None:
        if batch_idx == 0:  # Resuming under `max_steps`, Lightning counts a step too many for its loggers.
            trainer.fit_loop.epoch_loop._batches_that_stepped = trainer.global_step

    def on_validation_batch_start(self, trainer: Trainer, module: Any, batch: Any, batch_idx: int, *_: Any) -> None:
        # Validation may fall in the middle of an epoch, or run on weights that a callback has averaged.
        if batch_idx == 0 and not self.history.keeps_last:
            weights = module.classifier.state_dict(prefix="classifier.")
            self._validated = {name: value.to("cpu", copy=True) for name, value in weights.items()}

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        if self.history.improved:
            self._epochs_best = self._validated

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        self._complete = is_stopping(trainer)
        self._save(trainer)
        self._epochs_best = {}
        if trainer.is_global_zero:
            self.folder.write("history.json", {"format_version": FORMAT_VERSION, "epochs": self.history.rows})

    def on_train_end(self, trainer: Trainer, module: Any) -> None:
        if any(isinstance(callback, StochasticWeightAveraging) for callback in trainer.callbacks):  # type: ignore[attr-defined]
            self._save(trainer)  # SWA copies its average into a model without batch norm only now.

    def _save(self, trainer: Trainer) -> None:
        self._closing_epoch = True
        try:
            trainer.save_checkpoint(self.folder.last, weights_only=False)
        finally:
            self._closing_epoch = False

    def on_save_checkpoint(self, trainer: Trainer, module: Any, content: dict[str, Any]) -> None:
        if not self._closing_epoch:  # Another callback is saving.
            return
        card = module.full_card() | {"history": self.history.rows}
        content["ecgnet"] = card | {"complete": self._complete, "processes": trainer.world_size}
        # The best one is written first: a run cut off between the two repeats this epoch.
        if trainer.is_global_zero and self.history.kept_row() is self.history.rows[-1]:
            weights = checkpoint.classifier_weights(self._epochs_best or content["state_dict"])
            checkpoint.save_state(self.folder.best, weights, card)

    def on_test_start(self, trainer: Trainer, module: Any) -> None:
        weights = checkpoint.load(self.folder.best).weights if trainer.is_global_zero else None
        module.classifier.load_state_dict(trainer.strategy.broadcast(weights))
