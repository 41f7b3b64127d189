"""The Lightning module: a training step, a validation pass, and a row of history for each epoch."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor
from torch.optim.lr_scheduler import ReduceLROnPlateau
from torch.utils.data import DataLoader

from ecgnet.classifier import Classifier
from ecgnet.data.batches import Batch, Batches
from ecgnet.data.corpus import Corpus
from ecgnet.data.windows import evaluation_cuts
from ecgnet.errors import EcgnetError
from ecgnet.evaluation import metrics
from ecgnet.evaluation.predictions import Predictions, mean_over_windows
from ecgnet.training import optimisation
from ecgnet.training.augment import Augment
from ecgnet.training.beat_augment import BeatAugment
from ecgnet.training.recipe import Recipe
from ecgnet.training.rhythm_augment import RhythmAugment
from ecgnet.training.shape_augment import change_shapes

Row = dict[str, Any]
_CHECK_LOSS_EVERY = 20  # steps; reading it at each one would stall a GPU


class Training(LightningModule):
    class_weights: Tensor

    def __init__(self, recipe: Recipe, corpus: Corpus, classifier: Classifier, history: list[Row]) -> None:
        super().__init__()
        self.recipe, self.corpus, self.classifier, self.history = recipe, corpus, classifier, history
        self.examples = recipe.training_examples(corpus)
        weights = recipe.loss.weights(self.examples.label, len(corpus.classes))
        self.register_buffer("class_weights", weights, persistent=False)
        # Augmentation by label would put back what shuffling takes out.
        self.by_label = Augment() if recipe.data.shuffle_labels else recipe.augment
        rr = getattr(recipe.data, "rr", "none")
        self.rhythm_augment = RhythmAugment(self.by_label, corpus, rr)
        self.beat_augment = BeatAugment(self.by_label, corpus, rr)
        forward = classifier.model.forward
        self.logits: Callable[..., Tensor] = torch.compile(forward) if recipe.config.compile else forward
        self.plateau: ReduceLROnPlateau | None = None
        self.recent_loss = math.nan

    def train_dataloader(self) -> DataLoader[Batch]:
        cuts = self.recipe.training_cuts(
            self.examples,
            epoch=self.history.__len__,
            rank=self.global_rank,
            processes=self.trainer.world_size,
        )
        return Batches(self.corpus, self.examples).loader(cuts, self.recipe.data.workers, self.device.type == "cuda")

    def val_dataloader(self) -> DataLoader[Batch]:
        examples, blueprint = self.corpus.parts["val"], self.classifier.blueprint
        cuts = evaluation_cuts(examples, blueprint.window, blueprint.fs, self.recipe.data.batch_size)
        own = cuts[self.global_rank :: self.trainer.world_size]
        # DDP needs a batch on every process. A stand-in's result is dropped.
        self._stand_in = not own
        return Batches(self.corpus, examples).loader(own or cuts[:1])

    def configure_optimizers(self) -> Any:
        config = self.recipe.config
        fused = self.device.type in ("cpu", "cuda") and self.trainer.precision != "16-mixed"
        optimizer = optimisation.build_optimizer(config.optimizer, self.classifier, fused)
        scheduler = optimisation.build_scheduler(
            config.scheduler, optimizer, int(self.trainer.estimated_stepping_batches)
        )
        if isinstance(scheduler, ReduceLROnPlateau):
            # Lightning would step this one after the checkpoint is written, and a resumed run would miss that step.
            self.plateau, scheduler = scheduler, None
            for row in self.history:
                self._step_plateau(row)
        if scheduler is None:
            return optimizer
        return [optimizer], [{"scheduler": scheduler, "interval": config.scheduler.get("interval", "step")}]

    def configure_gradient_clipping(
        self, optimizer: Any, gradient_clip_val: Any = None, gradient_clip_algorithm: Any = None
    ) -> None:
        # Lightning's own clipping refuses fused optimisers under mixed precision.
        if gradient_clip_val:
            by_value = gradient_clip_algorithm == "value"
            clip = torch.nn.utils.clip_grad_value_ if by_value else torch.nn.utils.clip_grad_norm_
            clip(self.classifier.parameters(), gradient_clip_val)

    def on_train_epoch_start(self) -> None:
        # Seeded by the epoch, a resumed run draws what an unbroken one would have.
        entropy = np.random.SeedSequence([self.recipe.config.seed, len(self.history), self.global_rank])
        torch.manual_seed(int(entropy.generate_state(1)[0]))
        self._loss_sum, self._steps, self._seen = torch.zeros((), device=self.device), 0, 0
        self._started = self._trained = time.perf_counter()
        self._validation: Row = {}
        if self.current_epoch + 1 == self.trainer.max_epochs:
            self.trainer.check_val_every_n_epoch = 1

    def training_step(self, batch: Batch, _index: int) -> Tensor:
        augment, batch = self.recipe.augment, self.rhythm_augment(change_shapes(batch, self.by_label, self.corpus))
        signals, side = self.beat_augment(batch["signal"], batch["side"], batch["label"])
        signals = augment.signals(signals, batch["length"], self.classifier.blueprint.fs)
        encoded = augment.pictures(self.classifier.encoding(signals))
        loss = self.recipe.loss(self.logits(encoded, side), batch["label"], self.class_weights)
        if self.recipe.loss.l1:
            loss = loss + self.recipe.loss.l1 * sum(p.abs().sum() for p in self.parameters() if p.ndim > 1)
        self._loss_sum += loss.detach()
        self._steps += 1
        self._seen += len(signals)
        self._lr = self.trainer.optimizers[0].param_groups[0]["lr"]
        return loss

    def on_train_batch_end(self, *_: Any) -> None:
        self._trained = time.perf_counter()
        if self._steps % _CHECK_LOSS_EVERY == 1:
            self._read_loss()
        if self.global_step == self.trainer.max_steps:
            self.trainer.should_stop, self.trainer.check_val_every_n_epoch = True, 1  # so that it validates

    def _read_loss(self) -> None:
        self.recent_loss = float(self.trainer.strategy.reduce(self._loss_sum.clone())) / self._steps
        if not math.isfinite(self.recent_loss):
            raise self._diverged()

    def _diverged(self) -> EcgnetError:
        return EcgnetError(
            f"The loss turned NaN or infinite in epoch {len(self.history) + 1}, by step {self.global_step}. "
            "Lower optimizer.lr, or set trainer.gradient_clip_val=1 or trainer.precision=32-true."
        )

    def on_validation_epoch_start(self) -> None:
        self._windows: list[tuple[Tensor, Tensor]] = []

    def validation_step(self, batch: Batch, _index: int) -> None:
        if not self._stand_in:
            self._windows.append((batch["example"], self.classifier.probabilities(batch["signal"], batch["side"])))

    def on_validation_epoch_end(self) -> None:
        shards: list[Any] = [[(example.cpu(), rows.cpu()) for example, rows in self._windows]] * self.trainer.world_size
        if self.trainer.world_size > 1:
            torch.distributed.all_gather_object(shards, shards[0])
        windows, classes = [window for shard in shards for window in shard], self.corpus.classes
        if any(rows.isnan().any() for _, rows in windows):
            raise self._diverged()
        examples = self.corpus.parts["val"]
        found = Predictions(self.corpus, "val", mean_over_windows(windows, len(examples), len(classes)))
        counted = found.seen | (examples.stop == examples.start)  # all, but for trainer.limit_val_batches
        matrix = metrics.confusion(found.label[counted], found.predicted[counted], len(classes))[0]
        self._validation = {
            "val_loss": found.loss(),
            "val_score": float(np.nan_to_num(metrics.mean_f1(matrix, [*map(classes.index, self.corpus.scored)]))),
            "val_f1": dict(zip(classes, metrics.per_class(matrix)["f1"].tolist(), strict=True)),
        }

    def close_epoch(self) -> Row:
        self._read_loss()
        row = {
            "epoch": len(self.history) + 1,
            "step": self.global_step,
            "train_loss": self.recent_loss,
            "lr": self._lr,
            "examples_per_s": self._seen * self.trainer.world_size / (self._trained - self._started),
            "seconds": time.perf_counter() - self._started,
            **self._validation,
        }
        self.history.append(row)
        self._step_plateau(row)
        return row

    def kept_row(self) -> Row:
        config = self.recipe.config
        return self.history[-1] if config.keep == "last" and not config.patience else best_row(self.history)

    def _step_plateau(self, row: Row) -> None:
        if self.plateau and "val_score" in row:
            self.plateau.step(row["val_score"])


def best_row(history: list[Row]) -> Row:
    """By validation score, then by validation loss; before any validation, the latest."""
    return max(history, key=lambda row: (row.get("val_score", -1), -row.get("val_loss", 0), row["epoch"]))
