"""The lines of a text file, any of which can be read again without holding the file in memory."""

import gzip
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.formats.table.layout import MISSING, plain_number
from ecgnet.io.reading import readable_as
from ecgnet.io.rows.base import NoRows, Scratch
from ecgnet.io.text import encoding_of, open_text

HEAD_BYTES = 1 << 16
_PIECE_BYTES = 1 << 22


def head_of(path: Path) -> str:
    """The start of a text file, which may be packed with gzip. It is empty for any other file."""
    with readable_as("compressed", path), (gzip.open if _is_packed(path) else open)(path, "rb") as file:
        head = file.read(HEAD_BYTES)
    text = head.decode(encoding_of(head), errors="replace")
    return "" if "\0" in text else text


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


class Lines:
    """Iterating gives each line's number from 1, its place and its text. `at(place)` gives that text again."""

    def __init__(self, path: Path) -> None:
        if not head_of(path):
            raise NoRows(f"{path} is empty, or in no format of rows. Save it as CSV, NumPy, HDF5 or Parquet.")
        self.path = self._plain = path
        if _is_packed(path):
            self._unpack()
        with self._plain.open("rb") as file:
            head = file.read(HEAD_BYTES)
        self._encoding = encoding_of(head)
        if self._encoding.startswith(("utf-16", "utf-32")) or re.search(rb"\r[^\r\n]", head):
            self._recode()

    def _unpack(self) -> None:
        scratch = Scratch()
        with readable_as("compressed", self.path), gzip.open(self.path) as stream, scratch.path.open("wb") as target:
            while piece := stream.read(_PIECE_BYTES):
                budget_of(self.path).unpack(target.write(piece))
        self._scratch, self._plain = scratch, scratch.path

    def _recode(self) -> None:
        """Into UTF-8 with `\\n`, in which lines can be found byte by byte."""
        scratch = Scratch()
        with open_text(self._plain) as text, scratch.path.open("w", encoding="utf-8") as target:
            while piece := text.read(_PIECE_BYTES):
                target.write(piece)
        self._scratch, self._plain, self._encoding = scratch, scratch.path, "utf-8"

    def __iter__(self) -> Iterator[tuple[int, int, str]]:
        budget, place = budget_of(self.path), 0
        with self._plain.open("rb") as file:
            for number, line in enumerate(file, 1):
                budget.spend(OBJECT // 20 + 4 * len(line), "lines")
                if text := self._text(line):
                    yield number, place, text
                place += len(line)

    def at(self, place: int) -> str:
        with self._plain.open("rb") as file:
            file.seek(place)
            return self._text(file.readline())

    def _text(self, line: bytes) -> str:
        return line.decode(self._encoding, errors="replace").strip(" \r\n\x1a\ufeff")


def number_in(cell: str) -> float | None:
    """NaN for a cell that marks a missing value, and None for text."""
    cell = plain_number(cell.strip(" \t'\"\xa0\ufeff\u200b"))
    try:
        return np.nan if cell.casefold() in (*MISSING, "?") else float(cell)
    except ValueError:
        return None


def numbers_in(cells: list[str], path: Path, line: int) -> np.ndarray:
    """The samples `(time,)` of a line. No message quotes a cell, since it may hold a name."""
    try:
        return np.array(cells, float)
    except ValueError:
        numbers = list(map(number_in, cells))
    if None in numbers:
        raise EcgnetError(f"{path}, line {line}: sample {numbers.index(None) + 1} is not a number. Correct it.")
    return np.array(numbers)
