"""The columns that people read: which there are, their headings, and how a figure is written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ecgnet.comparison.loading import setting_key
from ecgnet.comparison.measures import BY_CLASS, measures
from ecgnet.comparison.rows import ABSENT, Comparison, Row, Section, shortened
from ecgnet.errors import EcgnetError, suggest

HEADINGS = {
    "trial": "Trial",
    "runs": "Runs",
    "val_score": "Validation",
    "test_score": "Test",
    "interval": "95% interval",
    "verdict": "Against the leader",
    "difference": "Difference",
    "p_value": "p",
    "pooled_score": "Pooled",
    "ensemble_score": "Ensemble",
    "accuracy": "Accuracy",
    "macro_f1": "Macro F1",
    "macro_auroc": "Macro AUROC",
    "macro_auprc": "Macro AUPRC",
    "calibration_error": "Calibration error",
    "f1": "F1",
    "sensitivity": "Sensitivity",
    "precision": "Precision",
    "specificity": "Specificity",
    "auroc": "AUROC",
    "auprc": "AUPRC",
    "parameters": "Params",
    "training_s": "Train s",
    "examples_per_s": "Examples/s",
}
COSTS = ("parameters", "training_s", "examples_per_s")
ARROWS = {"worse": " ↓", "better on test": " ↑"}
ABOUT_ARROWS = "↓ is worse than the leader and ↑ better, at 5% with Holm's correction. No arrow: cannot tell apart."
_MOST_CLASSES = 12  # with several labels; the page, CSV and JSON have every one


@dataclass(frozen=True)
class Cell:
    """A figure as it is written, and the value that it sorts by."""

    text: str
    value: Any = None


def chosen_columns(names: Sequence[str], comparison: Comparison) -> list[str]:
    """The names, checked: each is one of `HEADINGS`, one class's figure such as `f1_V`, or a setting."""
    sections = comparison.sections
    of_classes = {f"{kind}_{name}" for kind in BY_CLASS for section in sections for name in section.classes}
    settings = {key.removeprefix("choices.") for section in sections for run in section.runs for key in run.settings}
    columns: list[str] = []
    for name in names:
        if name == "score":
            columns += [section.score for section in sections]
        elif name in HEADINGS or name in of_classes or name in settings or not sections:
            columns.append(name)
        else:
            raise EcgnetError(
                f"--columns has {name!r}, which these runs lack. {suggest(name, [*HEADINGS, 'score'])} "
                "A figure of one class, such as f1_V, and a setting, such as optimizer.lr, are columns too."
            )
    if "test_score" in columns and sections and all(section.split == "val" for section in sections):
        raise EcgnetError("--columns has test_score, but this comparison is on validation data. Give val_score.")
    return list(dict.fromkeys(columns))


def default_columns(section: Section) -> list[str]:
    """The columns that are informative for this section."""
    task = section.task
    is_useful = {
        "trial": any(row.trial is not None for row in section.rows),
        "runs": True,
        "val_score": True,
        "test_score": section.split == "test",
        "interval": True,
        "verdict": True,
        "pooled_score": len(section.rows[0].by_examples()) > 1 and task.scores_decisions,
        task.class_figure: task.one_class_each or len(section.classes) <= _MOST_CLASSES,
        "parameters": True,
        "training_s": not all(run.origin.evaluated for run in section.runs),
        "examples_per_s": True,
        "ensemble_score": any(math.isfinite(row.ensemble_score) for row in section.rows),
    }
    return [name for name, shown in is_useful.items() if shown]


def row_cells(row: Row, section: Section, columns: Sequence[str]) -> dict[str, Cell]:
    """A row's cells, by heading. A metric of `BY_CLASS` gives a cell for each class."""
    found, cells = measures(row, section), {}
    for name in columns:
        kind, _, one_class = name.partition("_")
        if kind in BY_CLASS and (not one_class or one_class in section.classes):
            for label in [one_class] if one_class else section.classes:
                cells[f"{HEADINGS[kind]} {label}"] = _number(found.get(kind, {}).get(label, math.nan))
        elif name in HEADINGS:
            cells[HEADINGS[name]] = _cell(name, row, found)
        else:
            value = setting(row, name)
            cells[name] = Cell(str(shortened(value)), value)
    return cells


def setting(row: Row, key: str) -> Any:
    """The row's value for an override's key."""
    settings = row.runs[0].settings
    return settings.get(setting_key(key, settings), ABSENT)


def _cell(name: str, row: Row, found: dict[str, Any]) -> Cell:
    match name:
        case "trial":
            return Cell("" if row.trial is None else str(row.trial), row.trial)
        case "runs":
            return _number(len(row.runs), "d")
        case "val_score" | "test_score":
            mean, spread = _number(found[name]), found[f"{name}_sd"]
            return Cell(f"{mean.text} ±{spread:.3f}", mean.value) if math.isfinite(spread) else mean
        case "interval":
            low, high = map(_number, row.interval)
            return Cell(f"{low.text}–{high.text}", low.value) if low.value is not None else low
        case "verdict":
            return Cell(row.verdict + f" ({row.difference:+.3f})" * (row.verdict != "leader"), row.difference)
        case "difference":
            cell = _number(row.difference, "+.3f")
            return Cell("leader" if row.verdict == "leader" else cell.text + ARROWS.get(row.verdict, ""), cell.value)
        case "p_value":
            return Cell("<0.001", row.p_value) if row.p_value < 0.001 else _number(row.p_value)
    return _number(found.get(name, math.nan), ",.0f" if name in COSTS else ".3f")


def _number(value: float, form: str = ".3f") -> Cell:
    return Cell(format(value, form), value) if math.isfinite(value) else Cell("n/a")
