"""Label tables: a record on each row, with its label or labels in one column, or with a 0/1 column for each label."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels.cells import Rows, encoding_notes, split_cells
from ecgnet.io.labels.joined import join_labels, split_labels
from ecgnet.io.signals import record_name

_HEADINGS = {
    "record": {"record", "records", "recording", "recordname", "recordid", "file", "filename", "datasource"},
    "label": {"label", "labels", "class", "diagnosis", "rhythm", "target", "category"},
    "patient": {"patient", "patientid", "subject", "subjectid"},
    "split": {"split", "set", "subset", "partition"},
}
_NEVER_LABELS = {"", "fold", "stratfold", "sex", "gender"}  # even where they hold only 0 and 1
_YES, _NO = r"true|1([.,]0+)?(e[-+]?0+)?", r"false|0([.,]0+)?(e[-+]?0+)?"  # also as spreadsheets and NumPy write them
_FLAG = re.compile(f"{_YES}|{_NO}", re.IGNORECASE)


@dataclass(frozen=True)
class LabelRow:
    """One row of a table. Several labels are joined by `;` or `|`."""

    line: int
    record: str
    label: str
    patient: str = ""
    split: str = ""


@dataclass(frozen=True)
class LabelTable:
    """The rows of a table. `columns` are its labels, if it has a 0/1 column for each."""

    rows: list[LabelRow]
    columns: list[str]
    notes: list[str]


def read_labels(path: Path) -> list[LabelRow]:
    """The rows of a table in which every record has a label."""
    rows = read_label_table(path).rows
    check_all_labelled(rows, path)
    return rows


def check_all_labelled(rows: Iterable[LabelRow], path: Path, other_fix: str = "") -> None:
    """Refuses a row without a label."""
    if row := next((row for row in rows if not row.label), None):
        raise EcgnetError(
            f"{path}, line {row.line} ({row.record[:60]}) has no label. "
            f"Each row needs a record and a label: complete or delete it.{other_fix}"
        )


def read_label_table(path: Path, several: bool = False) -> LabelTable:
    """Record names come without their file suffix, and with `/` between folders.

    `several` settles a table that could hold one label a record or more. Without it, it is read as one, with a note.
    """
    if not path.is_file():
        raise EcgnetError(f"The label file {path} does not exist. Check data.labels.")
    delimiter, rows = split_cells(path)
    position, columns = _find_header(rows)
    header = rows[position][1] if position >= 0 else []
    body = [(line, cells) for line, cells in rows[position + 1 :] if cells != header]
    if "label" in columns and not several:  # A remark may stand in a row of its own.
        body = [(line, cells) for line, cells in body if any(_cell(cells, index) for index in columns.values())]
    if not body:
        raise EcgnetError(f"{path} holds no labels. Each row needs a record and a label.")
    if "label" not in columns or (several and _holds_flags(body, columns["label"]) and len(header) > 1):
        columns.pop("label", None)
        labels, names, notes = _from_flags(path, header, body, columns.values())
    else:
        labels, notes = _from_column(path, header, body, columns, delimiter, several)
        names = []
    found = []
    for (line, cells), label in zip(body, labels, strict=True):
        fields = {name: _cell(cells, index) for name, index in columns.items()} | {"label": label}
        if not fields["record"]:
            raise EcgnetError(
                f"{path}, line {line} ({','.join(cells)[:60]}) has no record. "
                "Each row needs a record and a label: complete or delete it."
            )
        fields["record"] = record_name(fields["record"].replace("\\", "/"))
        found.append(LabelRow(line, **fields))
    return LabelTable(found, names, [*encoding_notes(path), *notes])


def _from_column(
    path: Path, header: list[str], body: Rows, columns: dict[str, int], delimiter: str, several: bool
) -> tuple[list[str], list[str]]:
    """Each row's label, and notes on cells that may be further labels."""
    index, width = columns["label"], max(len(cells) for _, cells in body)
    labels = [_cell(cells, index) for _, cells in body]
    flags = [column for column in range(width) if column not in columns.values() and _holds_flags(body, column)]
    if flags and _holds_flags(body, index):
        fix = "give each a heading, and set data.multi_label=true"
        if several:
            raise EcgnetError(f"{path} has several 0/1 columns, and no header that names them. Add one.")
        return labels, [f"Only column {index + 1} of {path.name} is read. If all 0/1 columns are labels, {fix}."]
    # Labels that are joined by the table's own separator, without quotes, run on past its last column.
    if delimiter in ";|" and index >= len(header) - 1 and any(any(cells[index + 1 :]) for _, cells in body):
        if several:
            return [join_labels(filter(None, cells[index:])) for _, cells in body], []
        fix = "If they are further labels, set data.multi_label=true."
        return labels, [f"The cells after column {index + 1} of {path.name} are ignored. {fix}"]
    return labels, []


