"""Multi-label classification: each class is a yes-or-no decision of its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ecgnet.data import splits
from ecgnet.data.corpus import Corpus
from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels import join_labels, multi_hot, split_labels
from ecgnet.metrics import label_metrics, paired
from ecgnet.metrics.suspicion import Suspicion, of_several_labels
from ecgnet.task.base import Array, Task, stored_figure
from ecgnet.task.confusion import Cell, Confusion, ConfusionTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from torch import Tensor, nn

_OUTCOMES = {"Found": (1, 1), "Missed": (1, 0), "False alarm": (0, 1), "Rightly absent": (0, 0)}  # label, prediction


@dataclass(frozen=True)
class MultiLabel(Task):
    """The task in which each example has any number of classes. It uses a sigmoid, and its score is the mean AUROC.

    Probabilities and 0/1 labels are both `(examples, classes)`.

    Args:
        classes: The name of each output.
        scored: The classes whose AUROC is averaged into the score.
        thresholds: For each class, the lowest probability at which it is predicted. None stands for 0.5.

    Examples:
        >>> task = MultiLabel(classes=("MI", "STTC"), scored=("MI", "STTC"), thresholds=(0.5, 0.2))
        >>> task.names(task.decide(np.array([[0.9, 0.3], [0.4, 0.3], [0.1, 0.1]])))
        ['MI;STTC', 'STTC', '']
    """

    thresholds: tuple[float, ...] | None = None

    one_class_each = False
    has_thresholds = True
    scores_decisions = False
    labels_a_record = "several labels"
    label_form = "0/1 labels of that shape"
    no_label = "no label"
    score_name = "macro AUROC"
    class_figure = "auroc"
    further_columns: ClassVar[Mapping[str, str]] = {"auprc": "AUPRC", "threshold": "Threshold"}
    probability_format = ".9g"  # A rare label's AUROC rests on tiny probabilities.
    weight_argument = "pos_weight"

    def parse(self, texts: Iterable[str]) -> np.ndarray:
        texts = list(texts)
        if unknown := {name for text in set(texts) for name in split_labels(text)} - set(self.classes):
            raise KeyError(min(unknown))
        return multi_hot(texts, self.classes)

    def select(self, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(texts)), multi_hot(texts, self.classes)

    def strata(self, texts: Sequence[str]) -> np.ndarray:
        return multi_hot(texts, self.classes)

    def split_by_record(self, groups: np.ndarray, texts: Sequence[str], fold: int) -> np.ndarray:
        return splits.patient_split(groups, self.strata(texts), fold)

    def names(self, label: np.ndarray) -> list[str]:
        """Labels as `predictions.csv` has them: joined by `;`, and an empty cell for none."""
        return [join_labels(name for name, has in zip(self.classes, row, strict=True) if has) for row in label.tolist()]

    def memberships(self, label: np.ndarray) -> np.ndarray:
        return label > 0

    def renumbered(self, label: np.ndarray, places: Sequence[int]) -> np.ndarray:
        """A class that the other data does not have gets a column of zeros."""
        return label @ np.eye(len(self.classes), dtype=int)[list(places)]

    def data_settings(self, data: Mapping[str, Any]) -> dict[str, Any]:
        return {"multi_label": True} if data.get("multi_label") == "auto" else {}

    def check_split(self, corpus: Corpus, split: str) -> list[str]:
        classes, shares = np.array(self.classes), corpus.parts[split].label.mean(0)
        if not ((shares > 0) & (shares < 1) & np.isin(classes, self.scored)).any():
            raise EcgnetError(
                f"No class has both a positive and a negative case in the {split} split. "
                "Use more records, or change data.classes or data.fold."
            )
        outcome = "The model cannot learn these." if split == "train" else "Its score leaves these out."
        lacking = {"positive": classes[shares == 0], "negative": classes[shares == 1]}
        return [
            f"The {split} split has no {kind} case of {', '.join(names)}. {outcome}"
            for kind, names in lacking.items()
            if len(names)
        ]

    def loss(self, weight: "Tensor | None" = None, focal_gamma: float = 0, label_smoothing: float = 0) -> "nn.Module":
        """The training loss, unless the user brings one. `weight` is that of each class's positive cases."""
        from ecgnet.task.losses import BinaryCrossEntropy

        return BinaryCrossEntropy(weight, focal_gamma, label_smoothing)

    def asymmetric_loss(self, weight: "Tensor | None") -> "nn.Module":
        from ecgnet.task.losses import AsymmetricLoss

        return AsymmetricLoss(pos_weight=weight)

    @staticmethod
    def imbalance(label: np.ndarray, classes: int) -> "Tensor":
        import torch

        positives = torch.from_numpy(label.sum(0)).float()
        return (len(label) - positives).clamp_min(1) / positives.clamp_min(1)

    def for_loss(self, logits: "Tensor", batch: Mapping[str, Any]) -> tuple["Tensor", "Tensor"]:
        """The logits and the labels that a loss compares, both `(batch, classes)` in float32."""
        return logits.float(), batch["label"].float()

    def activation(self, logits: "Tensor") -> "Tensor":
        return logits.sigmoid()

    def calibrate(self, probabilities: Array, temperature: float) -> Array:
        """Temperature scaling. The order of the examples within a class stays the same."""
        yes, no = probabilities ** (1 / temperature), (1 - probabilities) ** (1 / temperature)
        return yes / (yes + no)

    def fit_thresholds(self, probabilities: np.ndarray, label: np.ndarray) -> list[float]:
        return label_metrics.best_thresholds(probabilities, label)

    def with_thresholds(self, thresholds: Sequence[float] | None) -> Self:
        return replace(self, thresholds=tuple(thresholds) if thresholds else None)

    def threshold_of_each(self) -> np.ndarray:
        """`(classes,)`: the probability from which each class is predicted."""
        return np.array(self.thresholds or [0.5] * len(self.classes))

    def decide(self, probabilities: np.ndarray) -> np.ndarray:
        """The predicted 0/1 labels, in the shape of `probabilities`."""
        return (probabilities >= self.threshold_of_each()).astype(int)

    def predicted_classes(self, probabilities: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        return probabilities >= thresholds

    def predicted_name(self, probabilities: np.ndarray) -> str:
        return self.names(self.decide(probabilities[None]))[0]

    def listed(self, name: str) -> list[str]:
        return split_labels(name)

    def describe_decision(self) -> dict[str, Any]:
        return {
            "thresholds": self.threshold_of_each().tolist(),
            "labels": "Average a record's windows, and give each class whose probability reaches its threshold.",
        }

    def log_odds(self, probabilities: np.ndarray, index: int) -> np.ndarray:
        yes = probabilities[:, index]
        return np.log(yes.clip(1e-30) / (1 - yes).clip(1e-7))

    def log_loss(self, probabilities: np.ndarray, label: np.ndarray, temperature: float = 1) -> float:
        """The mean binary cross-entropy."""
        right = np.where(label > 0, probabilities, 1 - probabilities)
        return float(-np.log(self.calibrate(right.clip(1e-7), temperature)).mean())

    def epoch_metrics(self, probabilities: np.ndarray, label: np.ndarray) -> dict[str, Any]:
        """`loss`, `score`, and `auroc` by class name, which is NaN for a class that all examples have or lack."""
        auroc = _auroc(probabilities, label)
        return {
            "loss": self.log_loss(probabilities, label),
            "score": float(np.nan_to_num(label_metrics.defined_mean(auroc[self.scored_indices]))),
            "auroc": dict(zip(self.classes, auroc.tolist(), strict=True)),
        }

    def summary(self, probabilities: np.ndarray, label: np.ndarray, patients: list[str]) -> dict[str, Any]:
        group = np.unique(patients, return_inverse=True)[1]
        return label_metrics.summarise(probabilities, label, self.threshold_of_each(), group, self.classes, self.scored)

    def describe_score(self, summary: Mapping[str, Any]) -> tuple[str, dict[str, float]]:
        meaning = f"the mean AUROC of {len(self.classes) - len(summary['left_out'])} classes"
        return meaning, {"Macro AUPRC": summary["macro_auprc"], "all labels right": summary["accuracy"]}

    def confusion_figure(self, summary: Mapping[str, Any], title: str) -> "Figure":
        from ecgnet.task.figures import labels_figure

        return labels_figure(summary["confusion"], self.classes, title)

    def confidence(self, probabilities: np.ndarray, label: np.ndarray) -> np.ndarray:
        return np.abs(probabilities - label).max(1)

    def describe_classes(self) -> str:
        return f"macro AUROC of {some(self.classes, 8)}"

    def confusions(self, label: np.ndarray, predicted: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
        return label_metrics.confusions(label, predicted, group, groups)

    def per_class(self, confusions: np.ndarray) -> dict[str, np.ndarray]:
        return label_metrics.per_class(confusions)

    def overall(self, confusions: np.ndarray, summaries: Sequence[Mapping[str, Any]]) -> dict[str, np.ndarray]:
        return {name: stored_figure(summaries, name) for name in ("accuracy", "macro_f1", "macro_auprc")}

    def pooled(self, folds: Sequence[paired.Fold]) -> tuple[float, np.ndarray]:
        """The mean score and AUROCs over folds and seeds. Different models' probabilities cannot be pooled."""
        by_fold = np.array([np.mean([_auroc(seed, fold.label) for seed in fold.probabilities], 0) for fold in folds])
        return self._mean_score(by_fold), label_metrics.defined_mean(by_fold.T)

    def resampled_scores(
        self, folds: Sequence[paired.Fold], weights: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        by_fold = []
        for fold in folds:
            of_examples = weights[:, fold.groups[fold.patient]]
            by_fold.append(
                paired.resampled_auroc(fold.probabilities, fold.label, of_examples, self.scored_indices, rng)
            )
        return np.average(by_fold, axis=0, weights=[fold.weight for fold in folds])

    def score_of_folds(self, folds: Sequence[tuple[np.ndarray, np.ndarray]]) -> float:
        return self._mean_score(np.array([_auroc(probabilities, label) for probabilities, label in folds]))

    def _mean_score(self, auroc: np.ndarray) -> float:
        """From `(folds, classes)`."""
        return float(label_metrics.defined_mean(auroc[:, self.scored_indices]).mean())

    def confusion_table(self, confusions: np.ndarray) -> ConfusionTable:
        present_first = confusions[:, 1::-1, 1::-1]
        counts = present_first.reshape(-1, 4)
        shares = (present_first / present_first.sum(2, keepdims=True).clip(1e-9)).reshape(-1, 4)
        about = "The counts are at the fitted thresholds, as means over seeds."
        headings = ["Found", "Missed", "False alarm", "Rejected"]
        return ConfusionTable(list(self.classes), headings, counts, shares, "Each class", about)

    def suspicion(self, probabilities: np.ndarray, members: np.ndarray, balance: bool) -> Suspicion:
        return of_several_labels(probabilities, members, balance)

    def confusion_cells(self, members: np.ndarray, predicted: np.ndarray) -> Confusion:
        rows = []
        for name, labelled, called in zip(self.classes, members.T, predicted.T, strict=True):
            cells = [
                Cell(f"{name}, {outcome.lower()}", (labelled == has) & (called == got), has != got)
                for outcome, (has, got) in _OUTCOMES.items()
            ]
            rows.append((name, cells))
        return Confusion("Label", list(_OUTCOMES), rows)


def _auroc(probabilities: np.ndarray, label: np.ndarray) -> np.ndarray:
    return label_metrics.areas(probabilities, label)["auroc"][0]
