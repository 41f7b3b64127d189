"""Callbacks for the start and the end of an epoch: seeding, the last validation, the history and early stopping."""

import math
import time
from typing import Any

import numpy as np
import torch
from lightning import Callback, Trainer

from ecgnet.errors import EcgnetError

Row = dict[str, Any]
_CHECK_LOSS_EVERY = 20  # steps; reading it at each one would stall a GPU


def best_row(history: list[Row]) -> Row:
    """The best epoch's row: by validation score, with ties broken by validation loss. Without any, the latest row."""
    return max(history, key=lambda row: (row.get("val_score", -1), -row.get("val_loss", 0), row.get("epoch", 0)))


def is_stopping(trainer: Trainer) -> bool:
    """Whether the current epoch is the trainer's last."""
    epoch, step = trainer.current_epoch + 1, trainer.global_step
    may_stop = epoch >= (trainer.min_epochs or 0) and step >= (trainer.min_steps or 0)
    return (trainer.should_stop and may_stop) or epoch == trainer.max_epochs or step == trainer.max_steps


class SeedEachEpoch(Callback):
    """Seeds torch from `seed`, the epoch and the process, so a resumed run draws what an unbroken one would have."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        entropy = np.random.SeedSequence([self.seed, trainer.current_epoch, trainer.global_rank])
        torch.manual_seed(int(entropy.generate_state(1)[0]))


class ValidateLastEpoch(Callback):
    """Validates at the end of training, even where that falls between two of the trainer's checks."""

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        if not is_stopping(trainer):
            return
        if trainer.check_val_every_n_epoch:
            trainer.check_val_every_n_epoch = 1
        validates_at_epoch_end = trainer.val_check_batch == trainer.num_training_batches
        if trainer.global_step == trainer.max_steps or (trainer.is_last_batch and not validates_at_epoch_end):
            trainer.should_stop = True  # upon which Lightning validates


class History(Callback):
    """Keeps a row for each epoch in `rows`, stops at a NaN loss, and stops early after `patience` epochs.

    The rows alone decide the best epoch and the early stop, so both survive a resume. `keep` is `best` or `last`. If an
    epoch is validated several times, its row has the best or the last of these.
    """

    def __init__(self, keep: str = "best", patience: int | None = None, rows: list[Row] | None = None) -> None:
        self.keeps_last, self.patience = keep == "last" and not patience, patience
        self.rows = [] if rows is None else rows
        self.recent_loss = math.nan
        self.validation: Row = {}  # of the current epoch
        self.improved = False  # whether the latest validation became the epoch's

    def kept_row(self) -> Row:
        """The row of the epoch that is tested."""
        return self.rows[-1] if self.keeps_last else best_row(self.rows)

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._loss_sum, self._batches, self._examples = torch.zeros((), device=module.device), 0, 0
        self._started = self._trained = time.perf_counter()
        self.validation = {}

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        self._lr = trainer.optimizers[0].param_groups[0]["lr"]

    def on_train_batch_end(self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int) -> None:
        self._loss_sum += outputs["loss"] * trainer.accumulate_grad_batches  # which Lightning has divided it by
        self._batches += 1
        self._examples += batch.get("example", batch["label"]).numel()
        self._trained = time.perf_counter()
        if self._batches % _CHECK_LOSS_EVERY == 1:
            self._read_loss(trainer)

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        self.improved = False
        if trainer.sanity_checking or trainer.state.fn != "fit":
            return
        if math.isnan(module.metrics["loss"]):
            raise self._diverged(trainer)
        latest = {f"val_{name}": value for name, value in module.metrics.items()}
        if self.keeps_last or best_row([latest, self.validation]) is latest:
            self.validation, self.improved = latest, True

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        row = self.close_epoch(trainer)
        if self.patience and "val_score" in row and row["epoch"] - self.kept_row()["epoch"] >= self.patience:
            trainer.should_stop = True

    def close_epoch(self, trainer: Trainer) -> Row:
        """Appends the current epoch's row, and returns it."""
        self._read_loss(trainer)
        row = {
            "epoch": len(self.rows) + 1,
            "step": trainer.global_step,
            "train_loss": self.recent_loss,
            "lr": self._lr,
            "examples_per_s": self._examples * trainer.world_size / (self._trained - self._started),
            "seconds": time.perf_counter() - self._started,
            **self.validation,
        }
        self.rows.append(row)
        for logger in trainer.loggers:
            logger.log_metrics({"speed/examples_per_s": row["examples_per_s"]}, trainer.global_step - 1)
        return row

    def _read_loss(self, trainer: Trainer) -> None:
        self.recent_loss = float(trainer.strategy.reduce(self._loss_sum.clone())) / self._batches
        if not math.isfinite(self.recent_loss):
            raise self._diverged(trainer)

    def _diverged(self, trainer: Trainer) -> EcgnetError:
        return EcgnetError(
            f"The loss turned NaN or infinite in epoch {len(self.rows) + 1}, by step {trainer.global_step}. "
            "Lower optimizer.lr, or set trainer.gradient_clip_val=1 or trainer.precision=32-true."
        )
