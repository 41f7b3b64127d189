"""Finds the header of a label table, and the roles of the columns in a table that has none."""

import itertools
import re

from ecgnet.io.labels import headings
from ecgnet.io.labels.cells import Rows, column_of
from ecgnet.io.labels.grid import FLAG, holds_flags
from ecgnet.io.labels.roles import Columns, IsRecord

_MOST_ROWS_ABOVE, _JUDGED_ROWS = 10, 1000


def find_header(rows: Rows, setting: Columns, is_record: IsRecord | None) -> int | None:
    """The position of the row with the most known headings, or else of a first row that is unlike the others."""
    labels = setting.label if isinstance(setting.label, list) else [setting.label]
    named = (setting.record, setting.patient, setting.split, *labels)
    asked = {headings.plain(name) for name in named if name and not name.isdecimal()} - {"none"}

    def is_known(cell: str) -> bool:
        is_label = headings.label_family(cell) or headings.plain(cell) in asked
        return bool(is_label or headings.record_rank(cell) is not None or headings.names_patient(cell))

    def known_headings(position: int) -> int:
        # Labels such as `class 1` and `class 2` are no headings.
        cells = rows[position][1]
        others = [row for row in rows[:_JUDGED_ROWS] if row[1] != cells]
        known = [index for index, cell in enumerate(cells) if is_known(cell)]
        return sum(2 * sum(map(is_known, column_of(others, index))) <= len(others) for index in known)

    def is_above_records(position: int) -> bool:
        filled = list(filter(None, rows[position][1]))
        return not (is_record and len(filled) > 1 and any(map(is_record, filled))) or known_headings(position) > 1

    titles = count_titles(rows)
    counts = list(map(known_headings, itertools.takewhile(is_above_records, range(min(len(rows), _MOST_ROWS_ABOVE)))))
    if any(counts):
        return counts.index(max(counts))
    return next((position for position in range(titles + 1) if _is_unlike(rows[position:], is_record)), None)


def count_titles(rows: Rows) -> int:
    """How many rows at the top hold only a title."""
    return len(list(itertools.takewhile(lambda row: " " in row[1][0] and not any(row[1][1:]), rows)))


def record_and_label(body: Rows) -> tuple[int, int]:
    """The record comes first and the label second, unless only the second column differs in every row."""
    first, second = column_of(body, 0), column_of(body, 1)
    is_swapped = len(first) > 5 and len(set(second)) == len(second) and 2 * len(set(first)) <= len(first)
    return (1, 0) if is_swapped else (0, 1)


def by_position(body: Rows, setting: Columns) -> Columns:
    """`setting` for a table without a header. Columns that only some rows fill with more labels are read too."""
    record, label = record_and_label(body)
    if setting.record == str(label + 1) or setting.label in (str(record + 1), [str(record + 1)]):
        record, label = label, record
    known, taken = set(column_of(body, label)), (setting.record, setting.patient, setting.split)
    following = itertools.takewhile(lambda index: _adds_labels(column_of(body, index), known), itertools.count(2))
    labels = [name for index in (label, *following) if (name := str(index + 1)) not in taken]
    return setting.model_copy(update={"record": setting.record or str(record + 1), "label": setting.label or labels})


def _adds_labels(cells: list[str], known: set[str]) -> bool:
    values = {cell.removesuffix(".0") for cell in cells} - {""}
    if not values or all(cells):
        return False
    longest = max(map(len, known))
    codes = (rf"\d{{1,{longest + 1}}}", rf"\d?[A-Z][A-Za-z\d]{{0,{longest + 1}}}")
    return bool(values & known) or any(all(re.fullmatch(code, text) for text in values | known) for code in codes)


def _is_unlike(rows: Rows, is_record: IsRecord | None) -> bool:
    """Whether the first row has words over 0/1 columns, or only new words over the names of records."""
    if len(rows) < 2:
        return False
    cells, below = rows[0][1], rows[1:_JUDGED_ROWS]
    worded = [index for index, cell in enumerate(cells) if re.search(r"[^\W\d]", cell) and not FLAG.fullmatch(cell)]
    if is_record and any(map(is_record, cells)):
        return False
    if any(holds_flags(column_of(below, index)) for index in worded if index):
        return True
    are_new = len(worded) > 1 and all(cells[index] not in column_of(below, index) for index in worded)
    over_records = [cell for cell, under in zip(cells, below[0][1], strict=False) if is_record and is_record(under)]
    return are_new and bool(over_records) and not re.search(r"\d", over_records[0])
