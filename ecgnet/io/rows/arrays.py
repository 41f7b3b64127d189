"""Finds the rows of signals, and what stands beside them, among the named arrays of a NumPy or HDF5 file."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError, some, suggest
from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.labels.headings import label_family, plain
from ecgnet.io.rows.base import FEWEST_SAMPLES, Hints, NoRows, RowFile, spend_on_rows, split_in, time_last
from ecgnet.io.source import MOST_LEADS
from ecgnet.signal.lead_names import TWELVE, in_standard_order

_LEAD_NAMES = re.compile(r"(lead|channel|ch|sig|signal)(s|names?|labels?)")
CLASS_NAMES = re.compile(r"classes|(class|label|target)names")


@dataclass(frozen=True)
class Stored:
    """An array in a file, not yet read."""

    shape: tuple[int, ...]
    dtype: np.dtype
    row: Callable[[int], np.ndarray]
    whole: Callable[[], np.ndarray]

    def may_be_rows(self) -> bool:
        """Whether it is numbers, as `(rows, time)`, `(rows, leads, time)` or `(rows, time, leads)`."""
        *leads, time = sorted(self.shape[1:]) or [0]
        has_shape = len(leads) <= 1 and 0 < math.prod(leads) <= MOST_LEADS and time >= FEWEST_SAMPLES
        return self.dtype.kind in "iuf" and has_shape and self.shape[0] > 0


def topic(name: str) -> str:
    """What an array or a file holds by its name, without its folder and split: `y` for `data/y_train`."""
    before, _, after = split_in(name.rpartition("/")[2])
    return f"{before.strip('_-. ')}_{after.strip('_-. ')}".strip("_")


def names_labels(name: str) -> bool:
    """Whether an array's or a file's name says that it holds labels."""
    return any(word == "y" or label_family(word) for word in re.findall(r"[a-z]+", topic(name)))


def rows_among(path: Path, arrays: Mapping[str, Stored], facts: Mapping[str, Any], hints: Hints) -> list[RowFile]:
    """One `RowFile`, or one for each split that the arrays' names tell. `facts` are the file's attributes."""
    signals = [name for name, array in arrays.items() if array.may_be_rows() and not names_labels(name)]
    if hints.variable:
        chosen = [name for name in arrays if hints.variable in (name, topic(name)) and arrays[name].may_be_rows()]
        if not chosen:
            raise EcgnetError(f"data.variable={hints.variable} is no array of rows in {path}. {suggest('', signals)}")
        signals = chosen
    if not signals:
        raise NoRows(f"{path} holds no rows of signals. It needs an array of (rows, time) or (rows, time, leads).")
    splits = dict.fromkeys(split_in(name)[1] for name in signals)
    found = []
    for split in splits:
        own = [name for name in signals if split_in(name)[1] == split]
        others = {name: array for name, array in arrays.items() if name not in signals}
        others = {name: array for name, array in others.items() if split_in(name)[1] in (split, "")}
        found.append(_rows(path, {name: arrays[name] for name in own}, others, facts, split))
    return found


def _rows(
    path: Path, signals: dict[str, Stored], others: dict[str, Stored], attributes: Mapping[str, Any], part: str
) -> RowFile:
    first, leads = next(iter(signals.values())), lead_columns(path, list(signals), topic)
    if any(array.shape != first.shape for array in signals.values()):
        raise EcgnetError(f"{path}: the leads {some(signals, 12)} differ in shape. Choose one with data.variable.")
    count, columns = first.shape[0], dict[str, list[Any]]()
    facts = {plain(key): plain_values(value) for key, value in attributes.items()}
    spend_on_rows(path, count)
    by_row = {}
    for name, array in others.items():
        is_list = _LEAD_NAMES.fullmatch(plain(topic(name))) or CLASS_NAMES.fullmatch(plain(topic(name)))
        is_long_list = is_list and array.shape == (count,) and count > MOST_LEADS  # such as a class for each row
        if array.shape[:1] == (count,) and (is_long_list or not is_list):
            if len(array.shape) == 1 or (len(array.shape) == 2 and (array.shape[1] == 1 or names_labels(name))):
                by_row[name] = array
        elif math.prod(array.shape) <= 1000:
            facts[plain(topic(name))] = plain_values(array.whole().squeeze())
    classes = next((value for key, value in facts.items() if CLASS_NAMES.fullmatch(key)), None)
    for name, array in by_row.items():
        columns |= as_columns(path, name, array.whole(), classes)
    listed: Any = next((value for key, value in facts.items() if _LEAD_NAMES.fullmatch(key)), [])
    listed = re.split(r"[,;\s]+", listed) if isinstance(listed, str) else listed if isinstance(listed, list) else []

    def read(row: int) -> np.ndarray:
        return np.concatenate([time_last(path, array.row(row)) for array in signals.values()])

    return RowFile(path, count, read, columns, facts, leads or [str(name) for name in listed], part)


def lead_columns(path: Path, names: list[str], bare: Callable[[str], str] = str) -> list[str]:
    """The leads that several arrays or columns of signals are named after. Other sets of them are refused."""
    if len(names) == 1 and in_standard_order([bare(names[0])])[0] not in TWELVE:
        return []
    leads = [in_standard_order([bare(name)])[0] for name in names]
    if not all(lead in TWELVE or re.search("lead|mlii", lead.casefold()) for lead in leads):
        raise EcgnetError(f"{path} has several sets of signals: {some(names, 12)}. Choose one with data.variable.")
    return leads


def as_columns(path: Path, name: str, values: np.ndarray, classes: Any = None) -> dict[str, list[Any]]:
    """An array with a value for each row as a column, and `(rows, classes)` of 0 and 1 as a column for each class."""
    budget_of(path).spend_on_array(values.shape, OBJECT // 10)
    if values.dtype.names:
        return {field: plain_values(values[field]) for field in values.dtype.names}
    if values.ndim == 1 or values.shape[1:] == (1,):
        return {"label" if names_labels(name) else topic(name): plain_values(values.ravel())}
    if values.ndim != 2 or values.dtype.kind not in "biuf" or not np.isin(values, (0, 1)).all():
        raise EcgnetError(
            f"{path}: {name} has the shape {values.shape}. Give one label a row, or (rows, classes) of 0 and 1."
        )
    has_names = isinstance(classes, list) and len(set(classes)) == values.shape[1]
    headings = classes if has_names else range(values.shape[1])
    return {str(heading): column.astype(bool).tolist() for heading, column in zip(headings, values.T, strict=True)}


def plain_values(values: Any) -> Any:
    """An array as Python's own lists, numbers and texts. The number 1.0 becomes 1."""
    values = values.tolist() if isinstance(values, np.ndarray | np.generic) else values
    if isinstance(values, list):
        return [plain_values(value) for value in values]
    if isinstance(values, float) and values.is_integer():
        return int(values)
    return values.decode(errors="replace") if isinstance(values, bytes) else values
