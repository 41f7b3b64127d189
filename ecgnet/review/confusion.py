"""The confusion matrix of the averaged predictions, with the examples in each cell."""

from dataclasses import dataclass

import numpy as np

from ecgnet.review.held_out import HeldOut


@dataclass(frozen=True)
class Cell:
    """The examples with one label and one prediction."""

    title: str
    members: np.ndarray  # (examples,), bool
    is_mistake: bool


@dataclass(frozen=True)
class Confusion:
    """Rows of cells, by the name of their class."""

    corner: str
    columns: list[str]
    rows: list[tuple[str, list[Cell]]]

    @property
    def cells(self) -> list[Cell]:
        """Row by row."""
        return [cell for _, cells in self.rows for cell in cells]


def confusion(held_out: HeldOut) -> Confusion:
    """Labels against predictions. With several labels, each class has a row with its four outcomes."""
    return _of_each_label(held_out) if held_out.multi_label else _of_classes(held_out)


def _of_classes(held_out: HeldOut) -> Confusion:
    def sides(members: np.ndarray) -> list[tuple[str, np.ndarray]]:
        no_beat = members.sum(1) == 0
        return [*zip(held_out.classes, members.T, strict=True), *([("no beat", no_beat)] if no_beat.any() else [])]

    columns = sides(held_out.predicted)
    rows = [
        (name, [Cell(f"labelled {name}, predicted {called}", has & got, name != called) for called, got in columns])
        for name, has in sides(held_out.label)
    ]
    return Confusion("Label ↓  Predicted →", [called for called, _ in columns], rows)


def _of_each_label(held_out: HeldOut) -> Confusion:
    outcomes = {"Found": (1, 1), "Missed": (1, 0), "False alarm": (0, 1), "Rightly absent": (0, 0)}
    rows = []
    for name, label, predicted in zip(held_out.classes, held_out.label.T, held_out.predicted.T, strict=True):
        cells = [
            Cell(f"{name}, {outcome.lower()}", (label == has) & (predicted == got), has != got)
            for outcome, (has, got) in outcomes.items()
        ]
        rows.append((name, cells))
    return Confusion("Label", list(outcomes), rows)
