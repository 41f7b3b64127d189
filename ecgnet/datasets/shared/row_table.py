"""One table for all rows of a set: the columns of their own files, with those of the arrays and tables beside them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecgnet.datasets.shared.row_files import FoundFiles
from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels.cells import split_cells
from ecgnet.io.labels.columns import Columns
from ecgnet.io.labels.headings import label_family, names_patient, names_split, plain, record_rank
from ecgnet.io.rows import RowFile, record_names
from ecgnet.io.rows.arrays import CLASS_NAMES, as_columns, names_labels, plain_values, topic
from ecgnet.io.rows.base import id_column, names_rate
from ecgnet.io.rows.lines import number_in
from ecgnet.io.rows.npy import open_array
from ecgnet.io.rows.text import tidy, width_of

_WIDEST_TABLE = 90  # A text file with more columns holds signals.


@dataclass
class RowTable:
    """Each list has an item for each row of all the files, in their order. A cell that a row lacks is None."""

    names: list[str]
    ids: list[str] | None  # as the files state them
    splits: list[str]  # by the names of the files
    columns: dict[str, list[Any]] = field(default_factory=dict)
    sources: list[Path] = field(default_factory=list)  # the other files that were read
    lines: dict[int, int] = field(default_factory=dict)  # of each row that a table lists
    unlisted: dict[int, str] = field(default_factory=dict)  # the rows that a table lacks, with its name
    without_signals: list[str] = field(default_factory=list)  # the ids that only a table has
    notes: list[str] = field(default_factory=list)

    def put(self, heading: str, rows: Sequence[int], values: Sequence[Any]) -> None:
        """Fills these rows of a column."""
        column = self.columns.setdefault(heading, [None] * len(self.names))
        for row, value in zip(rows, values, strict=True):
            column[row] = value

    def has_labels(self, setting: Columns) -> bool:
        """Whether a column with several values is named or headed as the labels."""
        named = [setting.label] if isinstance(setting.label, str) else setting.label
        if named:
            return set(map(plain, named)) <= set(map(plain, self.columns))
        headed = [cells for name, cells in self.columns.items() if label_family(name) or label_family(name, False)]
        return any(len(set(map(str, cells)) - {"None"}) > 1 for cells in headed)


def gather(found: FoundFiles, given: list[Path], setting: Columns) -> RowTable:
    """`given` are the files of `data.labels`. Without any, those beside the signals are tried."""
    table, first = _own_columns(found, setting), 0
    arrays = [file for file in dict.fromkeys([*given, *found.others]) if file.suffix.lower() == ".npy"]
    if given:
        table.columns.pop("label", None)
        arrays = [file for file in arrays if file in given or not names_labels(file.stem)]
    for rows in found.rows:
        _add_arrays(table, range(first, first + rows.count), rows, found, arrays, given)
        first += rows.count
    texts = [file for file in given or found.others if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")]
    if unknown := [file for file in given if file not in (*arrays, *texts)]:
        raise EcgnetError(f"data.labels: {unknown[0]} is no .csv, .tsv, .txt, .xlsx or .npy file. Save it as one.")
    sheets = [_Sheet.read(file, table.ids) for file in texts if given or width_of(file) <= _WIDEST_TABLE]
    _add_sheets(table, [sheet for sheet in sheets if sheet.lines], found, setting, is_given=bool(given))
    return table


def _own_columns(found: FoundFiles, setting: Columns) -> RowTable:
    files = found.rows
    names = [name for rows in files for name in record_names(rows, setting.record)]
    if len(uses := Counter(names)) < len(names):  # The ids start again in each file, or two files have one name.
        are_alike = len({rows.name for rows in files}) < len(files)
        titles = [f"{found.shown(rows.path)}/{rows.part}".rstrip("/") if are_alike else rows.name for rows in files]
        places = [f"{title}:{row}" for title, rows in zip(titles, files, strict=True) for row in range(rows.count)]
        names = [name if uses[name] == 1 else place for name, place in zip(names, places, strict=True)]
    keys = [id_column(rows, setting.record) for rows in files]
    ids = [str(value).strip() for rows, key in zip(files, keys, strict=True) if key for value in rows.columns[key]]
    splits = [split for rows in files for split in [found.split_of(rows.path, rows.part)] * rows.count]
    table, first = RowTable(names, ids if all(keys) else None, splits), 0
    for rows, key in zip(files, keys, strict=True):
        for heading, values in rows.columns.items():
            if heading != key and not names_rate(heading) and not (heading == "label" and _is_padding(rows, files)):
                table.put(heading, range(first, first + rows.count), values)
        first += rows.count
    return table


def _is_padding(rows: RowFile, files: Sequence[RowFile]) -> bool:
    """Whether the zeros that were taken for labels are the last sample of a file without any, as the others show."""
    if set(map(str, rows.columns["label"])) != {"0"} or not rows.notes:
        return False
    return any(other.read(0).shape[1] == rows.read(0).shape[1] + 1 for other in files)


def _add_arrays(
    table: RowTable, places: range, rows: RowFile, found: FoundFiles, arrays: list[Path], given: list[Path]
) -> None:
    """Such as `y_train.npy` and `patients_train.npy` for `X_train.npy`."""
    classes = next((file for file in arrays if CLASS_NAMES.fullmatch(plain(file.stem)) and file not in given), None)
    own = [file for file in arrays if found.split_of(file) == found.split_of(rows.path, rows.part) and file != classes]
    own = own if len(found.rows) > 1 else [*own, *(file for file in given if file in arrays and file not in own)]
    labels = [file for file in own if file in given or names_labels(file.stem)]
    if len(labels) > 1:  # as with X_1.npy and X_2.npy
        labels = [file for file in labels if _marks(file) == _marks(rows.path)] or labels
    if len(labels) > 1:
        raise EcgnetError(
            f"The labels of {rows.path} may be in {some(map(found.shown, labels))}. Name one with data.labels."
        )
    others = [file for file in own if _says_more(topic(file.stem)) and file not in labels]
    for file in (*labels, *others):
        array = open_array(file)
        if array.shape[:1] != (rows.count,):
            raise EcgnetError(
                f"{file} has the shape {array.shape}, and {rows.path.name} has {rows.count:,} rows. "
                "Give a value for each row, with the rows along the first axis of both."
            )
        names = plain_values(open_array(classes).whole()) if classes and len(array.shape) > 1 else None
        name = "label" if file in labels else re.sub(r"^groups?$", "patient", topic(file.stem))
        for heading, values in as_columns(file, name, array.whole(), names).items():
            table.put(heading, places, values)
        table.sources += [file, *([classes] if classes and names else [])]


def _says_more(name: str) -> bool:
    return names_patient(name) or names_split(name) or name in ("group", "groups")


def _marks(file: Path) -> tuple[Path, list[str]]:
    """What the files of one part of a set share: their folder, and the words after the first of their names."""
    return file.parent, re.findall(r"\d+|[a-z]+", file.stem.casefold())[1:]


@dataclass(frozen=True)
class _Sheet:
    """A table of labels."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]

    @classmethod
    def read(cls, path: Path, ids: list[str] | None) -> Self:
        rows = split_cells(path)[1]
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0] if rows else 0
        while len(rows) > 1 and width > 1 and sum(map(bool, rows[0][1])) < 2 and rows[0][1][0]:  # a title
            rows.pop(0)
        if rows and "" in rows[0][1][1:] and _starts_with_header([cells for _, cells in rows[1:]], set(ids or ())):
            rows.pop(0)  # headings over groups of columns
        header = rows.pop(0)[1] if _starts_with_header([cells for _, cells in rows], set(ids or ())) else []
        rows = [(line, cells) for line, cells in rows if cells != header]
        columns = {}
        for index in range(max(width, len(header))):
            heading = (header[index] or f"Unnamed: {index}") if index < len(header) else str(index + 1)
            cells = [tidy(row[index]) if index < len(row) else "" for _, row in rows]
            columns[f"{heading} ({index + 1})" if heading in columns else heading] = cells
        if len(columns) == 1 and not label_family(heading) and record_rank(heading) is None:
            columns = {"label": cells} if not header or names_labels(path.stem) else columns
        return cls(path, columns, [line for line, _ in rows])

    def key(self, ids: list[str] | None, chosen: str | None) -> str | None:
        """The heading of the column that holds most of these ids, if any holds many."""
        known = set(ids or ())
        headings = [chosen] if chosen and chosen in self.columns else list(self.columns)
        counts = {heading: len(known.intersection(self.columns[heading])) for heading in headings}
        many = [heading for heading in headings if 2 * counts[heading] > min(len(known), len(self.lines))]
        return max(many, key=lambda heading: (record_rank(heading) is not None, counts[heading]), default=None)


