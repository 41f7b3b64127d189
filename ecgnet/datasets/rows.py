"""Many recordings in one file or a few: tables of beats, UCR's files, NumPy arrays, HDF5 and Parquet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ecgnet.data import splits
from ecgnet.data.store import Entry, Store, open_store, stamps
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared.array_labels import in_order
from ecgnet.datasets.shared.leads import Leads, wanted_leads
from ecgnet.datasets.shared.left_out import gathered
from ecgnet.datasets.shared.repairs import Repairs, repair_notes
from ecgnet.datasets.shared.row_files import Files, FoundFiles, find_files, named_files
from ecgnet.datasets.shared.row_table import RowTable, gather
from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels import join_labels, split_labels
from ecgnet.io.labels.columns import Columns, ReadColumns, read_columns
from ecgnet.io.rows import Hints, RowFile
from ecgnet.io.rows.base import unfit, without_padding
from ecgnet.io.source import check_limits
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Positive
from ecgnet.signal.lead_aliases import are_twelve_unnamed
from ecgnet.signal.lead_names import TWELVE
from ecgnet.signal.recording import Recording
from ecgnet.signal.voltage import check_units
from ecgnet.task.detection import MultiLabelSetting, flags_are_several, has_several

_NO_PATIENTS = (
    "Warning: the rows have no patient ids, so scores may leak: one person's rows can lie in both training and test, "
    "which makes a score far too high. If a column names the patients, set data.columns.patient."
)


@dataclass(frozen=True, slots=True)
class _Row:
    """Where a row's signal is, and what the table says of it."""

    file: RowFile
    number: int
    fs: float
    label: str
    patient: str
    split: str