def _from_flags(
    path: Path, header: list[str], body: Rows, taken: Iterable[int]
) -> tuple[list[str], list[str], list[str]]:
    """Each row's joined labels, the names of the 0/1 columns, and a note on the other columns."""
    free = sorted(set(range(len(header))) - set(taken))
    flags = [column for column in free if _word(header[column]) not in _NEVER_LABELS and _holds_flags(body, column)]
    names = [header[column] for column in flags]
    if not names:
        raise EcgnetError(f"{path} has no column headed label, and no 0/1 column for each label. Give it either.")
    for name in names:
        if split_labels(name) != [name] or [other.casefold() for other in names].count(name.casefold()) > 1:
            raise EcgnetError(f"{path}: the heading {name!r} stands twice, or holds ; or |. Rename that column.")
    labels = []
    for line, cells in body:
        values = {header[column]: _cell(cells, column).casefold() for column in flags}
        if wrong := [name for name, value in values.items() if not _FLAG.fullmatch(value)]:
            raise EcgnetError(f"{path}, line {line}: {wrong[0]} is {values[wrong[0]]!r}. Write 0 or 1.")
        labels.append(join_labels(name for name, value in values.items() if re.fullmatch(_YES, value)))
    others = [header[column] for column in free if column not in flags and header[column]]
    return labels, names, [f"Not read as labels, in {path.name}: {some(others, 12)}."] if others else []


def _holds_flags(body: Rows, column: int) -> bool:
    """Whether nearly all of a column's filled cells are 0 or 1, so that any others are mistakes."""
    filled = [value for _, cells in body if (value := _cell(cells, column).casefold())]
    return sum(bool(_FLAG.fullmatch(value)) for value in filled) > 0.7 * len(filled)


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _word(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _find_header(rows: Rows) -> tuple[int, dict[str, int]]:
    """The header's row, or -1 without one, and the column of each field. A table of 0/1 columns has no `label`."""
    headers = []
    for position, (_, cells) in enumerate(rows[:10]):
        columns = {
            name: index
            for name, known in _HEADINGS.items()
            for index, cell in reversed(list(enumerate(cells)))
            if _word(cell) in known
        }
        free = [index for index in range(len(cells) + 1) if index not in columns.values()]
        headers.append((position, {"record": free[0]} | columns))
        if "label" in columns:
            return headers[-1]
    titles = len(list(itertools.takewhile(lambda row: " " in row[1][0] and not any(row[1][1:]), rows)))
    for position, columns in headers[: titles + 1]:
        cells, below = rows[position][1], rows[position + 1 :]
        is_heading = [bool(re.search(r"[^\W\d]", cell)) and not _FLAG.fullmatch(cell) for cell in cells]
        if any(is_heading[column] and _holds_flags(below, column) for column in range(1, len(cells))):
            return position, columns
    return _without_header(rows, titles)


def _without_header(rows: Rows, titles: int) -> tuple[int, dict[str, int]]:
    """The record comes first and the label second, unless only the second column differs in every row."""
    first, second = ([_cell(cells, index) for _, cells in rows[titles:]] for index in (0, 1))
    if len(first) > 5 and len(set(second)) == len(second) and 2 * len(set(first)) <= len(first):
        return titles - 1, {"record": 1, "label": 0}
    return titles - 1, {"record": 0, "label": 1}
