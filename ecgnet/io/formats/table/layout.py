"""Works out, from a table's first lines, how its cells and numbers are written and where they begin."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf")
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
CLOCK = re.compile(
    rf"\[?({_DATE}[ T])?\d+:\d\d(:\d\d)?([.,:]\d+)?( ?[AaPp]\.?[Mm]\.?)?(Z| ?[+-]\d\d:?\d\d)?( {_DATE})?\]?"
)
# After a #, but not a spreadsheet's #N/A; and the fence around text that was copied from a chat.
COMMENT = re.compile(r"(?:^|(?<=[\t ]))#(?![A-Z/0]+[!?]?(?:[\t,;|]|$)).*|^```.*", re.MULTILINE)
ONE_COLUMN = "\x1f"  # a delimiter that no line holds
_DELIMITERS = ("\t", ";", ",", "|", " ")
_DAMAGED = re.compile(r"#\S+[!?]|[a-z]+ [\d.,-]+")  # such as #DIV/0! or `about 5`, but no heading or field
_SIGN, _EXPONENT = "[-+−]?", r"([eE][-+]?\d+)?"
_NUMBER = {
    ".": re.compile(rf"{_SIGN}((\d+|\d{{1,3}}([,' \xa0\u202f]\d{{3}})+)(\.\d*)?|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"{_SIGN}((\d+|\d{{1,3}}([.' \xa0\u202f]\d{{3}})+)(,\d*)?|,\d+){_EXPONENT}"),
}


@dataclass(frozen=True)
class Layout:
    """How a table is written."""

    delimiter: str
    decimal: str
    first_row: int  # index of the first line of numbers
    columns: int
    numeric: tuple[int, ...] = ()  # the columns that most rows fill with a number

    def split(self, line: str) -> list[str]:
        return split(line, self.delimiter)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = re.findall(r"\"[^\"]*\"|'[^']*'|\S+", line)
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'\"\ufeff\u200b").strip() for cell in cells]


def plain_number(cell: str) -> str:
    """Without full-width digits, and with the minus sign in front, where a spreadsheet wrote `(1.5)` or `1.5-`."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")
    if cell[-1:] in ")-" and (found := re.fullmatch(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-", cell)):
        return f"-{found[1] or found[2]}"
    return cell


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    cell = plain_number(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell) or CLOCK.fullmatch(cell))


def find_layout(lines: Sequence[str]) -> Layout | None:
    """None if the lines hold no numbers."""
    filled = [line.strip() for line in lines if re.search(r"\d", line) and not COMMENT.match(line)]
    tail = filled[len(filled) // 2 :][-300:]
    if not tail:
        return None
    delimiter = next((mark for mark in _DELIMITERS if _in_most(mark, tail)), ONE_COLUMN)
    if delimiter == "," and _comma_is_decimal(tail):
        delimiter = " " if any(" " in line for line in tail) else ONE_COLUMN
    rows = [[] if COMMENT.match(line) else split(line, delimiter) for line in lines]
    body = [cells for cells in rows[len(rows) // 2 :] if any(map(is_value, cells))][-300:]
    body = body or [cells for cells in rows if any(map(is_value, cells))]
    if not body:
        return None
    columns = max(map(len, body))
    numeric = [i for i in range(columns) if 2 * sum(i < len(c) and is_value(c[i]) for c in body) > len(body)]

    def own(cells: list[str]) -> list[str]:
        return [cells[i] if i < len(cells) else "" for i in numeric]

    def is_data(cells: list[str]) -> bool:
        wrong = [cell for cell in own(cells) if not is_value(cell) and cell.casefold() not in MISSING]
        is_damaged = len(wrong) == 1 and _DAMAGED.fullmatch(wrong[0]) and any(map(is_value, cells))
        return len(cells) <= columns and bool(set(own(cells)) - {"", "-", "--"}) and (not wrong or bool(is_damaged))

    first = next((index for index, cells in enumerate(rows) if is_data(cells)), None)
    if first is None:
        return None
    if columns > 1 and rows[first] == ["", *map(str, range(columns - 1))]:  # the header of an unnamed data frame
        first += 1
    numbers = [[cell for cell in column if ":" not in cell] for column in zip(*map(own, rows[first:]), strict=True)]
    if columns > len(rows):  # a row for each lead
        numbers = [[cell for column in numbers for cell in column]]
    return Layout(delimiter, _decimal_mark(numbers), first, columns, tuple(numeric))


def _decimal_mark(columns: list[list[str]]) -> str:
    """Where all numbers are such as 1,234 it could be either, and the choice only scales the signal."""
    cells = [cell for column in columns if re.search("[.,]", "".join(column)) for cell in column]
    marked = [cell for cell in cells if "," in cell or "." in cell]
    votes = {mark: sum(bool(pattern.fullmatch(cell)) for cell in marked) for mark, pattern in _NUMBER.items()}
    if votes[","] != votes["."] or not marked:
        return "," if votes[","] > votes["."] else "."
    used, other = (",", ".") if "," in marked[0] else (".", ",")
    # In 998 and 1,020 the mark groups thousands: a program that writes 998 for 998.000 would write 1,02.
    whole = sum(bool(re.fullmatch(r"-?[1-9]\d{1,2}", cell)) for cell in cells)
    could_group = all(re.fullmatch(r"-?[1-9]\d{0,2}([.,]\d{3})+", cell) for cell in marked)
    return other if could_group and whole else used


def _in_most(mark: str, lines: Sequence[str]) -> bool:
    return 2 * sum(mark in re.sub(r'"[^"]*"', "", line) for line in lines) > len(lines)


def _comma_is_decimal(lines: Sequence[str]) -> bool:
    """`48,073` is one number: a column of whole numbers is never padded with zeros."""
    number = r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?"
    fits = [re.fullmatch(rf"{number}( +{number})*", line) or line.casefold() in MISSING for line in lines]
    telling = any(re.search(r",0\d|[-−]0,", line) or "," not in line for line in lines)
    return sum(map(bool, fits)) > 0.9 * len(lines) and telling
