"""What happens around the training steps: checkpoints, early stopping and the console."""

from pathlib import Path
from typing import Any

from lightning import Callback, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO
from tqdm import tqdm

from ecgnet.console import say
from ecgnet.runs import checkpoint
from ecgnet.runs.folder import FORMAT_VERSION, RunFolder
from ecgnet.training.dashboard import Dashboard


class AtomicCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, content: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        checkpoint.save(Path(path), content)


class EpochEnd(Callback):
    """The history alone decides the best epoch and the early stop, so both survive a resume."""

    def __init__(self, folder: RunFolder, card: dict[str, Any], dashboard: Dashboard | None) -> None:
        self.folder, self.card, self.dashboard = folder, card, dashboard

    def on_save_checkpoint(self, trainer: Trainer, module: Any, content: dict[str, Any]) -> None:
        content["ecgnet"] = self.card | {"history": module.history, "complete": self.complete}

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        row, patience = module.close_epoch(), module.recipe.config.patience
        best = module.kept_row()
        if patience and "val_score" in row and row["epoch"] - best["epoch"] >= patience:
            trainer.should_stop = True
        stops = trainer.should_stop and row["epoch"] >= (trainer.min_epochs or 0)
        self.complete = stops or row["epoch"] == trainer.max_epochs
        # The best one goes first: a run cut off between the two repeats this epoch.
        if trainer.is_global_zero and best is row:
            checkpoint.save_weights(self.folder.best, module.classifier, self.card | {"history": module.history})
        trainer.save_checkpoint(self.folder.last)
        if self.dashboard:
            self.folder.write("history.json", {"format_version": FORMAT_VERSION, "epochs": module.history})
            self.dashboard.log_epoch(row)


class Progress(Callback):
    """A bar on a terminal, and a line an epoch in a log."""

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        self.validation = ""
        self.bar = tqdm(
            total=int(trainer.estimated_stepping_batches),
            initial=trainer.global_step,
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}",
            nrows=20,  # a terminal that reports no height would hide the bar
            smoothing=0,
            disable=None,
        )

    def on_train_batch_end(self, trainer: Trainer, module: Any, *_: Any) -> None:
        if not self.bar.disable:
            self.bar.set_description_str(f"Epoch {len(module.history) + 1}/{trainer.max_epochs}", refresh=False)
            self.bar.set_postfix_str(f"loss {module.recent_loss:.3f}{self.validation}", refresh=False)
            self.bar.update(trainer.global_step - self.bar.n)

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        row = module.history[-1]
        self.validation = f", validation score {row['val_score']:.3f}" if "val_score" in row else ""
        summary = f"loss {row['train_loss']:.3f}{self.validation}"
        if self.bar.disable:
            say(f"Epoch {row['epoch']}/{trainer.max_epochs}: {summary}, {row['seconds']:.0f} s")
        else:
            self.bar.set_postfix_str(summary)

    def on_train_end(self, *_: Any) -> None:
        if hasattr(self, "bar"):
            self.bar.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()
