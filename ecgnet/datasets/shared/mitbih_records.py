"""The records of the MIT-BIH Arrhythmia Database, under both its beat and its rhythm source."""

from pathlib import Path

from pydantic import Field

from ecgnet.datasets.shared.wfdb_records import Databases, WfdbRecords


class MitBihRecords(WfdbRecords):
    """The database's records, by default with lead MLII."""

    databases: Databases = Field(default=["mitbih"])
    leads: list[str] | str | None = "MLII"

    def record_folder(self) -> Path:
        """The folder with the records, which are downloaded if they are not there."""
        return self.record_folders()[0]
