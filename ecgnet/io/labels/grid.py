"""A table in memory, as text."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ecgnet.errors import some
from ecgnet.io.labels.joined import join_labels

# Also as spreadsheets and NumPy write them.
YES = re.compile(r"true|yes|1([.,]0+)?(e[-+]?0+)?", re.IGNORECASE)
NO = re.compile(r"false|no|0([.,]0+)?(e[-+]?0+)?", re.IGNORECASE)
FLAG = re.compile(f"{YES.pattern}|{NO.pattern}", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """The cells of a table, column by column. `name` and `lines` place a fault in a message."""

    name: str
    headings: list[str]  # empty texts where the table has none
    columns: list[list[str]]
    lines: Sequence[int]

    @classmethod
    def of(cls, name: str, headings: Sequence[str], rows: Sequence[Sequence[Any]], lines: Sequence[int] = ()) -> Self:
        """From rows of text, numbers, booleans, None or lists of labels. Short rows are filled with empty cells."""
        width = max(len(headings), max(map(len, rows), default=0))
        columns = [[_text(row[index]) if index < len(row) else "" for row in rows] for index in range(width)]
        return cls(name, [*headings, *[""] * (width - len(headings))], columns, lines or range(1, len(rows) + 1))

    def title(self, index: int) -> str:
        """A column's heading, or else its number from 1."""
        return self.headings[index] or str(index + 1)

    def titles(self, indices: Iterable[int]) -> str:
        """Some columns, for a message."""
        return some(map(self.title, indices), 20)


def holds_flags(cells: Iterable[str], flag: re.Pattern[str] = FLAG) -> bool:
    """Whether nearly all filled cells are 0 or 1, so that any others are mistakes."""
    filled = [cell for cell in cells if cell]
    is_flag = {cell: bool(flag.fullmatch(cell)) for cell in set(filled)}
    return sum(is_flag[cell] for cell in filled) > 0.7 * len(filled)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, list | tuple | np.ndarray):
        return join_labels(filter(None, map(_text, value)))
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value) if float(value).is_integer() else value)
    return "" if value is None else str(value)
