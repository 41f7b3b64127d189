"""Several labels a recording, as `from_arrays` takes them: 0/1 columns, or a list of labels for each."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.labels import join_labels, split_labels

_FORMS = "Give one value for each, a list of labels for each, or (recordings, classes) of 0 and 1."


def in_order(labels: Iterable[str]) -> list[str]:
    """The distinct labels, by their value if all are whole numbers."""
    distinct = set(labels)
    return sorted(distinct, key=int if all(text.removeprefix("-").isdecimal() for text in distinct) else str)


def read_label_sets(labels: Any, classes: Any, count: int) -> tuple[list[str], list[str]] | None:
    """Each of `count` recordings' labels joined by `;`, and the classes. None if each has a single value."""
    if classes is None and hasattr(labels, "columns") and len(labels.columns) > 1:
        classes = labels.columns
    rows = _rows(labels)
    if rows is None or (classes is None and all(len(row) == 1 for row in rows)):
        if classes is not None:
            raise EcgnetError("classes names the columns of 0/1 labels, and labels has no columns. Leave it out.")
        return None
    if len(rows) != count:
        raise EcgnetError(f"labels has {len(rows)} rows, and there are {count} recordings. {_FORMS}")
    values = [value for row in rows for value in row]
    if not values or not all(np.isscalar(value) for value in values):
        raise EcgnetError(f"labels holds no label, or has more than two axes. {_FORMS}")
    is_table = len({len(row) for row in rows}) == 1 and not any(isinstance(value, str) for value in values)
    if is_table:
        return _from_columns(np.array(rows), classes)
    known = _names(in_order(map(str, values)) if classes is None else classes)
    if unknown := sorted(set(map(str, values)) - set(known)):
        raise EcgnetError(f"labels has {unknown[0]!r}, which is not among its classes. {_FORMS}")
    return [join_labels(map(str, sorted(row, key=str))) for row in rows], known


def _rows(labels: Any) -> list[list[Any]] | None:
    """Each recording's values, if every one has a collection of them."""
    items = _plain(labels.to_numpy() if hasattr(labels, "to_numpy") else labels)
    if not isinstance(items, list | tuple):
        return None
    rows = [_plain(item) for item in items]
    return [list(row) for row in rows] if all(isinstance(row, list | tuple | set | frozenset) for row in rows) else None


def _plain(values: Any) -> Any:
    return values.tolist() if hasattr(values, "tolist") else values


def _from_columns(table: np.ndarray, classes: Any) -> tuple[list[str], list[str]]:
    if len(wrong := np.argwhere(~np.isin(table, (0, 1)))):
        row, column = wrong[0]
        raise EcgnetError(f"labels[{row}][{column}] is {table[row, column]}, in a table of 0 and 1. {_FORMS}")
    names = _names(range(table.shape[1]) if classes is None else classes)
    if len(names) != table.shape[1]:
        raise EcgnetError(f"labels has {table.shape[1]} columns, and classes {len(names)} names. Give one for each.")
    return [join_labels(np.array(names)[row > 0].tolist()) for row in table], names


def _names(classes: Iterable[Any]) -> list[str]:
    names = [str(name) for name in classes]
    for name in names:
        if split_labels(name) != [name] or names.count(name) > 1:
            raise EcgnetError(f"The class {name!r} is blank, stands twice, or holds ; or |. Rename it.")
    return names
