"""Exactly one label an example."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.data.examples import UNLABELLED
from ecgnet.evaluation import metrics

Array = TypeVar("Array", np.ndarray, Tensor)


class CrossEntropy(nn.Module):
    """From logits `(batch, classes)` and labels `(batch,)` to the weighted mean cross-entropy.

    `focal_gamma` above 0 turns it into the focal loss.
    """

    weight: Tensor | None

    def __init__(self, weight: Tensor | None = None, focal_gamma: float = 0, label_smoothing: float = 0) -> None:
        super().__init__()
        self.focal_gamma, self.label_smoothing = focal_gamma, label_smoothing
        self.register_buffer("weight", weight, persistent=False)

    def forward(self, logits: Tensor, label: Tensor) -> Tensor:
        logits = logits.float()
        if self.weight is None and not self.focal_gamma:
            return functional.cross_entropy(logits, label, label_smoothing=self.label_smoothing)
        losses = functional.cross_entropy(logits, label, reduction="none", label_smoothing=self.label_smoothing)
        if self.focal_gamma:
            doubt = 1 - logits.softmax(1).gather(1, label[:, None])[:, 0]
            losses = losses * doubt.clamp_min(1e-6) ** self.focal_gamma
        if self.weight is None:
            return losses.mean()
        weight = self.weight[label]
        return (losses * weight).sum() / weight.sum()


@dataclass(frozen=True)
class SingleLabel:
    """Each example has exactly one of `classes`. The score is the mean F1 of the `scored` ones.

    Probabilities are `(examples, classes)` and labels `(examples,)`. The label `len(classes)` stands for "no beat": the
    truth of a false detection, and the prediction for a missed beat, whose probabilities are NaN.
    """

    classes: tuple[str, ...]
    scored: tuple[str, ...]

    def loss(self, weight: Tensor | None = None, focal_gamma: float = 0, label_smoothing: float = 0) -> nn.Module:
        """The training loss, unless the user brings one."""
        return CrossEntropy(weight, focal_gamma, label_smoothing)

    def for_loss(self, logits: Tensor, batch: Mapping[str, Any]) -> tuple[Tensor, Tensor]:
        """The logits `(n, classes)` and the labels `(n,)` that a loss compares, for any unit's batch."""
        label = batch["label"]
        if label.ndim == 2:
            # An unlabelled beat gives its place to a random labelled one. Dropping it would make a GPU wait.
            logits, label = logits.flatten(0, 1), label.flatten()
            labelled = label != UNLABELLED
            stand_in = torch.multinomial(labelled.float(), len(label), replacement=True)
            rows = torch.where(labelled, torch.arange(len(label), device=label.device), stand_in)
            logits, label = logits[rows], label[rows]
        if "alternative" in batch:
            logits = _allowing(
                logits.float(), label[:, None], batch["alternative"][:, None], batch["alternative_weight"]
            )
        return logits, label

    def activation(self, logits: Tensor) -> Tensor:
        """Probabilities, in the shape of `logits`."""
        return logits.softmax(-1)

    def calibrate(self, probabilities: Array, temperature: float) -> Array:
        """Temperature scaling. The likeliest class stays the same."""
        powered = probabilities ** (1 / temperature)
        return powered / powered.sum(-1)[..., None]

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The predicted label of each example."""
        return np.where(np.isfinite(probabilities[:, 0]), probabilities.argmax(1), len(self.classes))

    def log_odds(self, probabilities: np.ndarray, index: int) -> np.ndarray:
        """`(examples,)`: the log-odds of one class against the rest."""
        rest = np.delete(probabilities, index, axis=1).sum(1)
        return np.log(probabilities[:, index].clip(1e-30) / rest.clip(1e-30))

    def memberships(self, label: np.ndarray) -> np.ndarray:
        """`(examples, classes)`: whether each example has each class."""
        return label[:, None] == np.arange(len(self.classes))

    def log_loss(self, probabilities: np.ndarray, label: np.ndarray, temperature: float = 1) -> float:
        """The mean negative log-likelihood, without missed and false beats."""
        real = label < len(self.classes)
        real &= np.isfinite(probabilities[:, 0])
        calibrated = self.calibrate(probabilities[real].clip(1e-7), temperature)
        return float(-np.log(calibrated[np.arange(real.sum()), label[real]]).mean())

    def epoch_metrics(self, probabilities: np.ndarray, label: np.ndarray) -> dict[str, Any]:
        """`loss`, `score`, and `f1` by class name, which is NaN for a class that neither occurs nor is predicted."""
        matrix = metrics.confusion(label, self.decide(probabilities), len(self.classes))[0]
        score = metrics.mean_f1(matrix, [self.classes.index(name) for name in self.scored])
        return {
            "loss": self.log_loss(probabilities, label),
            "score": float(np.nan_to_num(score)),
            "f1": dict(zip(self.classes, metrics.per_class(matrix)["f1"].tolist(), strict=True)),
        }

    def summary(self, probabilities: np.ndarray, label: np.ndarray, patients: list[str]) -> dict[str, Any]:
        """The figures of `metrics.json`, with intervals from resampling the examples' `patients`."""
        names, group = np.unique(patients, return_inverse=True)
        matrices = metrics.confusion(label, self.decide(probabilities), len(self.classes), group, len(names))
        return metrics.summarise(matrices, self.classes, self.scored)

    def names(self, label: np.ndarray) -> list[str]:
        """Labels as `predictions.csv` has them, where "no beat" is an empty cell."""
        names = [*self.classes, ""]
        return [names[index] for index in label.tolist()]


def _allowing(logits: Tensor, label: Tensor, alternative: Tensor, weight: Tensor) -> Tensor:
    """Moves the share `weight` of the alternative's probability to the label, so that any loss accepts either."""
    weight, others = weight[:, None], logits.gather(1, alternative)
    merged = torch.logaddexp(logits.gather(1, label), others + weight.clamp_min(1e-30).log())
    return logits.scatter(1, alternative, others + (-weight).log1p()).scatter(1, label, merged)