def _starts_with_header(rows: list[list[str]], ids: set[str]) -> bool:
    if len(rows) < 2:
        return False
    first = rows[0]
    if len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]:  # a data frame without names
        return True
    if any(label_family(cell) or record_rank(cell) is not None for cell in first):
        return True
    below = {cell for cells in rows[1:] for cell in cells}
    return not any(cell in below or cell in ids or number_in(cell) is not None for cell in first if cell)


def _add_sheets(table: RowTable, sheets: list[_Sheet], found: FoundFiles, setting: Columns, is_given: bool) -> None:
    """A table for each split if their names say so, and otherwise one for all rows."""
    is_optional, splits = not is_given and table.has_labels(setting), np.array(table.splits)
    by_split = len(set(table.splits)) > 1 and any(found.split_of(sheet.path) in table.splits for sheet in sheets)
    for split in dict.fromkeys(table.splits) if by_split else [None]:
        places = np.flatnonzero(splits == split).tolist() if by_split else list(range(len(splits)))
        ids = table.ids and [table.ids[place] for place in places]
        own = [sheet for sheet in sheets if not by_split or found.split_of(sheet.path) == split]
        if not is_given:
            fitting = [sheet for sheet in own if sheet.key(ids, setting.record)]
            own = fitting or ([] if is_optional else [s for s in own if 0 <= len(s.lines) - len(places) <= 1] or own)
            own = [sheet for sheet in own if names_labels(sheet.path.stem)] or own
        if len(own) > 1 and not is_given:
            names = some(found.shown(sheet.path) for sheet in own)
            raise EcgnetError(f"The labels in {found.root} may be in {names}. Name the table with data.labels.")
        for sheet in own:
            _join(table, places, ids, sheet, setting, keeps_own=is_optional)


