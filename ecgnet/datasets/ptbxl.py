"""PTB-XL: twelve-lead clinical ECGs of 10 s, each with any number of SCP-ECG statements."""

import ast
import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from ecgnet.data import splits
from ecgnet.data.store import Entry, open_store, stamps
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared.leads import Leads, SameLeads
from ecgnet.errors import EcgnetError
from ecgnet.io.download import RemoteFile, provide
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.io.labels import join_labels
from ecgnet.io.text import read_text
from ecgnet.preprocessing.pipeline import Preprocess

ARCHIVE = RemoteFile(
    "https://physionet.org/static/published-projects/ptb-xl/",
    "ptb-xl-a-large-publicly-available-electrocardiography-dataset-1.0.3.zip",
    "2d98687a9c69c8df03dbd69e0c569b3363981a0f667861c279c747d4aec29812",
    open_data_path="ptb-xl/ptb-xl-1.0.3.zip",
)
_RECORDS, _STATEMENTS = "ptbxl_database.csv", "scp_statements.csv"
_FILE_COLUMNS = {100: "filename_lr", 500: "filename_hr"}
_CLASS_COLUMNS = {"superclass": "diagnostic_class", "subclass": "diagnostic_subclass"}
_SPLIT_OF_FOLD = dict.fromkeys(range(1, 9), splits.TRAIN) | {9: splits.VAL, 10: splits.TEST}
_RESTORE = "Restore it from the original download."


class PtbXl(RecordSet):
    """The set in its official layout, with its own folds: 1 to 8 train, 9 validates and 10 tests.

    A statement counts whatever its likelihood, since 0 there means unknown and not absent.
    """

    name: str = "ptbxl"
    fs: Literal[100, 500] = 100
    statements: Literal["superclass", "subclass", "diagnostic", "form", "rhythm", "all"] = "superclass"
    keep_unlabelled: bool = False
    leads: Leads = "all"
    skip_unreadable: bool = False

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        folder, file_column = self.files(), _FILE_COLUMNS[self.fs]
        class_of = self._class_of_each_statement(folder / _STATEMENTS)
        labels, patients, sides = {}, {}, {}
        for where, row in _read_table(folder / _RECORDS, ["patient_id", "scp_codes", "strat_fold", file_column]):
            name = row[file_column]
            try:
                codes = set(ast.literal_eval(row["scp_codes"]).keys())
                patients[name] = str(int(float(row["patient_id"])))
                sides[name] = _SPLIT_OF_FOLD[int(float(row["strat_fold"]))]
            except (ValueError, SyntaxError, KeyError, AttributeError, TypeError, OverflowError) as error:
                raise EcgnetError(f"{where}: scp_codes, patient_id or strat_fold is damaged. {_RESTORE}") from error
            if unknown := codes - class_of.keys():
                raise EcgnetError(f"{where}: the statement {unknown.pop()} is not in {_STATEMENTS}. {_RESTORE}")
            if name in labels:
                raise EcgnetError(f"{where}: record {name} is listed a second time. {_RESTORE}")
            labels[name] = join_labels(sorted({class_of[code] for code in codes} - {""}))
        wanted = SameLeads(self.leads or "all")

        def read(name: str) -> Entry:
            recording = read_record(folder / name)
            return Entry(recording, wanted(name, recording.leads))

        files = stamps(f"{folder / name}{suffix}" for name in labels for suffix in (".hea", ".dat"))
        store = open_store(self.cache(), [files, self.leads], list(labels), read, preprocess, self.skip_unreadable)
        notes = []
        unlabelled = [name for name in store.names if not labels[name]]
        if unlabelled and not self.keep_unlabelled:
            sides |= dict.fromkeys(unlabelled, splits.UNUSED)
            notes.append(
                f"{len(unlabelled):,} records have no {self.statements} label, and are left out as in the published "
                "benchmark. data.keep_unlabelled=true keeps them."
            )
        return LabelledRecords(
            store,
            [labels[name] for name in store.names],
            sorted(set(class_of.values()) - {""}),
            f"PTB-XL at {self.fs} Hz, {self.statements} statements",
            notes=notes,
            patients=patients,
            sides=[sides[name] for name in store.names],
            multi_label=True,
            left_out={} if self.keep_unlabelled else {f"no {self.statements} label": unlabelled},
        )

    def split_records(self, records: LabelledRecords) -> tuple[np.ndarray, str]:
        return np.array(records.sides), "the official folds"

    def files(self) -> Path:
        """The folder with the two tables: `root`, or one inside it. The set is downloaded if it has none."""
        root = self.folder("ptbxl")
        for table in (root / _RECORDS, *sorted(root.glob(f"[!.]*/{_RECORDS}"), reverse=True)):
            if table.is_file():
                return table.parent
        if any((root / f"records{fs}").is_dir() for fs in _FILE_COLUMNS):
            raise EcgnetError(
                f"{root} has records, and no {_RECORDS}. Add that table from the original download, "
                "or with a labels.csv of your own use experiment=ptbxl_part."
            )
        return provide(ARCHIVE, root, self.mirror_url())

    def _class_of_each_statement(self, table: Path) -> dict[str, str]:
        """By SCP code. A statement outside the chosen set has an empty class."""
        class_column = _CLASS_COLUMNS.get(self.statements)
        flag = "diagnostic" if class_column else self.statements
        class_of = {}
        for _, row in _read_table(table, ["diagnostic", "form", "rhythm", *_CLASS_COLUMNS.values()]):
            code = next(iter(row.values()))  # The first column has no heading.
            is_chosen = flag == "all" or row[flag].startswith("1")
            class_of[code] = (row[class_column] if class_column else code) if is_chosen else ""
        return class_of


def _read_table(table: Path, needed: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    """Each row, after where it stands."""
    if not table.is_file():
        raise EcgnetError(f"{table} is missing. {_RESTORE}")
    text = read_text(table)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text), restval="", delimiter=delimiter, skipinitialspace=True)
    try:
        if missing := [name for name in needed if name not in (reader.fieldnames or ())]:
            raise EcgnetError(f"{table} has no column {missing[0]}. {_RESTORE}")
        rows = [(f"{table}, line {reader.line_num}", row) for row in reader if any(row.values())]
    except csv.Error as error:
        raise EcgnetError(f"{table}, line {reader.line_num}: {error}. {_RESTORE}") from error
    if not rows:
        raise EcgnetError(f"{table} has no rows. {_RESTORE}")
    return rows
