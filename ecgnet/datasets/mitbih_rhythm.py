"""The five rhythms of MIT-BIH."""

from typing import ClassVar

from pydantic import Field

from ecgnet.data.store import Store
from ecgnet.datasets.shared.mitbih_records import MitBihRecords
from ecgnet.datasets.shared.wfdb_records import Databases
from ecgnet.datasets.wfdb_rhythms import RHYTHMS, WfdbRhythms

__all__ = ["RHYTHMS", "WITHOUT_MLII", "MitBihRhythm"]

WITHOUT_MLII = ("102", "104")


class MitBihRhythm(WfdbRhythms, MitBihRecords):
    """Segments of lead MLII in AF, atrial flutter, ventricular bigeminy, idioventricular rhythm or sinus rhythm."""

    name: str = "mitbih_rhythm"
    databases: Databases = Field(default=["mitbih"])
    leads: list[str] | str | None = "MLII"
    left_out: ClassVar[tuple[str, ...]] = WITHOUT_MLII

    def known_classes(self, store: Store) -> list[str]:
        return list(RHYTHMS.values())
