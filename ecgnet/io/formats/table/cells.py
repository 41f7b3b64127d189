"""A table's cells as numbers, a block of lines at a time. No message quotes a cell, since it may hold a name."""

import io
import itertools
import re
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np
import pandas as pd

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import SAMPLE, budget_of
from ecgnet.io.formats.table.layout import CLOCK, COMMENT, MISSING, Layout, is_value, plain_number
from ecgnet.io.formats.table.time_columns import clock_seconds

_BLOCK_LINES = 250_000
_TOTALS = re.compile(r'^"?(total|sum|summe|gesamt|mean|average)\b.*', re.IGNORECASE | re.MULTILINE)
_KINDS_OF_STATUS = 5


@dataclass
class Cells:
    """Converts the columns of one file, and keeps count of the cells that were no numbers."""

    file: str
    layout: Layout
    clocks: set[int] = field(default_factory=set)  # the columns written as times of day
    bad_lines: list[int] = field(default_factory=list)  # the first one of each block and column
    bad_count: int = 0
    bad_texts: set[str] = field(default_factory=set)

    def columns(self, lines: Iterator[str], first_line: int, headings: set[str]) -> list[np.ndarray | None]:
        """Each column `(rows,)`, or None for one of text. A long file's are kept on disk."""
        blocks: dict[int, np.ndarray] = {}
        spooled: dict[int, IO[bytes]] = {}
        budget, rows = budget_of(self.file), 0
        while text := "".join(itertools.islice(lines, _BLOCK_LINES)):
            budget.spend(SAMPLE * text.count("\n") * (self.layout.columns + 1), "cells")  # with the empty ones
            block = self._parse(text, first_line, headings)
            first_line += _BLOCK_LINES
            if not rows:
                blocks = {column: np.empty(0) for column in block if _holds_values(block[column])}
            elif not spooled:
                spooled = {column: tempfile.TemporaryFile() for column in blocks}  # noqa: SIM115
            for column in blocks:
                if spooled:
                    spooled[column].write(blocks[column].tobytes())
                blocks[column] = self.numbers(block[column], column)
            rows += len(block)
        for column, spool in spooled.items():
            with spool:
                spool.write(blocks[column].tobytes())
                spool.flush()
                blocks[column] = np.memmap(spool, float, "r")
        self.check(rows)
        return [blocks.get(column) for column in range(self.layout.columns)]

    def numbers(self, cells: pd.Series, column: int = -1) -> np.ndarray:
        """NaN for a cell that is missing or no number. The index of `cells` is their line."""
        if cells.dtype.kind in "iuf":
            return cells.where(np.isfinite(cells)).to_numpy(float)
        text = cells.fillna("").astype(str).str.strip(" \t'\"\xa0\ufeff\u200b\x1a")
        start = [cell for cell in text.iloc[:2000] if cell][:50]
        if column in self.clocks or 2 * sum(bool(CLOCK.fullmatch(cell)) for cell in start) > len(start):
            self.clocks.add(column)
            values = clock_seconds(text)
        else:
            thousands = "[' \xa0\u202f" + ("." if self.layout.decimal == "," else ",") + r"](?=\d{3}\b)"
            plain = text.map(plain_number).astype(str).str.replace(thousands, "", regex=True)
            values = pd.to_numeric(plain.str.replace(self.layout.decimal, "."), errors="coerce")
        unread = text[values.isna().to_numpy()]
        if len(wrong := unread[~unread.str.casefold().isin(MISSING)]):
            self.bad_lines.append(int(wrong.index[0]))
            self.bad_count += len(wrong)
            self.bad_texts.update(wrong.unique()[: _KINDS_OF_STATUS + 1])
        return values.where(np.isfinite(values)).to_numpy(float)

    def check(self, rows: int) -> None:
        """A few bad cells are missing samples, and so are any number of a few status words, such as `!`."""
        are_status = len(self.bad_texts) <= _KINDS_OF_STATUS and not any(re.search(r"\d", t) for t in self.bad_texts)
        if self.bad_count > rows / 100 and not are_status:
            raise EcgnetError(
                f"{self.file}, line {min(self.bad_lines)}: a cell is not a number like those around it, and "
                f"{self.bad_count:,} in all are not. Correct them or delete their lines."
            )

    def notes(self) -> list[str]:
        """What the user is told of the cells that were no numbers."""
        if not self.bad_count:
            return []
        others = f", like {self.bad_count - 1:,} more" if self.bad_count > 1 else ""
        return [f"A cell on line {min(self.bad_lines)} is not a number and counts as missing{others}."]

    def _parse(self, text: str, first_line: int, headings: set[str]) -> pd.DataFrame:
        """The rows that hold anything, with their line numbers as the index."""
        if "#" in text or "```" in text:
            text = COMMENT.sub("", text)
        text = text[:-2000] + _TOTALS.sub("", text[-2000:])
        for heading in headings:  # Files that were joined repeat their headings.
            text = re.sub(rf"(?m)^{re.escape(heading)}$", "", text) if heading in text else text
        width = self.layout.columns
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", pd.errors.ParserWarning)
                block = pd.read_csv(
                    io.StringIO(text.replace("\x1a", "") + "\n"),
                    sep=r"\s+" if self.layout.delimiter == " " else self.layout.delimiter,
                    decimal=self.layout.decimal,
                    names=range(width + 1 + 16 * (self.layout.delimiter == " ")),  # with room for a remark
                    index_col=False,
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    keep_default_na=False,
                    na_values=[""],
                    low_memory=False,
                )
        except pd.errors.EmptyDataError:
            return pd.DataFrame(columns=range(width), dtype=float)
        except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
            found = re.search(r"line (\d+)", str(error))
            raise self._ragged(first_line + int(found[1]) - 1 if found else None) from error
        block.index += first_line
        extra = block[width][block[width - 1].notna()].dropna().astype(str)
        if len(surplus := extra[[is_value(cell) for cell in extra]] if len(extra) else extra):
            raise self._ragged(int(surplus.index[0]))
        block = block.iloc[:, :width].dropna(how="all")
        if width == 1 and block[0].dtype.kind not in "iuf":
            block = block[~block[0].astype(str).str.fullmatch(r"[,;\s]*")]
        return block

    def _ragged(self, line: int | None) -> EcgnetError:
        where = f", line {line}" if line else ""
        return EcgnetError(f"{self.file}{where}: the rows differ in their cells or quotes. Save it again as CSV.")


def _holds_values(cells: pd.Series) -> bool:
    """False for a column of remarks. Each text counts once, since a log may repeat one for long."""
    if cells.dtype.kind in "iuf":
        return bool(cells.notna().any())
    texts = [str(cell).strip(" '\ufeff\u200b") for cell in cells.dropna().unique()[:1000]]
    present = [text for text in texts if text.casefold() not in MISSING]
    return 2 * sum(map(is_value, present)) > len(present)
