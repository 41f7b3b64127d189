"""MIT-BIH heartbeats, with de Chazal's split."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from ecgnet.data import splits
from ecgnet.data.corpus import Corpus, Examples
from ecgnet.data.store import Store
from ecgnet.datasets.shared.databases import DATABASES
from ecgnet.datasets.shared.mitbih_records import MitBihRecords
from ecgnet.datasets.shared.wfdb_records import Databases
from ecgnet.datasets.wfdb_beats import AAMI, WfdbBeats, in_flutter
from ecgnet.errors import EcgnetError, some
from ecgnet.preprocessing.pipeline import Preprocess

__all__ = ["AAMI", "DS1", "DS2", "PACED", "MitBih", "in_flutter"]

DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230".split()  # noqa: SIM905
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234".split()  # noqa: SIM905
PACED = DATABASES["mitbih"].paced


class MitBih(WfdbBeats, MitBihRecords):
    """The beats of the MIT-BIH Arrhythmia Database, by default trained on DS1 and tested on DS2."""

    name: str = "mitbih"
    databases: Databases = Field(default=["mitbih"])
    leads: list[str] | str | None = "MLII"
    split: Literal["ds1_ds2", "patient", "within_patient", "all_test"] = "ds1_ds2"  # type: ignore[assignment]

    def load(self, preprocess: Preprocess) -> Corpus:
        corpus = super().load(preprocess)
        if self.split != "ds1_ds2":
            return corpus
        notes = list(corpus.notes)
        if {"201", "202"} <= set(corpus.store.names):
            notes.append(
                "As the DS1/DS2 protocol has it, records 201 and 202, one person, lie in both training and test."
            )
        return replace(corpus, shared_with_test=frozenset({"201"}), reported_without=("232",), notes=tuple(notes))

    def chosen_leads(self) -> list[str] | str:
        return self.leads or ("both" if self.unit == "beat_run" else "MLII")

    def split_name(self, within_patient: bool) -> str:
        return "DS1/DS2" if self.split == "ds1_ds2" else super().split_name(within_patient)

    def sides(self, examples: Examples, store: Store, within_patient: bool) -> np.ndarray:
        if self.split != "ds1_ds2":
            return super().sides(examples, store, within_patient)
        if outside := sorted(set(store.names) - set(DS1 + DS2)):
            raise EcgnetError(
                f"Records {some(outside)} are in neither DS1 nor DS2. Use data.split=patient, or leave them out."
            )
        if self.test_records is not None:
            raise EcgnetError("data.test_records would replace DS2 as the test split. Add data.split=patient.")
        in_ds1 = np.isin(store.names, DS1)[examples.record]
        sides = np.where(in_ds1, splits.TRAIN, splits.TEST)
        if in_ds1.any():
            folds = splits.patient_folds(self.example_patients(examples[in_ds1], store), examples.label[in_ds1])
            # The first folds dealt hold each class's main patient, whom the default keeps for training.
            sides[np.flatnonzero(in_ds1)[folds == folds.max() - self.fold]] = splits.VAL
        return sides