class Rows(RecordSet):
    """The rows of the files `signals` below `root`. Their labels are in those files, or in the files `labels`."""

    name: str = "rows"
    signals: Files = None
    labels: Files = None
    variable: str | None = None
    columns: Columns = Field(default_factory=Columns)
    fs: Positive | None = None
    leads: Leads = None
    units: str | None = None
    cut_zeros: bool = True
    multi_label: MultiLabelSetting = "auto"
    rename: dict[str, str] = Field(default_factory=dict)
    split: Literal["auto", "folds", "all_test"] = "auto"

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        check_units("data.units", self.units)
        found = find_files(self._root(), self.signals, Hints.of(self.variable, self.columns))
        table = gather(found, named_files(found.root, "data.labels", self.labels), self.columns)
        places, unlabelled = _with_labels(table)
        columns = self._read_columns(found, table, places)
        several, label_notes = self._has_several_labels(columns)
        rows = self._rows(found, table, places, columns, several)
        unlabelled["no label"] += [name for name, row in rows.items() if not row.label and not several]
        rows = {name: row for name, row in rows.items() if row.label or several}
        store = self._open(found, rows, preprocess)
        kept = [rows[name] for name in store.names]
        sides, copies = self._sides(kept, store)
        patients = {name: row.patient or name for name, row in zip(store.names, kept, strict=True)}
        named = self._renamed(join_labels(columns.classes), several=True)
        used = [part for text in {row.label for row in kept} for part in (split_labels(text) if several else [text])]
        return LabelledRecords(
            store,
            [row.label for row in kept],
            in_order([*used, *(split_labels(named) if several else ())]),
            f"Rows of {some(dict.fromkeys(found.shown(file.path) for file in found.rows), 3)}",
            notes=[*self._notes(found, table, store, kept), *label_notes, *columns.warnings],
            patients=patients if columns.patients else {},
            sides=sides,
            multi_label=several,
            left_out=gathered(unlabelled, copies, _by_fault(store), {"no signal": table.without_signals}),
        )

    def _root(self) -> Path:
        if not self.root and self.signals:
            return Path.cwd()
        if not self.root or not self.folder("rows").exists():
            raise EcgnetError(f"data.root={self.root} is not a folder. Set it to the one with your files of rows.")
        return self.folder("rows")

    def _read_columns(self, found: FoundFiles, table: RowTable, places: list[int]) -> ReadColumns:
        source = (table.sources or [found.rows[0].path])[-1]
        if not table.columns or not places:
            raise EcgnetError(
                f"{source} has no labels, and none were found beside it. Name their file with data.labels, or their "
                "column with data.columns.label."
            )
        # A text file's columns without headings go by their numbers, and so do the 0/1 columns of an array.
        unheaded = [name for name, cells in table.columns.items() if name.isdecimal() and isinstance(cells[0], str)]
        unheaded = [name for name in unheaded if name not in (self.columns.patient, self.columns.split)]
        if len(unheaded) > 1 and not (table.sources or self.columns.label or "label" in table.columns):
            raise EcgnetError(
                f"{source}: it is unclear which column is the label, among {some(unheaded)}. Name it with "
                f"data.columns.label, such as data.columns.label={unheaded[-1]}."
            )
        cells = list(zip(*table.columns.values(), strict=True))
        return read_columns(
            str(source),
            list(table.columns),
            [cells[place] for place in places],
            self.columns.model_copy(update={"record": None}),  # The rows are matched and named by now.
            several=self.multi_label is True,
            lines=[table.lines.get(place, place + 1) for place in places],
            needs_record=False,
        )

    def _has_several_labels(self, columns: ReadColumns) -> tuple[bool, list[str]]:
        if columns.classes:
            return flags_are_several(columns.labels, self.multi_label, "The table of labels", columns.notes)
        texts = {self.rename.get(text, text) for text in columns.labels}
        several, notes = has_several(texts, self.multi_label, from_columns=columns.several)
        return several, [*columns.notes, *notes]

    def _renamed(self, text: str, several: bool) -> str:
        if text in self.rename or not several:
            return self.rename.get(text, text)
        return join_labels(dict.fromkeys(self.rename.get(part, part) for part in split_labels(text)))

    def _rows(
        self, found: FoundFiles, table: RowTable, places: list[int], columns: ReadColumns, several: bool
    ) -> dict[str, _Row]:
        """By name, in the order of the files."""
        located = [(file, number, fs) for file in found.rows for number, fs in enumerate(file.rates())]
        spelling: dict[str, str] = {}  # Labels that differ only in case are one.
        labels = {text: self._renamed(text, several) for text in dict.fromkeys(columns.labels)}
        for text, label in labels.items():
            parts = split_labels(label) if several else [label]
            labels[text] = join_labels(spelling.setdefault(part.casefold(), part) for part in parts)
        rows = {}
        for index, place in enumerate(places):
            file, number, stated = located[place]
            if not (fs := stated or self.fs):
                raise EcgnetError(f"{file.path} does not state its sampling rate. Give it in hertz with data.fs.")
            patient = columns.patients[index].casefold() if columns.patients else ""
            split = (columns.splits and columns.splits[index].casefold()) or table.splits[place]
            rows[table.names[place]] = _Row(file, number, fs, labels[columns.labels[index]], patient, split)
        return rows

    def _open(self, found: FoundFiles, rows: dict[str, _Row], preprocess: Preprocess) -> Store:
        def read(name: str) -> Entry:
            row, mended = rows[name], Repairs(name, allowed=True)
            stored = row.file.read(row.number)
            signal = without_padding(stored, self.cut_zeros)
            if fault := unfit(signal):
                raise EcgnetError(f"Row {name} is {fault}.")
            if signal.shape != stored.shape:
                mended.done.append("Cut off the padding.")
            whole = self._recording(name, row, signal)
            # Files that name their leads may differ in their order.
            wanted = wanted_leads(self.leads, whole.leads) or (row.file.leads and found.rows[0].leads)
            recording = mended.bridge(mended.select(whole, wanted) if wanted else whole, preprocess, leave_out=True)
            return Entry(recording, arrays=mended.as_array(), whole=whole)

        if not rows:
            raise EcgnetError(f"No row of {found.rows[0].path} has a label. Check data.labels and data.columns.label.")
        for fs in {row.fs for row in rows.values()}:
            check_limits(f"data.fs, or the rate in {found.rows[0].path}", fs, 0)
        files = [(file.part, file.count, list(file.columns)) for file in found.rows]
        settings = [self.variable, self.fs, self.leads, self.units, self.cut_zeros, self.columns.model_dump()]
        key = ["rows", stamps(file.path for file in found.rows), files, settings]
        return open_store(self.cache(), key, list(rows), read, preprocess, skip_unreadable=True)

    def _recording(self, name: str, row: _Row, signal: np.ndarray) -> Recording:
        names = row.file.lead_names(len(signal))
        names = list(TWELVE) if are_twelve_unnamed(names) else names
        return Recording(name, signal, row.fs, tuple(names), (row.file.unit,) * len(names)).with_units(self.units)

    def _sides(self, rows: Sequence[_Row], store: Store) -> tuple[list[int], dict[str, list[str]]]:
        """The given split, if any, and the rows that it leaves unused since a later split has the same signal."""
        if self.split == "all_test":
            return [splits.TEST] * len(rows), {}
        words = {row.split for row in rows} if self.split == "auto" else set()
        if unknown := sorted(words - {"", *splits.SPLIT_NAMES}):
            raise EcgnetError(f"{unknown[0]!r} is not a split. Use train, val or test, or set data.split=folds.")
        given = {splits.SPLIT_NAMES.get(word, splits.TRAIN) for word in words}
        if given <= {splits.TRAIN} or given == {splits.VAL}:
            return [], {}
        sides = [splits.SPLIT_NAMES.get(row.split, splits.TRAIN) for row in rows]
        if splits.TEST not in given:
            sides = [splits.TEST if side == splits.VAL else side for side in sides]
        latest = dict(sorted(zip(store.digests, sides, strict=True), key=lambda pair: pair[1]))
        copies = defaultdict(list)
        for index, digest in enumerate(store.digests):
            if latest[digest] != sides[index]:
                kind = "test" if latest[digest] == splits.TEST else "validation"
                copies[f"exact copies of {kind} rows"].append(store.names[index])
                sides[index] = splits.UNUSED
        return sides, copies

    def split_records(self, records: LabelledRecords) -> tuple[np.ndarray, str]:
        sides, name = super().split_records(records)
        if not len(records.sides):
            return sides, name
        return sides, "all for test" if set(records.sides) == {splits.TEST} else "their own split"

    def _notes(self, found: FoundFiles, table: RowTable, store: Store, rows: Sequence[_Row]) -> list[str]:
        notes = [note for file in found.rows for note in file.notes] + table.notes + repair_notes(store)
        if store.leads > 1 or self.leads:
            first = rows[0].file
            is_guess = are_twelve_unnamed(first.lead_names(len(first.read(rows[0].number))))
            guess = " The file names none of its twelve, so they are taken to be the standard ones in order." * is_guess
            notes.append(f"Leads: {some(store.lead_names, 16)}.{guess}")
        unread = [*found.passed_over, *(file for file in found.others if file not in table.sources)]
        if unread and not self.signals:
            notes.append(f"Not read: {some(map(found.shown, unread))}. data.signals and data.labels choose the files.")
        if self.fs and (other := [fs for fs in store.raw_rates if abs(fs / self.fs - 1) > 1e-3]):
            notes.append(f"The files' own sampling rate, {other[0]:g} Hz, is used, and not {self.fs:g} Hz.")
        given = {splits.SPLIT_NAMES.get(row.split) for row in rows} if self.split == "auto" else set()
        if {splits.TRAIN, splits.VAL} <= given and splits.TEST not in given:
            notes.append("There are no test rows, so the validation rows are the test split.")
        if given == {splits.TEST}:
            notes.append("All rows are marked for test. To train on them, set data.split=folds.")
        if not any(row.patient for row in rows):
            notes.append(_NO_PATIENTS)
        elif nameless := [name for name, row in zip(store.names, rows, strict=True) if not row.patient]:
            notes.append(f"Warning: {len(nameless):,} rows have no patient id, so scores may leak: {some(nameless)}.")
        return notes


def _with_labels(table: RowTable) -> tuple[list[int], defaultdict[str, list[str]]]:
    """The rows that a table or their own file says something about, and the names of the others by reason."""
    places, left_out = [], defaultdict[str, list[str]](list)
    labels = table.columns.get("label") or table.columns.get("0")  # or the first of an array's 0/1 columns
    for place, name in enumerate(table.names):
        if place in table.unlisted:
            left_out[f"no row in {table.unlisted[place]}"].append(name)
        elif labels and labels[place] is None:
            left_out["no label"].append(name)
        else:
            places.append(place)
    return places, left_out


def _by_fault(store: Store) -> dict[str, list[str]]:
    """The rows that are empty, flat or too short. Any others that the store lacks count as unreadable."""
    faults = defaultdict(list)
    for name, message in store.unreadable.items():
        if message.startswith(f"Row {name} is "):
            faults[message.removeprefix(f"Row {name} is ").removesuffix(".")].append(name)
    return faults
