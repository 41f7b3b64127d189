"""The user's own recordings, with a table of labels or in a folder for each class."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from ecgnet.console import say
from ecgnet.data import splits
from ecgnet.data.store import Entry, Store, open_store, stamps
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared import repairs
from ecgnet.datasets.shared.earlier_leads import as_earlier
from ecgnet.datasets.shared.empty_headers import unless_without_signals
from ecgnet.datasets.shared.folder_files import files_read_for, match
from ecgnet.datasets.shared.folder_labels import DEFAULT_TABLE, FolderLabels, find_labels
from ecgnet.datasets.shared.leads import Leads, SameLeads, is_lead_set, notes_on_choice, wanted_leads
from ecgnet.datasets.shared.patients import patient_in_name, warn_of_shared_names
from ecgnet.errors import EcgnetError, some
from ecgnet.io.budget import SAMPLE, one_budget
from ecgnet.io.labels import Columns, LabelRow, LabelTable, check_all_labelled, join_labels, split_labels
from ecgnet.io.signals import open_leads
from ecgnet.io.source import Lead, choose, notes_of
from ecgnet.io.text import printable
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Positive
from ecgnet.signal.voltage import check_units, millivolts_in
from ecgnet.task.detection import MultiLabelSetting, flags_are_several, has_several


class Folder(RecordSet):
    """The recordings below `root` that the table `labels` lists. Without it, another table or the folders tell."""

    name: str = "folder"
    labels: str = DEFAULT_TABLE
    fs: Positive | None = None
    leads: Leads = None
    units: str | None = None
    multi_label: MultiLabelSetting = False  # The config says `auto`. A run from before this setting had one label.
    skip_unreadable: bool = False
    repair: bool | None = None  # The config says true.
    rename: dict[str, str] = Field(default_factory=dict)
    split: Literal["auto", "all_test"] = "auto"
    columns: Columns | None = Field(default_factory=Columns)  # None reads all as a run from before this setting did.
    patient_pattern: str | None = None

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        root = self.folder("folder")
        if not self.root or not root.is_dir():
            raise EcgnetError(f"data.root={self.root} is not a folder. Set it to the one with your recordings.")
        check_units("data.units", self.units)
        given = find_labels(root, self.labels, self.columns, several=self.multi_label is True)
        table, listed = given.table, given.listed
        several, notes = self._has_several_labels(listed, table)
        found, left_out = self._matched(given, root, several)
        store = self._open({name: file for name, (_, file) in found.items()}, preprocess, table, several)
        rows = [found[name][0] for name in store.names]
        labels, classes, merged = self._spelled_alike(rows, listed.columns, several)
        notes.insert(0, f"Leads: {some(store.lead_names or np.unique(np.concatenate(store.arrays['leads'])), 16)}.")
        notes += repairs.repair_notes(store)
        if merged:
            notes.append(f"Read as the label that differs only in case: {some(merged)}.")
        if self.patient_pattern:
            patients = [patient_in_name(name, self.patient_pattern) for name in store.names]
        elif not (patients := _column(rows, "patient", table)):
            notes += warn_of_shared_names(store.names)
        return LabelledRecords(
            store,
            labels,
            classes,
            f"Folder {root.name}, labels {'by folder' if table == root else table.name}",
            notes=notes,
            patients={name: patient.casefold() for name, patient in zip(store.names, patients, strict=False)},
            sides=[_split_of(row, table) for row in rows] if _column(rows, "split", table) else (),
            multi_label=several,
            left_out=left_out,
        )

    def _matched(
        self, given: FolderLabels, root: Path, several: bool
    ) -> tuple[dict[str, tuple[LabelRow, Path]], dict[str, list[str]]]:
        """The row and the file of each record by its name, and the records that lack a row, a label or a file."""
        table, missing = given.table, list[str]()
        if not several and not self.skip_unreadable:
            fixes = " If a record may have none, set data.multi_label=true. data.skip_unreadable=true leaves it out."
            check_all_labelled(given.listed.rows, table, fixes)
        found = match(given.listed.rows, given.files, root, table, missing if self.skip_unreadable else None)
        labelled = {name: (row, file) for name, (row, file) in found.items() if several or row.label}
        if not labelled:
            raise EcgnetError(f"No row of {table} has both a label and a file below {root}. Check data.columns.")
        unlisted = sorted(set(given.files) - {file for _, file in found.values()})
        return labelled, {
            "no class folder" if table == root else f"no row in {table.name}": [
                file.relative_to(root).as_posix() for file in unlisted
            ],
            "no label": [name for name in found if name not in labelled],
            "no file": missing,
        }

    def _has_several_labels(self, listed: LabelTable, table: Path) -> tuple[bool, list[str]]:
        """Whether a record may have any number of labels, and notes on how the table was read."""
        if listed.columns:
            return flags_are_several([row.label for row in listed.rows], self.multi_label, str(table), listed.notes)
        texts = [self.rename.get(row.label, row.label) for row in listed.rows]
        several, notes = has_several(texts, self.multi_label, from_columns=listed.several)
        return several, [*listed.notes, *notes]

    def _spelled_alike(
        self, rows: list[LabelRow], columns: list[str], several: bool
    ) -> tuple[list[str], list[str], list[str]]:
        """Each row's label after `rename`, the classes, and the spellings that were merged into others."""

        def renamed(text: str) -> list[str]:
            whole = self.rename.get(text, text)
            if not several:
                return [whole]
            parts = [whole] if text in self.rename else [self.rename.get(part, part) for part in split_labels(text)]
            return split_labels(join_labels(parts))

        by_row = [renamed(row.label) for row in rows]
        used = [name for names in by_row for name in names]
        if several:  # A column of zeros is a class all the same.
            used += renamed(join_labels(columns))
        spelling = {name.casefold(): name for name in reversed(used)}
        labels = [join_labels(spelling[name.casefold()] for name in names) for names in by_row]
        return labels, sorted(spelling.values()), sorted(set(used) - set(spelling.values()))

    def _open(self, files: dict[str, Path], preprocess: Preprocess, table: Path, several: bool) -> Store:
        may_repair = repairs.is_allowed(self.repair, self.skip_unreadable)
        wanted = SameLeads(self.leads, derives=may_repair)

        def read(name: str) -> Entry:
            file, mended = files[name], repairs.Repairs(name, may_repair)
            with unless_without_signals(file, name):
                leads = _open_to_read_whole(file)
            if file.suffix.lower() == ".hea":
                mended.check_header(file.with_suffix(""))
            present = [lead.name for lead in leads]
            known, earlier = (leads, None) if self.columns else as_earlier(self.leads, leads)
            if self.leads == "all":
                asked = wanted(name, earlier or present)
            else:
                asked = earlier or wanted_leads(self.leads, present)
            mended.done += notes_on_choice(self.leads, present)
            offered = mended.leads(self._in_units(known) if asked else known, asked)
            source = choose(str(file), offered, asked, self.fs, len(asked) or 1, fs_setting="data.fs")
            for note in notes_of(source.leads):
                if note not in mended.done:  # Those are counted in the run's notes.
                    say(printable(f"{file}: {note}"))
            recording = replace(source.read(), name=name).with_units(self.units)
            if not np.diff(recording.signal).any():
                raise EcgnetError(f"Record {name} ({file}) is flat. Choose another lead, or leave it out of {table}.")
            # A record is known by what its file stores, and never by a derived or a mended lead.
            stored, known_by = ([lead.original or lead for lead in group] for group in (leads, source.leads))
            is_one_set = is_lead_set(self.leads, present) and (self.leads == "all" or not earlier)
            if several or is_one_set or len(offered) > len(known):  # so that runs on different leads are compared
                known_by = [lead for lead in stored if lead.fs == source.leads[0].fs]
            whole = recording if known_by == source.leads else replace(source, leads=known_by).read()
            if self.columns:
                recording = mended.bridge(recording, preprocess, leave_out=True)
            arrays = {"leads": np.array(recording.leads)} | mended.as_array()
            return Entry(recording, arrays=arrays, whole=whole, in_file=stored)

        paths = list(dict.fromkeys(path for file in files.values() for path in files_read_for(file)))
        key = [stamps(paths), self.fs, self.leads, self.units, several, may_repair, self.columns is None]
        return wanted.settled(
            lambda: open_store(self.cache(), key, list(files), read, preprocess, self.skip_unreadable)
        )

    def _in_units(self, leads: list[Lead]) -> list[Lead]:
        return [lead if millivolts_in(lead.unit) else replace(lead, unit=self.units or lead.unit) for lead in leads]

    def split_records(self, records: LabelledRecords) -> tuple[np.ndarray, str]:
        if self.split == "all_test" and not len(records.sides):
            return np.full(len(records.labels), splits.TEST), "all for test"
        return super().split_records(records)


def _open_to_read_whole(file: Path) -> list[Lead]:
    with one_budget(file) as budget:
        leads = open_leads(file)
        budget.spend(SAMPLE * sum(lead.length for lead in leads), "samples and gaps")
    return leads


def _place(row: LabelRow, table: Path) -> str:
    return f"{table}, line {row.line}" if row.line else str(table)


def _column(rows: list[LabelRow], name: str, table: Path) -> list[str]:
    values = [getattr(row, name) for row in rows]
    if any(values) and not all(values):
        row = rows[values.index("")]
        raise EcgnetError(
            f"{_place(row, table)}: record {row.record} has no {name}. "
            f"Fill the column in every row, or do without it by data.columns.{name}=none."
        )
    return values if any(values) else []


def _split_of(row: LabelRow, table: Path) -> int:
    if row.split.casefold() not in splits.SPLIT_NAMES:
        raise EcgnetError(
            f"{_place(row, table)}: {row.split!r} is not a split. "
            "Use train, val or test, or do without the column by data.columns.split=none."
        )
    return splits.SPLIT_NAMES[row.split.casefold()]
