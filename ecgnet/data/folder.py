"""The user's own recordings, with a table of labels."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ecgnet.data import splits
from ecgnet.data.records import LabelledRecords, RecordSet
from ecgnet.data.store import Entry, open_store, stamps
from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels import LabelRow, read_labels
from ecgnet.io.signals import open_leads, recordings_below
from ecgnet.io.source import choose
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Positive


class Folder(RecordSet):
    """The recordings below `root` that the table `labels` lists."""

    name: str = "folder"
    labels: str = "labels.csv"
    fs: Positive | None = None
    leads: list[str] | str | None = None
    rename: dict[str, str] = Field(default_factory=dict)
    split: Literal["auto", "all_test"] = "auto"

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        root = self.folder("folder")
        if not self.root or not root.is_dir():
            raise EcgnetError(f"data.root={self.root} is not a folder. Set it to the one with your recordings.")
        given = Path(self.labels).expanduser()
        table = root / given if (root / given).is_file() or not given.is_file() else given
        present = [file for file in recordings_below(root) if file != table.resolve()]
        found = _match(read_labels(table), present, root, table)
        names, rows = list(found), [row for row, _ in found.values()]
        asked = [self.leads] if isinstance(self.leads, str) else self.leads or []

        def read(name: str) -> Entry:
            file = found[name][1]
            source = choose(str(file), open_leads(file), asked, self.fs, len(asked) or 1, fs_setting="data.fs")
            recording = replace(source.read(), name=name)
            if not np.diff(recording.signal).any():
                raise EcgnetError(f"Record {name} ({file}) is flat. Choose another lead, or leave it out of {table}.")
            return Entry(recording, arrays={"leads": np.array(recording.leads)})

        files = [file.with_suffix(suffix) for _, file in found.values() for suffix in (file.suffix, ".dat", ".mat")]
        store = open_store(self.cache(), [stamps(files), self.fs, asked], names, read, preprocess)
        labels = [self.rename.get(row.label, row.label) for row in rows]
        spelling = {label.casefold(): label for label in reversed(labels)}
        notes = [f"Leads: {some(np.unique(store.arrays['leads']))}."]
        if merged := sorted(set(labels) - set(spelling.values())):
            notes.append(f"Read as the label that differs only in case: {some(merged)}.")
        if unlabelled := sorted(set(present) - {file for _, file in found.values()}):
            notes.append(f"Left out, with no row in {table.name}: {some(file.name for file in unlabelled)}.")
        patients = dict(zip(names, _column(rows, "patient", table), strict=False))
        return LabelledRecords(
            store,
            [spelling[label.casefold()] for label in labels],
            sorted(spelling.values()),
            f"Folder {root.name}, labels {table.name}",
            notes=notes,
            patients={name: patient.casefold() for name, patient in patients.items()},
            sides=[_side(row, table) for row in rows] if _column(rows, "split", table) else (),
        )

    def split_records(self, records: LabelledRecords) -> tuple[np.ndarray, str]:
        if self.split == "all_test" and not len(records.sides):
            return np.full(len(records.labels), splits.TEST), "all for test"
        return super().split_records(records)


def _match(rows: list[LabelRow], files: list[Path], root: Path, table: Path) -> dict[str, tuple[LabelRow, Path]]:
    """By path below the root, or else by name alone."""
    by_path, by_name = defaultdict(list), defaultdict(list)
    for file in files:
        by_path[file.relative_to(root).with_suffix("").as_posix().casefold()].append(file)
        by_name[file.stem.casefold()].append(file)
    found: dict[str, tuple[LabelRow, Path]] = {}
    for row in rows:
        key = row.record.casefold().removeprefix("./")
        matches, where = by_path[key] or by_name[key.rpartition("/")[2]], f"{table}, line {row.line}"
        if not matches:
            raise EcgnetError(f"{where}: record {row.record} has no file below {root}. Add it, or delete the row.")
        if len(matches) > 1:
            raise EcgnetError(f"{where}: record {row.record} could be {some(matches)}. Rename or move all but one.")
        name = matches[0].relative_to(root).with_suffix("").as_posix()
        earlier = found.setdefault(name, (row, matches[0]))[0]
        if (earlier.label, earlier.patient, earlier.split) != (row.label, row.patient, row.split):
            raise EcgnetError(f"{where}: record {row.record} differs from its row on line {earlier.line}. Keep one.")
    return dict(sorted(found.items()))


def _column(rows: list[LabelRow], name: str, table: Path) -> list[str]:
    values = [getattr(row, name) for row in rows]
    if any(values) and not all(values):
        row = rows[values.index("")]
        raise EcgnetError(f"{table}, line {row.line}: record {row.record} has no {name}. Fill the column in every row.")
    return values if any(values) else []


def _side(row: LabelRow, table: Path) -> int:
    if row.split.casefold() not in splits.SPLIT_NAMES:
        raise EcgnetError(f"{table}, line {row.line}: {row.split!r} is not a split. Use train, val or test.")
    return splits.SPLIT_NAMES[row.split.casefold()]
