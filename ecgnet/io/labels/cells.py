"""The cells of a label table, from text or from the first sheet of an Excel workbook."""

import csv
import io
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.io.formats import archives, excel
from ecgnet.io.text import encoding_of, read_text

Rows = list[tuple[int, list[str]]]  # each with the number of its line
_TOTALS = ("total", "sum", "summe", "gesamt")
_CODE_PAGES = {"cp1251": "Windows-1251", "gb18030": "GBK", "cp932": "Shift JIS", "cp949": "EUC-KR", "big5": "Big5"}


def split_cells(path: Path) -> tuple[str, Rows]:
    """The separator, and the rows that are not empty, a comment or a total."""
    with path.open("rb") as file:
        head = file.read(8)
    if excel.is_old_workbook(head):
        excel.refuse_old_workbook(path)
    if archives.is_zip(head):
        with excel.sheets(path) as sheets:
            delimiter, rows = "\t", list(enumerate(sheets[0], 1))
    else:
        delimiter, rows = _split_text(path)
    rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith(("#", "sep=", "```"))]
    if len(rows) > 2 and rows[-1][1][0].casefold() in _TOTALS and not any(map(str.isalpha, "".join(rows[-1][1][1:]))):
        rows.pop()
    return delimiter, rows


def column_of(rows: Rows, index: int) -> list[str]:
    """The cells of one column, with an empty one for a row that ends before it."""
    return [cells[index] if index < len(cells) else "" for _, cells in rows]


def _split_text(path: Path) -> tuple[str, Rows]:
    text = read_text(path)
    lines = text.splitlines()
    delimiter = max(",\t;|", key=lambda mark: sum(mark in line for line in lines))
    if delimiter not in text:
        delimiter = " "
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return delimiter, [(reader.line_num, [cell.strip().strip("'\ufeff\u200b") for cell in row]) for row in reader]
    except csv.Error as error:
        raise EcgnetError(f"{path}, line {reader.line_num}: {error}. Save it again as CSV.") from error


def encoding_notes(path: Path) -> list[str]:
    """Names the code page of a table that is neither Unicode nor Western, since the file itself does not."""
    content = path.read_bytes()
    if archives.is_zip(content) or not (name := _CODE_PAGES.get(encoding_of(content))):
        return []
    return [f"{path.name} was read as {name}. If its labels look wrong, save it as CSV UTF-8."]
