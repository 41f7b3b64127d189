"""What the page and the figures both draw, as plain numbers."""

import math
from typing import Any

import numpy as np

from ecgnet.comparison.rows import ABSENT, Row, Section, grouped, shortened

TRAIN_FRACTION = "data.train_fraction"
COSTS = {
    "parameters": "Parameters",
    "training_s": "Training time, s",
    "examples_per_s": "Examples scored per second",
}
_MOST_TICKS = 8
_WIDE_RANGE = 20  # from the least value to the greatest, which then get a logarithmic axis


def short_name(settings: dict[str, Any]) -> str:
    """Such as `resnet1d leads=12`: a group's choice alone, and any other setting with the last word of its key."""
    last_words = [key.rpartition(".")[2] for key in settings]
    words = []
    for (key, value), last in zip(settings.items(), last_words, strict=True):
        if "." not in key and isinstance(value, str):
            words.append(value)
        elif value != ABSENT:
            words.append(f"{last if last_words.count(last) == 1 else key}={shortened(value)}")
    return " ".join(filter(None, words))


def train_fraction_curves(section: Section) -> dict[str, list[tuple[float, Row]]]:
    """For each set of rows that differ in `data.train_fraction` alone, its name and its rows by that share."""

    def others(row: Row) -> dict[str, Any]:
        return {key: value for key, value in row.settings.items() if key != TRAIN_FRACTION}

    curves = {}
    for rows in grouped(section.rows, lambda row: repr(others(row))):
        points = [(float(row.runs[0].settings.get(TRAIN_FRACTION, 1)), row) for row in rows]
        if len({share for share, _ in points}) > 1:
            curves[short_name(others(rows[0]))] = sorted(points, key=lambda point: point[0])
    return curves


def differences_by_fold(row: Row, section: Section) -> list[float]:
    """The row's score minus the leader's on each fold, as means over seeds."""
    means = [
        [np.mean([run.figures[section.score] for run in runs]) for runs in each.by_fold()]
        for each in (row, section.rows[0])
    ]
    return np.subtract(means[0], means[1]).tolist()


def parallel_axes(section: Section) -> list[dict[str, Any]]:
    """An axis for each setting that names the rows, and for each score.

    Each has a `title`, `ticks` as pairs of a height and a text, and each row's height, from 0 to 1, under `heights`.
    """
    columns = {key: [row.settings[key] for row in section.rows] for key in section.rows[0].settings}
    axes = [_axis(key, values) for key, values in columns.items() if len(set(map(repr, values))) > 1]
    for title, figure in (("Validation", "val_score"), ("Test", "test_score")):
        scores = [row.mean(figure) for row in section.rows]
        if any(map(math.isfinite, scores)):
            axes.append({"title": title} | _scale(np.array(scores), is_log=False, form=".3f"))
    return axes


def _axis(title: str, values: list[Any]) -> dict[str, Any]:
    is_numeric = [isinstance(value, int | float) and not isinstance(value, bool) for value in values]
    if all(is_numeric) and len(set(values)) > _MOST_TICKS:
        is_log = min(values) > 0 and max(values) > _WIDE_RANGE * min(values)
        return {"title": title} | _scale(np.array(values, float), is_log, ".3g")
    ordered = sorted(
        zip(is_numeric, values, strict=True), key=lambda pair: (pair[0], pair[1] if pair[0] else str(pair[1]))
    )
    texts = list(dict.fromkeys(str(shortened(value)) for _, value in ordered))
    height = {text: number / max(1, len(texts) - 1) for number, text in enumerate(texts)}
    heights = [height[str(shortened(value))] for value in values]
    return {"title": title, "ticks": [(at, text) for text, at in height.items()], "heights": heights}


def _scale(values: np.ndarray, is_log: bool, form: str) -> dict[str, Any]:
    scaled = np.log(values) if is_log else values
    low, high = np.nanmin(scaled), np.nanmax(scaled)
    if low == high:
        return {"ticks": [(0.5, format(low, form))], "heights": (scaled - low + 0.5).tolist()}
    ticks = [(at, low + at * (high - low)) for at in (0, 0.25, 0.5, 0.75, 1)]
    return {
        "ticks": [(at, format(math.exp(value) if is_log else value, form)) for at, value in ticks],
        "heights": ((scaled - low) / (high - low)).tolist(),
    }
