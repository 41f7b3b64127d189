"""The record, labels, patient and split of each row of any table in memory."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.io.labels import headings
from ecgnet.io.labels.grid import FLAG, YES, Grid, holds_flags
from ecgnet.io.labels.joined import join_labels, split_labels
from ecgnet.io.labels.roles import Columns, IsRecord, Roles, find_roles, patient_lookalikes

__all__ = ["Columns", "ReadColumns", "read_columns", "read_roles"]

_NOTHING = re.compile(r"nan|n/?a|#n/a|none|null|-+", re.IGNORECASE)


@dataclass(frozen=True)
class ReadColumns:
    """A text for each row. `records`, `patients` and `splits` are empty lists where there is no such column."""

    records: list[str]
    labels: list[str]  # several are joined by `;`
    patients: list[str]
    splits: list[str]
    classes: list[str]  # the headings, if there is a 0/1 column for each label
    several: bool  # whether some row has labels from more than one column
    notes: list[str]
    warnings: list[str]
    roles: Roles


def read_columns(
    name: str,
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    setting: Columns | None = None,
    *,
    several: bool = False,
    lines: Sequence[int] = (),
    is_record: IsRecord | None = None,
    needs_record: bool = True,
) -> ReadColumns:
    """Finds a table's columns, by `setting` or else by their headings and cells, and reads them.

    Args:
        name: The table's file, for messages.
        header: The heading of each column.
        rows: Cells of text, numbers, booleans, None, or lists of labels. Leave out a column of signals.
        setting: `data.columns`.
        several: Whether `data.multi_label` is true, which makes a 0/1 column headed `label` one flag among others.
        lines: The number of each row in its file.
        is_record: Whether a cell names a record that exists. It tells the record's column where no heading does.
        needs_record: False if the rows need no names, as when each holds its own signal.
    """
    grid = Grid.of(name, header, rows, lines)
    return read_roles(grid, find_roles(grid, setting or Columns(), several, is_record, needs_record))


def read_roles(grid: Grid, roles: Roles) -> ReadColumns:
    """Reads the columns whose roles are settled."""
    by_column = [_labels_in(grid, roles, index) for index in roles.labels]
    notes = _notes(grid, roles)
    if any(headings.plain(grid.headings[index]).startswith("aha") for index in roles.labels):
        by_column = _without_modifiers(by_column, notes)
    labels = by_column[0]
    if len(by_column) > 1:
        labels = [join_labels(dict.fromkeys(filter(None, cells))) for cells in zip(*by_column, strict=True)]
    return ReadColumns(
        records=[] if roles.record is None else grid.columns[roles.record],
        labels=labels,
        patients=[] if roles.patient is None else grid.columns[roles.patient],
        splits=[] if roles.split is None else _splits_in(grid, roles.split),
        classes=[grid.title(index) for index in roles.flags],
        several=len(by_column) > 1 and any(len(split_labels(text)) > 1 for text in set(labels)),
        notes=notes,
        warnings=_warnings(grid, roles),
        roles=roles,
    )


def _labels_in(grid: Grid, roles: Roles, index: int) -> list[str]:
    """The label that one column gives each row, or an empty text."""
    cells, name = grid.columns[index], grid.title(index)
    if index in roles.flags:
        others = [grid.title(other).casefold() for other in roles.flags if other != index]
        if split_labels(name) != [name] or name.casefold() in others:
            raise EcgnetError(f"{grid.name}: the heading {name!r} stands twice, or holds ; or |. Rename that column.")
        return [name if is_set else "" for is_set in _flags_in(grid, index)]
    if len(roles.labels) == 1:
        return cells
    # pandas writes 5.0 in a column with gaps, and some tables fill their gaps with 0.
    first = set(grid.columns[roles.labels[0]])
    read = {cell: "" if _NOTHING.fullmatch(cell) else re.sub(r"^(\d+)[.,]0$", r"\1", cell) for cell in set(cells)}
    zero_is_gap = first.isdisjoint(("0", "0.0")) and all(cells)
    return ["" if zero_is_gap and read[cell] == "0" else read[cell] for cell in cells]


def _flags_in(grid: Grid, index: int) -> list[bool]:
    cells = grid.columns[index]
    if wrong := [cells.index(cell) for cell in set(cells) if not FLAG.fullmatch(cell)]:
        line, cell = grid.lines[min(wrong)], cells[min(wrong)].casefold()
        raise EcgnetError(f"{grid.name}, line {line}: {grid.title(index)} is {cell!r}. Write 0 or 1.")
    set_ones = set(filter(YES.fullmatch, set(cells)))
    return [cell in set_ones for cell in cells]


def _splits_in(grid: Grid, index: int) -> list[str]:
    """A 0/1 column such as `is_test` gives the splits that its heading implies."""
    marked = re.search(r"train|test", grid.headings[index].casefold())
    if not marked or not holds_flags(grid.columns[index]):
        return grid.columns[index]
    return ["test" if is_set == (marked[0] == "test") else "train" for is_set in _flags_in(grid, index)]


def _without_modifiers(by_column: list[list[str]], notes: list[str]) -> list[list[str]]:
    """The American Heart Association's codes qualify a statement by a modifier, as in `50+346`."""

    def statements(text: str) -> str:
        return join_labels(dict.fromkeys(label.partition("+")[0].strip() for label in split_labels(text)))

    if example := next((cell for cells in by_column for cell in cells if "+" in cell), None):
        notes.append(f"An AHA code after + is a modifier and no class, so {example} is read as {statements(example)}.")
    return [list(map(statements, cells)) for cells in by_column]


def _notes(grid: Grid, roles: Roles) -> list[str]:
    """How the columns were read, unless their headings are the very names of their roles, and which were not."""
    file, notes = PurePath(grid.name).name, []
    columns = {"record": [roles.record], "label": roles.labels, "patient": [roles.patient], "split": [roles.split]}
    read_as = {role: grid.titles(index for index in indices if index is not None) for role, indices in columns.items()}
    if (
        any(grid.headings)
        and not roles.flags
        and any(text.casefold() not in ("", role) for role, text in read_as.items())
    ):
        notes.append(
            f"Columns of {file}: {'; '.join(f'{role} from {text}' for role, text in read_as.items() if text)}."
        )
    unused = [index for index in roles.unused(grid) if grid.headings[index]]
    if unused:
        notes.append(f"Not read as labels, in {file}: {grid.titles(unused)}.")
    for index in unused:
        heading = grid.headings[index]
        if roles.split is None and re.search(r"train|test", heading.casefold()) and holds_flags(grid.columns[index]):
            notes.append(f"If {heading} marks the split, set data.columns.split={heading}.")
    if roles.flags and any(holds_flags(grid.columns[index]) for index in unused):
        notes.append("To choose the 0/1 columns that are classes, list them in data.columns.label.")
    elif others := [index for index in unused if headings.label_family(grid.headings[index])]:
        notes.append(f"To train on {grid.titles(others)} as well or instead, set data.columns.label.")
    return notes


def _warnings(grid: Grid, roles: Roles) -> list[str]:
    return [
        f"Warning: column {grid.title(index)} of {PurePath(grid.name).name} looks like a patient id and is not used, "
        f"so scores may leak between the splits. If it is one, set data.columns.patient={grid.title(index)}."
        for index in patient_lookalikes(grid, roles)
    ]
