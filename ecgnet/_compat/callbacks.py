"""The released callbacks, for `ecgnet._compat.training_module.Training`. New code uses `ecgnet.callbacks`."""

from typing import Any

from lightning import Callback, Trainer

from ecgnet._compat.dashboard import Dashboard
from ecgnet.callbacks.progress import Progress
from ecgnet.callbacks.run_folder import AtomicCheckpointIO
from ecgnet.runs import checkpoint
from ecgnet.runs.folder import FORMAT_VERSION, RunFolder

__all__ = ["AtomicCheckpointIO", "EpochEnd", "Progress"]


class EpochEnd(Callback):
    """Closes each epoch of a `Training`, stops it early, and writes its checkpoints."""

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