def _join(
    table: RowTable, places: list[int], ids: list[str] | None, sheet: _Sheet, setting: Columns, keeps_own: bool
) -> None:
    if key := sheet.key(ids, setting.record):
        row_of = _rows_by_id(sheet, key)
        matches = {place: row_of[name] for place, name in zip(places, ids or (), strict=True) if name in row_of}
        table.without_signals += sorted(row_of.keys() - set(ids or ()))
        if not keeps_own:
            table.unlisted |= dict.fromkeys(sorted(set(places) - matches.keys()), sheet.path.name)
    else:
        matches = _in_order(places, ids, sheet)
        table.notes.append(f"The rows of {sheet.path.name} are taken to be in the order of the signals.")
    columns = {heading: cells for heading, cells in sheet.columns.items() if heading != key}
    if key and list(columns) in (["1"], ["2"]):
        columns = {"label": next(iter(columns.values()))}
    if not keeps_own and set(table.columns.get("label", ())) <= {"0", None}:  # It was the last sample of the padding.
        table.columns.pop("label", None)
    for heading, cells in columns.items():
        if not (keeps_own and (label_family(heading) or heading in table.columns)):
            table.put(heading, list(matches), [cells[row] for row in matches.values()])
    table.lines |= {place: sheet.lines[row] for place, row in matches.items()}
    table.sources.append(sheet.path)


def _rows_by_id(sheet: _Sheet, key: str) -> dict[str, int]:
    row_of: dict[str, int] = {}
    for row, name in enumerate(sheet.columns[key]):
        first = row_of.setdefault(name, row) if name else row
        if first != row and any(cells[first] != cells[row] for cells in sheet.columns.values()):
            raise EcgnetError(
                f"{sheet.path}: lines {sheet.lines[first]} and {sheet.lines[row]} are both about record {name}, "
                "and differ. Keep one."
            )
    return row_of


def _in_order(places: list[int], ids: list[str] | None, sheet: _Sheet) -> dict[int, int]:
    """The table's row for each row of signals, where no ids tell."""
    if ids and (headed := [heading for heading in sheet.columns if record_rank(heading) is not None]):
        raise EcgnetError(
            f"The ids in column {headed[0]} of {sheet.path} are not those of the signals, such as {ids[0]}. "
            "Name the right table with data.labels, or its column with data.columns.record."
        )
    # pandas heads a column that has no name with 0.
    skipped = len(sheet.lines) == len(places) + 1 and [cells[0] for cells in sheet.columns.values()] == ["0"]
    if len(sheet.lines) - skipped != len(places):
        raise EcgnetError(
            f"{sheet.path} has {len(sheet.lines):,} rows, and the signals have {len(places):,}, with no ids to match "
            "them by. Give a row for each, or name the right files with data.signals and data.labels."
        )
    return {place: row for row, place in enumerate(places, skipped)}
