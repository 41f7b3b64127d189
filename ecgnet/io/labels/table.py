"""Label tables: a record on each row, with its labels in one column or several, or with a 0/1 column for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.io.labels.cells import Rows, encoding_notes, split_cells
from ecgnet.io.labels.columns import read_roles
from ecgnet.io.labels.earlier import earlier_roles
from ecgnet.io.labels.grid import Grid, holds_flags
from ecgnet.io.labels.header import by_position, count_titles, find_header
from ecgnet.io.labels.joined import join_labels
from ecgnet.io.labels.roles import Columns, IsRecord, Roles, find_roles
from ecgnet.io.signals import record_name

_BY_HEADINGS = Columns.model_construct()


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
    several: bool = False  # whether some row has labels from more than one column


def read_labels(path: Path) -> list[LabelRow]:
    """The rows of a table in which every record has a label."""
    rows = read_label_table(path, columns=None).rows
    check_all_labelled(rows, path)
    return rows


def check_all_labelled(rows: Iterable[LabelRow], path: Path, other_fix: str = "") -> None:
    """Refuses a row without a label."""
    if row := next((row for row in rows if not row.label), None):
        raise EcgnetError(
            f"{path}, line {row.line} ({row.record[:60]}) has no label. "
            f"Each row needs a record and a label: complete or delete it.{other_fix}"
        )


def read_label_table(
    path: Path, several: bool = False, columns: Columns | None = _BY_HEADINGS, is_record: IsRecord | None = None
) -> LabelTable:
    """Record names come without their file suffix, and with `/` between folders.

    `several` settles a table that could hold one label a record or more. Without it, it is read as one, with a note.
    `columns` is `data.columns`, or None to read as before that setting. `is_record` says whether a cell names a file.
    """
    if not path.is_file():
        raise EcgnetError(f"The label file {path} does not exist. Check data.labels.")
    delimiter, rows = split_cells(path)
    header, body, roles = _with_roles(path, rows, several, columns, is_record)
    if not roles.flags and not several:  # A remark may stand in a row of its own.
        used = [index for index in (roles.record, roles.patient, roles.split, *roles.labels) if index is not None]
        body = [(line, cells) for line, cells in body if any(any(cells[index : index + 1]) for index in used)]
    grid = _grid(path, header, body)
    read = read_roles(grid, roles)
    labels, notes = read.labels, list[str]()
    if len(roles.labels) == 1 and not roles.flags:
        labels, notes = _with_further_cells(path, grid, roles, len(header), delimiter, several, labels)
    found = []
    for row, (line, cells) in enumerate(body):
        if not read.records[row]:
            raise EcgnetError(
                f"{path}, line {line} ({','.join(cells)[:60]}) has no record. "
                "Each row needs a record and a label: complete or delete it."
            )
        patient, split = (column[row] if column else "" for column in (read.patients, read.splits))
        found.append(LabelRow(line, record_name(read.records[row].replace("\\", "/")), labels[row], patient, split))
    return LabelTable(found, read.classes, [*encoding_notes(path), *notes, *read.notes, *read.warnings], read.several)


def _with_roles(
    path: Path, rows: Rows, several: bool, setting: Columns | None, is_record: IsRecord | None
) -> tuple[list[str], Rows, Roles]:
    """The header, which may be empty, the rows below it, and the roles of the columns."""
    if setting is None:
        position, roles = earlier_roles(rows, several)
        header, body = _cut_at(rows, position)
        if not roles.labels and body:
            raise EcgnetError(f"{path} has no column headed label, and no 0/1 column for each label. Give it either.")
        return header, body, roles
    if (found := find_header(rows, setting, is_record)) is not None:
        header, body = _cut_at(rows, found)
        return header, body, find_roles(_grid(path, header, body), setting, several, is_record, needs_record=True)
    body = rows[count_titles(rows) :]
    return [], body, find_roles(_grid(path, [], body), by_position(body, setting), False, None, needs_record=True)


def _cut_at(rows: Rows, position: int) -> tuple[list[str], Rows]:
    """The header may come again further down, where tables were joined."""
    header = rows[position][1] if position >= 0 else []
    return header, [(line, cells) for line, cells in rows[position + 1 :] if cells != header]


def _grid(path: Path, header: list[str], body: Rows) -> Grid:
    """With a spare column, so that a table which lacks the label or the record has empty cells for it."""
    if not body:
        raise EcgnetError(f"{path} holds no labels. Each row needs a record and a label.")
    headings = [*header, ""] if header else ["", ""]
    return Grid.of(str(path), headings, [cells for _, cells in body], [line for line, _ in body])


def _with_further_cells(
    path: Path, grid: Grid, roles: Roles, headed: int, delimiter: str, several: bool, labels: list[str]
) -> tuple[list[str], list[str]]:
    """Each row's label from one column, and notes on cells that may be further labels."""
    index, unused = roles.labels[0], roles.unused(grid)
    if holds_flags(labels) and any(holds_flags(grid.columns[other]) for other in unused):
        fix = "give each a heading, and set data.multi_label=true"
        if several:
            raise EcgnetError(f"{path} has several 0/1 columns, and no header that names them. Add one.")
        return labels, [f"Only column {index + 1} of {path.name} is read. If all 0/1 columns are labels, {fix}."]
    # Labels that are joined by the table's own separator, without quotes, run on past its last column.
    after = [other for other in unused if other > index]
    if delimiter in ";|" and index >= headed - 1 and after:
        if several:
            rows = zip(labels, *(grid.columns[other] for other in after), strict=True)
            return [join_labels(filter(None, cells)) for cells in rows], []
        fix = "If they are further labels, set data.multi_label=true."
        return labels, [f"The cells after column {index + 1} of {path.name} are ignored. {fix}"]
    if unheaded := [other for other in after if not grid.headings[other]]:
        fix = f"If it holds labels, set data.columns.label=[{index + 1},{unheaded[0] + 1}]."
        return labels, [f"Column {grid.titles(unheaded)} of {path.name} is not read. {fix}"]
    return labels, []
