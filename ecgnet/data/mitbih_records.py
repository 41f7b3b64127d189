"""The records of the MIT-BIH Arrhythmia Database, under both the beat and the rhythm data set."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.data import splits
from ecgnet.data.base import DataSet
from ecgnet.data.corpus import Corpus, Examples
from ecgnet.data.store import Entry, Store, open_store, stamps
from ecgnet.errors import EcgnetError, suggest
from ecgnet.io.download import RemoteFile, provide
from ecgnet.io.recording import Recording
from ecgnet.io.text import read_text
from ecgnet.io.wfdb_files import read_annotations, read_record
from ecgnet.preprocessing.pipeline import Preprocess

ARCHIVE = RemoteFile(
    "https://physionet.org/static/published-projects/mitdb/",
    "mit-bih-arrhythmia-database-1.0.0.zip",
    "47b26926927c11bd9174154d367c811afc1b186f650f8a205931ca8c520f0a87",
)
PATIENTS = {"202": "201"}
WITHIN_PATIENT = "WITHIN-PATIENT random folds"


class MitBihRecords(DataSet):
    """Finds, downloads and opens the database's records."""

    records: list[str] | None = None
    leads: list[str] | str = "MLII"

    @abstractmethod
    def load(self, preprocess: Preprocess) -> Corpus: ...

    def open(self, preprocess: Preprocess, left_out: Sequence[str], key: Any = None) -> Store:
        """`left_out` applies only when the user has not chosen the records."""
        folder = self.record_folder()
        listed = read_text(folder / "RECORDS").split()
        for name in self.records or ():
            if name not in listed:
                raise EcgnetError(f"data.records has {name}, which is not in {folder}. {suggest(name, listed)}")
        names = sorted(set(listed) - set(left_out) if self.records is None else set(self.records))
        if not names:
            raise EcgnetError(f"No record is chosen. Check data.records and {folder / 'RECORDS'}.")
        files = stamps(folder / f"{name}.{suffix}" for name in names for suffix in ("hea", "dat", "atr"))
        return open_store(
            self.cache(), [files, self.leads, key], names, lambda name: self._read(folder / name), preprocess
        )

    def derive(self, recording: Recording) -> dict[str, np.ndarray]:
        """Further arrays to cache with a record."""
        return {}

    def sides(self, examples: Examples, store: Store, within_patient: bool) -> np.ndarray:
        if within_patient:
            return splits.stratified_sides(examples.id, examples.label, self.fold)
        return splits.patient_sides(patients_of(examples, store), examples.label, self.fold)

    def _read(self, stem: Path) -> Entry:
        recording = read_record(stem)
        if self.leads == "both":
            leads = sorted(recording.leads, key=lambda lead: lead != "MLII")
        else:
            leads = [self.leads] if isinstance(self.leads, str) else self.leads
        annotations = vars(read_annotations(stem, recording.fs))
        return Entry(recording, leads, annotations | self.derive(recording.select(leads)))

    def record_folder(self) -> Path:
        root = self.folder("mitbih")
        if (root / "RECORDS").is_file():
            return root
        if any(root.glob("*.hea")):
            raise EcgnetError(f"{root / 'RECORDS'} is missing. Restore it, or write one record name a line in it.")
        return provide(ARCHIVE, root, self.mirror_url())


def patients_of(examples: Examples, store: Store) -> np.ndarray:
    """`(examples,)`: the patient of each example."""
    return np.array([PATIENTS.get(name, name) for name in store.names])[examples.record]
