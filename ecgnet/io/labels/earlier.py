"""How a label table was read before `data.columns`. A run from that time keeps its classes and folds by it."""

import re

from ecgnet.io.labels.cells import Rows, column_of
from ecgnet.io.labels.grid import holds_flags
from ecgnet.io.labels.header import count_titles, record_and_label
from ecgnet.io.labels.headings import plain
from ecgnet.io.labels.roles import Roles

_HEADINGS = {
    "record": {"record", "records", "recording", "recordname", "recordid", "file", "filename", "datasource"},
    "label": {"label", "labels", "class", "diagnosis", "rhythm", "target", "category"},
    "patient": {"patient", "patientid", "subject", "subjectid"},
    "split": {"split", "set", "subset", "partition"},
}
_NEVER_LABELS = {"", "fold", "stratfold", "sex", "gender"}
_FLAG = re.compile(r"true|false|[01]([.,]0+)?(e[-+]?0+)?", re.IGNORECASE)


def earlier_roles(rows: Rows, several: bool) -> tuple[int, Roles]:
    """The position of the last row above the records, and the roles of the columns. There may be no labels."""
    position, columns = _find_header(rows)
    header = rows[position][1] if position >= 0 else []
    body = [(line, cells) for line, cells in rows[position + 1 :] if cells != header]
    label, patient, split = (columns.pop("label", None), columns.get("patient"), columns.get("split"))
    if label is not None and not (several and len(header) > 1 and holds_flags(column_of(body, label), _FLAG)):
        return position, Roles(columns["record"], [label], [], patient, split)
    free = [index for index in range(len(header)) if index not in columns.values()]
    named = [index for index in free if plain(header[index]) not in _NEVER_LABELS]
    flags = [index for index in named if holds_flags(column_of(body, index), _FLAG)]
    return position, Roles(columns["record"], flags, flags, patient, split)


def _find_header(rows: Rows) -> tuple[int, dict[str, int]]:
    headers = []
    for position, (_, cells) in enumerate(rows[:10]):
        columns = {
            name: index
            for name, known in _HEADINGS.items()
            for index, cell in reversed(list(enumerate(cells)))
            if plain(cell) in known
        }
        free = [index for index in range(len(cells) + 1) if index not in columns.values()]
        headers.append((position, {"record": free[0]} | columns))
        if "label" in columns:
            return headers[-1]
    titles = count_titles(rows)
    for position, columns in headers[: titles + 1]:
        cells, below = rows[position][1], rows[position + 1 :]
        worded = [
            index for index, cell in enumerate(cells) if re.search(r"[^\W\d]", cell) and not _FLAG.fullmatch(cell)
        ]
        if any(holds_flags(column_of(below, index), _FLAG) for index in worded if index):
            return position, columns
    record, label = record_and_label(rows[titles:])
    return titles - 1, {"record": record, "label": label}
