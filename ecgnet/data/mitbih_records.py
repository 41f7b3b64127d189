"""The records of the MIT-BIH Arrhythmia Database, under both its beat and its rhythm source."""

from pathlib import Path

import numpy as np
from pydantic import Field

from ecgnet.data.corpus import Examples
from ecgnet.data.databases import DATABASES
from ecgnet.data.store import Store
from ecgnet.data.wfdb_records import WITHIN_PATIENT, Databases, WfdbRecords

__all__ = ["ARCHIVE", "PATIENTS", "WITHIN_PATIENT", "MitBihRecords", "patients_of"]

ARCHIVE = DATABASES["mitbih"].remote
PATIENTS = dict(DATABASES["mitbih"].patients)


class MitBihRecords(WfdbRecords):
    """The database's records, by default with lead MLII."""

    databases: Databases = Field(default=["mitbih"])
    leads: list[str] | str | None = "MLII"

    def record_folder(self) -> Path:
        """The folder with the records, which are downloaded if they are not there."""
        return self.record_folders()[0]


def patients_of(examples: Examples, store: Store) -> np.ndarray:
    """`(examples,)`: the patient of each example."""
    return np.array([PATIENTS.get(name, name) for name in store.names])[examples.record]
