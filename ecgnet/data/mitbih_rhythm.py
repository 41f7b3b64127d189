"""MIT-BIH rhythms: segments that lie wholly inside one annotated episode."""

from typing import Literal

import numpy as np

from ecgnet.data import splits
from ecgnet.data.corpus import Corpus, Examples
from ecgnet.data.mitbih_records import PATIENTS, WITHIN_PATIENT, MitBihRecords
from ecgnet.data.records import chosen_classes
from ecgnet.data.store import Store
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Positive

RHYTHMS = {"(AFIB": "afib", "(AFL": "afl", "(B": "bigeminy", "(IVR": "ivr", "(N": "sinus"}
WITHOUT_MLII = ("102", "104")


class MitBihRhythm(MitBihRecords):
    """Segments of `segment_s` seconds, labelled by the rhythm notes."""

    name: str = "mitbih_rhythm"
    segment_s: Positive = 5
    classes: list[str] | None = None
    split: Literal["patient", "within_patient"] = "patient"

    def load(self, preprocess: Preprocess) -> Corpus:
        classes = chosen_classes(self.classes, list(RHYTHMS.values()))
        store = self.open(preprocess, WITHOUT_MLII)
        examples = Examples.join([self._segments(store, record, classes) for record in range(len(store.names))])
        within = self.split == "within_patient"
        sides = self.sides(examples, store, within) if len(examples) else np.empty(0)
        unused = 1 - (examples.stop - examples.start).sum() / store.lengths.sum()
        return Corpus(
            store,
            classes,
            classes,
            splits.into_parts(examples, sides),
            f"MIT-BIH rhythms of {len(store.names)} records, {self.segment_s:g} s segments, "
            + (WITHIN_PATIENT if within else "folds by patient"),
            patients=PATIENTS,
            within_patient=within,
            notes=(f"Left out: {unused:.0%} of the time, in other rhythms or too short for a segment.",),
        )

    def _segments(self, store: Store, record: int, classes: tuple[str, ...]) -> Examples:
        seconds, notes = store.arrays["seconds"][record], store.arrays["notes"][record]
        changes = np.char.startswith(notes, "(")
        bounds = np.append(seconds[changes], store.lengths[record] / store.fs)
        episodes = [
            (start_s, classes.index(RHYTHMS[note]))
            for note, begins, ends in zip(notes[changes], bounds, bounds[1:], strict=False)
            if RHYTHMS.get(note) in classes
            for start_s in begins + self.segment_s * np.arange((ends - begins) // self.segment_s)
        ]
        starts_s, labels = np.array(episodes).reshape(-1, 2).T
        ids = [f"{store.names[record]}:{round(start_s * 1000)}" for start_s in starts_s]
        starts = np.floor(starts_s * store.fs)
        return Examples.of_record(record, ids, starts, starts + round(self.segment_s * store.fs), labels)
