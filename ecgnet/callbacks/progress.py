"""Training's progress on the console."""

import math
from typing import Any

from lightning import Callback, Trainer
from tqdm import tqdm

from ecgnet.callbacks.epochs import History
from ecgnet.console import say


class Progress(Callback):
    """A bar on a terminal, and a line for each epoch in a log or a notebook. It follows `history` in the callbacks.

    If `brief`, it prints no lines, and its bar goes when training ends.
    """

    def __init__(self, history: History | None = None, brief: bool = False) -> None:
        self.history, self.brief = history, brief
        self.bar = tqdm(disable=True)
        self.validation = ""

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self._history: History = self.history or module.tracker
        steps = trainer.estimated_stepping_batches
        self.bar = tqdm(
            total=int(steps) if math.isfinite(steps) else None,
            initial=trainer.global_step,
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}",
            nrows=20,  # a terminal that reports no height would hide the bar
            smoothing=0,
            leave=not self.brief,
            disable=None if trainer.is_global_zero else True,
        )

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        if not self.bar.disable:
            self.bar.set_description_str(_epoch(trainer), refresh=False)
            self.bar.set_postfix_str(f"loss {self._history.recent_loss:.3f}{self.validation}", refresh=False)
            self.bar.update(trainer.global_step - self.bar.n)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        row = self._history.rows[-1]
        self.validation = f", validation score {row['val_score']:.3f}" if "val_score" in row else ""
        summary = f"loss {row['train_loss']:.3f}{self.validation}"
        if not self.bar.disable:
            self.bar.set_postfix_str(summary)
        elif trainer.is_global_zero and not self.brief:
            say(f"{_epoch(trainer)}: {summary}, {row['seconds']:.0f} s")

    def on_train_end(self, *_: Any) -> None:
        self.bar.close()

    def on_exception(self, *_: Any) -> None:
        self.bar.close()


def _epoch(trainer: Trainer) -> str:
    total = f"/{trainer.max_epochs}" if trainer.max_epochs and trainer.max_epochs > 0 else ""
    return f"Epoch {trainer.current_epoch + 1}{total}"
