"""The released module, which brings its own data and history. New code uses `ECGModule` and `ECGDataModule`."""

from typing import Any

from torch import Tensor
from torch.utils.data import DataLoader

from ecgnet._compat.beat_augment import BeatAugment
from ecgnet._compat.rhythm_augment import RhythmAugment
from ecgnet.augment import Augment
from ecgnet.callbacks.epochs import History, Row, SeedEachEpoch, best_row
from ecgnet.classifier import Classifier
from ecgnet.data.batches import Batch
from ecgnet.data.corpus import Corpus
from ecgnet.training.ecg_module import ECGModule
from ecgnet.training.recipe import Recipe

__all__ = ["Row", "Training", "best_row"]


class Training(ECGModule):
    """An `ECGModule` that needs no datamodule. `close_epoch` appends an epoch's row to `history`."""

    class_weights: Tensor

    def __init__(self, recipe: Recipe, corpus: Corpus, classifier: Classifier, history: list[Row]) -> None:
        super().__init__(classifier, **recipe.module_arguments(corpus, classifier))
        self.recipe, self.corpus, self.history = recipe, corpus, history
        self.data = recipe.datamodule(corpus)
        self.examples = self.data.train_examples
        self.tracker = History(recipe.config.keep, recipe.config.patience, history)
        weights = recipe.loss.weights(self.examples.label, len(corpus.classes))
        self.register_buffer("class_weights", weights, persistent=False)
        self.by_label = Augment() if recipe.data.shuffle_labels else recipe.augment
        self.rhythm_augment = RhythmAugment(self.by_label, corpus, corpus.unit.rr)
        self.beat_augment = BeatAugment(self.by_label, corpus, corpus.unit.rr)

    @property
    def recent_loss(self) -> float:
        return self.tracker.recent_loss

    def train_dataloader(self) -> DataLoader[Batch]:
        self.data.trainer = self.trainer
        return self.data.train_dataloader()

    def val_dataloader(self) -> DataLoader[Batch]:
        self.data.trainer = self.trainer
        return self.data.val_dataloader()

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        if self._tracks_itself():
            SeedEachEpoch(self.recipe.config.seed).on_train_epoch_start(self.trainer, self)
            self.tracker.on_train_epoch_start(self.trainer, self)

    def on_train_batch_start(self, *_: Any) -> None:
        if self._tracks_itself():
            self.tracker.on_train_batch_start(self.trainer)

    def on_train_batch_end(self, *arguments: Any) -> None:
        if self._tracks_itself():
            self.tracker.on_train_batch_end(self.trainer, self, *arguments)

    def on_validation_end(self) -> None:
        if self._tracks_itself():
            self.tracker.on_validation_end(self.trainer, self)

    def close_epoch(self) -> Row:
        """Appends the current epoch's row to the history, and returns it."""
        return self.tracker.close_epoch(self.trainer) if self._tracks_itself() else self.history[-1]

    def kept_row(self) -> Row:
        """The row of the epoch that is tested."""
        return self.tracker.kept_row()

    def _tracks_itself(self) -> bool:
        return self.tracker not in self.trainer.callbacks  # type: ignore[attr-defined]
