"""Any number of labels an example: each class is a yes-or-no question of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.evaluation import label_metrics
from ecgnet.io.labels import join_labels
from ecgnet.settings import Fraction, NonNegative, checked
from ecgnet.task.single_label import Array


class BinaryCrossEntropy(nn.Module):
    """From logits and 0/1 labels, both `(batch, classes)`, to the mean binary cross-entropy.

    `pos_weight` `(classes,)` weighs each class's positive cases. `focal_gamma` above 0 turns it into the focal loss.
    """

    pos_weight: Tensor | None

    def __init__(self, pos_weight: Tensor | None = None, focal_gamma: float = 0, label_smoothing: float = 0) -> None:
        super().__init__()
        self.focal_gamma, self.label_smoothing = focal_gamma, label_smoothing
        self.register_buffer("pos_weight", pos_weight, persistent=False)

    def forward(self, logits: Tensor, label: Tensor) -> Tensor:
        logits, label = logits.float(), label.float()
        target = label * (1 - self.label_smoothing) + self.label_smoothing / 2
        losses = functional.binary_cross_entropy_with_logits(logits, target, reduction="none")
        if self.focal_gamma:
            losses = losses * (label - logits.sigmoid()).abs().clamp_min(1e-6) ** self.focal_gamma
        return _weighted(losses, label, self.pos_weight).mean()


class AsymmetricLoss(nn.Module):
    """The loss of Ridnik et al. 2021, from logits and 0/1 labels, both `(batch, classes)`.

    Rare classes are swamped by easy negatives. So this is a focal loss with a higher power for the negatives, and a
    negative whose probability is below `margin` costs nothing. `pos_weight` is as in `BinaryCrossEntropy`.
    """

    pos_weight: Tensor | None

    @checked
    def __init__(
        self,
        gamma_negative: NonNegative = 4,
        gamma_positive: NonNegative = 0,
        margin: Fraction = 0.05,
        pos_weight: Any = None,
    ) -> None:
        super().__init__()
        self.gamma_negative, self.gamma_positive, self.margin = gamma_negative, gamma_positive, margin
        self.register_buffer("pos_weight", pos_weight, persistent=False)

    def forward(self, logits: Tensor, label: Tensor) -> Tensor:
        logits, label = logits.float(), label.float()
        probability = logits.sigmoid()
        shifted = (probability - self.margin).clamp(1e-12, 1 - 1e-7)
        positive = -functional.logsigmoid(logits) * (1 - probability).clamp_min(1e-12) ** self.gamma_positive
        negative = -(-shifted).log1p() * shifted**self.gamma_negative
        return _weighted(label * positive + (1 - label) * negative, label, self.pos_weight).mean()


def _weighted(losses: Tensor, label: Tensor, pos_weight: Tensor | None) -> Tensor:
    return losses if pos_weight is None else losses * torch.where(label > 0, pos_weight, 1)


@dataclass(frozen=True)
class MultiLabel:
    """Each example has any number of `classes`, or none. The score is the mean AUROC of the `scored` ones.

    Probabilities and 0/1 labels are both `(examples, classes)`. A class is predicted from its threshold up, which is
    one half until `thresholds` are fitted.
    """

    classes: tuple[str, ...]
    scored: tuple[str, ...]
    thresholds: tuple[float, ...] | None = None

    def loss(self, weight: Tensor | None = None, focal_gamma: float = 0, label_smoothing: float = 0) -> nn.Module:
        """The training loss, unless the user brings one. `weight` is that of each class's positive cases."""
        return BinaryCrossEntropy(weight, focal_gamma, label_smoothing)

    def for_loss(self, logits: Tensor, batch: Mapping[str, Any]) -> tuple[Tensor, Tensor]:
        """The logits and the labels that a loss compares, both `(batch, classes)` in float32."""
        return logits.float(), batch["label"].float()

    def activation(self, logits: Tensor) -> Tensor:
        """Probabilities, in the shape of `logits`."""
        return logits.sigmoid()

    def calibrate(self, probabilities: Array, temperature: float) -> Array:
        """Temperature scaling. The order of the examples within a class stays the same."""
        yes, no = probabilities ** (1 / temperature), (1 - probabilities) ** (1 / temperature)
        return yes / (yes + no)

    def threshold_of_each(self) -> np.ndarray:
        """`(classes,)`."""
        return np.array(self.thresholds or [0.5] * len(self.classes))

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The predicted 0/1 labels, in the shape of `probabilities`."""
        return (probabilities >= self.threshold_of_each()).astype(int)

    def log_odds(self, probabilities: np.ndarray, index: int) -> np.ndarray:
        """`(examples,)`: the log-odds of one class."""
        yes = probabilities[:, index]
        return np.log(yes.clip(1e-30) / (1 - yes).clip(1e-7))

    def memberships(self, label: np.ndarray) -> np.ndarray:
        """`(examples, classes)`: whether each example has each class."""
        return label > 0

    def log_loss(self, probabilities: np.ndarray, label: np.ndarray, temperature: float = 1) -> float:
        """The mean binary cross-entropy."""
        right = np.where(label > 0, probabilities, 1 - probabilities)
        return float(-np.log(self.calibrate(right.clip(1e-7), temperature)).mean())

    def epoch_metrics(self, probabilities: np.ndarray, label: np.ndarray) -> dict[str, Any]:
        """`loss`, `score`, and `auroc` by class name, which is NaN for a class that all examples have or lack."""
        auroc = label_metrics.areas(probabilities, label)["auroc"][0]
        score = label_metrics.defined_mean(auroc[[self.classes.index(name) for name in self.scored]])
        return {
            "loss": self.log_loss(probabilities, label),
            "score": float(np.nan_to_num(score)),
            "auroc": dict(zip(self.classes, auroc.tolist(), strict=True)),
        }

    def summary(self, probabilities: np.ndarray, label: np.ndarray, patients: list[str]) -> dict[str, Any]:
        """The figures of `metrics.json`, with intervals from resampling the examples' `patients`."""
        group = np.unique(patients, return_inverse=True)[1]
        return label_metrics.summarise(probabilities, label, self.threshold_of_each(), group, self.classes, self.scored)

    def names(self, label: np.ndarray) -> list[str]:
        """Labels as `predictions.csv` has them: joined by `;`, and an empty cell for none."""
        return [join_labels(name for name, has in zip(self.classes, row, strict=True) if has) for row in label.tolist()]
