"""Excel workbooks, read as the tables that their sheets hold."""

import contextlib
import datetime
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, SAMPLE, Budget, OverBudget, one_budget
from ecgnet.io.formats.archives import members, open_member
from ecgnet.io.reading import readable_as, with_notes
from ecgnet.io.source import Lead

_MOST_ROWS, _MOST_CELLS = 1 << 20, 5 * 10**7


def is_workbook(names: list[str]) -> bool:
    """From the names of a zip archive's members."""
    return "xl/workbook.xml" in names


def is_old_workbook(head: bytes) -> bool:
    return head.startswith(b"\xd0\xcf\x11\xe0")


def refuse_old_workbook(path: Path) -> list[Lead]:
    raise EcgnetError(f"{path} is an old or a locked Excel workbook. Save it as .xlsx without a password, or as CSV.")


class _Parts(zipfile.ZipFile):
    """A workbook's XML files, which draw on the budget each time that openpyxl reads them."""

    def __init__(self, file: IO[bytes], budget: Budget) -> None:
        super().__init__(file)
        self.budget = budget

    def open(self, name: Any, *_: Any, element_cost: int = OBJECT // 16, **__: Any) -> IO[bytes]:
        """Sheets and their strings are read an element at a time."""

        def draw(piece: bytes) -> None:
            self.budget.unpack(len(piece))
            self.budget.spend(element_cost * (piece.count(b"<") - piece.count(b"</")), "cells and styles")

        self.budget.spend(10 * OBJECT, "sheets")
        return open_member(self, name, draw)

    def read(self, name: Any, *_: Any, **__: Any) -> bytes:
        """The other files, such as the styles, become an object for each element."""
        with self.open(name, element_cost=OBJECT) as file:
            return file.read()


@contextlib.contextmanager
def sheets(path: Path) -> Iterator[list[Iterator[list[str]]]]:
    """For each visible sheet, its rows as text. A formula gives its stored result."""
    from openpyxl.reader.excel import ExcelReader

    members(path)  # refuses one that would expand without end
    with (
        one_budget(path) as budget,
        readable_as("Excel", path),
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
    ):
        reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        reader.archive = _Parts(file, budget)
        reader.read()
        yield [_rows(path, sheet, budget) for sheet in reader.wb.worksheets if sheet.sheet_state == "visible"]


def read(path: Path) -> list[Lead]:
    """The first sheet that holds a signal. One with a few numbers is taken for a cover sheet."""
    from ecgnet.io.formats.table.reader import leads_of_lines

    refusal, short = None, None
    with sheets(path) as found:
        for number, rows in enumerate(found, 1):
            try:
                leads = leads_of_lines(str(path), map(_line, rows))
            except OverBudget:
                raise
            except EcgnetError as error:
                refusal = refusal if refusal and "no column or row" not in str(refusal) else error
                continue
            if leads[0].length > 200:
                return with_notes(leads, [f"Sheet {number} of {len(found)} was read."] if len(found) > 1 else [])
            short = short or leads
    if short and not refusal:
        return short
    raise refusal or EcgnetError(f"{path} has no sheet. Give a table with one sample a row.")


def _rows(path: Path, sheet: Any, budget: Budget) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        cells += len(row)
        if number > _MOST_ROWS or cells > _MOST_CELLS:
            raise EcgnetError(f"{path} has a sheet of over {_MOST_CELLS:,} cells, or too many rows. Save it as CSV.")
        # A file holds neither its empty cells nor the copies of a shared string.
        letters = sum(len(value) for value in row if isinstance(value, str))
        budget.spend(SAMPLE * (8 + 2 * len(row) + letters), "cells")
        texts = [_text(value) for value in row]
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).split())


def _line(cells: list[str]) -> str:
    return "\t".join(f'"{cell}"' if len(cell) > 600 else cell.replace('"', "") for cell in cells) + "\n"
