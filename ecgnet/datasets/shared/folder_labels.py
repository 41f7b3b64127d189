"""Finds the labels of a folder: in the table that is named, in the one table there, or in its folders' names."""

import contextlib
import re
from dataclasses import dataclass, replace
from pathlib import Path

from ecgnet.datasets.shared.class_folders import table_of_folders
from ecgnet.datasets.shared.folder_files import names_one_of, recordings_beside
from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels import Columns, LabelTable, headings, read_label_table
from ecgnet.io.labels.cells import split_cells
from ecgnet.io.labels.roles import IsRecord
from ecgnet.io.text import encoding_of

DEFAULT_TABLE = "labels.csv"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_TABLE_WORDS = re.compile(r"label|reference|meta|exam|diagnos|annot|list|measure|database|index|info|patient|subject")
_NO_TABLE = re.compile(r"readme|licen[sc]e|sha\d+sums|md5|~\$|\.")
_MOST_TRIED = 20  # More text files than these are recordings, but for those that are named like a table.
_HEAD_BYTES, _LARGEST_WORKBOOK = 1 << 18, 20 * 10**6


@dataclass(frozen=True)
class FolderLabels:
    """The rows of the table at `table`, which is the folder itself for classes in folders, and the recordings."""

    table: Path
    listed: LabelTable
    files: list[Path]


def find_labels(root: Path, labels: str, setting: Columns | None, several: bool) -> FolderLabels:
    """`labels` and `setting` are `data.labels` and `data.columns`. Without the latter, only that table is read."""
    given = Path(labels).expanduser()
    table = root / given if (root / given).is_file() or not given.is_file() else given
    files = recordings_beside(table, root)
    if setting is None:
        return FolderLabels(table, read_label_table(table, several, None), files)
    is_record, notes = names_one_of(files, root), []
    others = [other for other in _tables_in(root, is_record) if not _is(other, table)]
    files = [file for file in files if file not in others]
    if table.is_file() or labels != DEFAULT_TABLE:
        listed = read_label_table(table, several, setting, is_record)
    elif others:
        table, listed = _only_one_with_labels(others, setting, several, is_record)
        notes.append(f"With no {DEFAULT_TABLE}, the labels are those of {table.name}.")
    elif by_folders := table_of_folders(files, root, setting):
        return FolderLabels(root, by_folders, files)
    else:
        raise EcgnetError(
            f"The label file {table} does not exist. "
            "Check data.labels, or put the recordings in a folder for each class."
        )
    if others := [other for other in others if other != table]:
        notes.append(f"Also about these records, and not read: {some(other.name for other in others)}.")
    if not setting.patient and not any(row.patient for row in listed.rows):
        notes += filter(None, (_warn_of_patients(other, table) for other in others))
    return FolderLabels(table, replace(listed, notes=[*notes, *listed.notes]), files)


def _is(file: Path, table: Path) -> bool:
    return table.is_file() and file.samefile(table)


def _tables_in(root: Path, is_record: IsRecord) -> list[Path]:
    """The files at the top of the folder that list its recordings."""
    texts = [file for file in sorted(root.iterdir()) if file.suffix.lower() in _SUFFIXES and file.is_file()]
    texts = [file for file in texts if not _NO_TABLE.match(file.name.casefold())]
    if len(texts) > _MOST_TRIED:
        texts = [
            file for file in texts if not re.search(r"\d\d", file.stem) or _TABLE_WORDS.match(file.stem.casefold())
        ]
        texts.sort(key=lambda file: not _TABLE_WORDS.search(file.stem.casefold()))
    return [file for file in texts[:_MOST_TRIED] if _lists_records(file, is_record)]


def _lists_records(file: Path, is_record: IsRecord) -> bool:
    """Samples and counters may equal the names of numbered records, so there it needs a telling name or heading too."""
    rows = _first_rows(file)
    named = {cell for cells in rows for cell in cells[:50] if cell != file.stem and is_record(cell)}
    if any(not cell.isdecimal() for cell in named):
        return len(named) > 1
    is_headed = any(headings.label_family(cell) or headings.names_patient(cell) for row in rows[:5] for cell in row)
    return (
        len(named) > 1 and not file.stem.isdecimal() and (is_headed or bool(_TABLE_WORDS.search(file.stem.casefold())))
    )


def _first_rows(file: Path) -> list[list[str]]:
    """Roughly cut into cells, which is enough to tell a table from a recording."""
    with contextlib.suppress(EcgnetError, OSError):
        if file.suffix.lower() == ".xlsx":
            return [cells for _, cells in split_cells(file)[1]] if file.stat().st_size < _LARGEST_WORKBOOK else []
        with file.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
        lines = head.decode(encoding_of(head), errors="replace").splitlines()[:1000]
        return [[cell.strip(" '\"\ufeff") for cell in re.split(r"[,;\t|]", line, maxsplit=50)] for line in lines]
    return []


def _only_one_with_labels(
    tables: list[Path], setting: Columns, several: bool, is_record: IsRecord
) -> tuple[Path, LabelTable]:
    read, refusals = {}, []
    for table in tables:
        try:
            listed = read_label_table(table, several, setting, is_record)
        except EcgnetError as error:
            refusals.append(str(error))
            continue
        if any(row.label for row in listed.rows) or listed.columns:
            read[table] = listed
        else:
            refusals.append(f"{table} holds no labels.")
    # A table that was refused for another fault than having no labels may be the one that is meant.
    faults = [
        refusal for refusal in refusals if not re.search(r"no column headed label|no labels|not a column", refusal)
    ]
    if len(read) == 1 and not faults:
        return read.popitem()
    if len(tables) == 1:
        raise EcgnetError(refusals[0])
    raise EcgnetError(
        f"{tables[0].parent} has no {DEFAULT_TABLE}, and these tables list its records: "
        f"{some(table.name for table in tables)}. Choose one with data.labels. {' '.join(faults or refusals)}".strip()
    )


def _warn_of_patients(other: Path, table: Path) -> str | None:
    heading = next((cell for cells in _first_rows(other)[:1] for cell in cells if headings.names_patient(cell)), None)
    return heading and (
        f"Warning: {other.name} has the patient column {heading} and {table.name} has none, so scores may leak between "
        f"the splits. Copy that column into {table.name}, or set data.patient_pattern."
    )
