"""MIT-BIH heartbeats."""

from dataclasses import replace
from typing import Literal

import numpy as np

from ecgnet.beats.unit import Beat
from ecgnet.data import splits
from ecgnet.data.corpus import Corpus, Examples, Reference
from ecgnet.data.mitbih_records import PATIENTS, WITHIN_PATIENT, MitBihRecords, patients_of
from ecgnet.data.store import Store
from ecgnet.data.unit import Unit
from ecgnet.errors import EcgnetError, some
from ecgnet.io.recording import Recording
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Count, Positive

DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230".split()  # noqa: SIM905
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234".split()  # noqa: SIM905
PACED = ("102", "104", "107", "217")
AAMI = {"N": "NLRej", "S": "AaJS", "V": "VE", "F": "F", "Q": "/fQ"}
_CLASS_OF = {symbol: index for index, symbols in enumerate(AAMI.values()) for symbol in symbols}
_NOT_BEATS = list("[]!x()ptu`'^|~+sT*D=\"@")
_CLASSES = {"aami": ("N", "S", "V", "F"), "aami5": tuple(AAMI), "binary": ("normal", "abnormal")}


class MitBih(MitBihRecords):
    """The beats of the MIT-BIH Arrhythmia Database. `conf/data/mitbih.yaml` lists the settings."""

    name: str = "mitbih"
    kind: Literal["beat"] = "beat"
    window_s: Positive = 0.71
    classes: Literal["aami", "aami5", "binary"] = "aami"
    split: Literal["ds1_ds2", "patient", "within_patient"] = "ds1_ds2"
    unit: Literal["beat", "fragment"] = "beat"
    peaks: Literal["annotated", "detected"] = "annotated"
    rr: Literal["none", "basic", "context", "wide"] = "context"
    reference: Reference = "none"
    max_per_class: Count | None = None

    def load(self, preprocess: Preprocess) -> Corpus:
        if self.unit == "fragment" and (self.rr, self.reference, self.peaks) != ("none", "none", "annotated"):
            raise EcgnetError(
                "data.unit=fragment has no peak. It needs data.rr=none data.reference=none data.peaks=annotated."
            )
        store = self.open(preprocess, PACED, self.peaks)
        window, classes = self.window(store.fs) or 0, _CLASSES[self.classes]
        notes: list[str] = []
        cut = self._beats if self.unit == "beat" else self._fragments
        pieces = [cut(store, record, window) for record in range(len(store.names))]
        examples = Examples.join(pieces)
        if dropped := (examples.label < 0).sum():
            what = "beats of class Q" if self.unit == "beat" else "fragments with no beat of a chosen class"
            notes.append(f"Left out: {dropped:,} {what}.")
        examples = examples[examples.label >= 0]
        if self.max_per_class:
            examples = splits.thin(examples, self.max_per_class)
        standard = self.split == "ds1_ds2"
        if standard and {"201", "202"} <= set(store.names):
            notes.append("As the DS1/DS2 protocol has it, records 201 and 202, one person, lie on both sides.")
        within = self.split == "within_patient"
        # A detector's false beats follow their record, so that they do not move the folds.
        dealt = examples if within else examples[examples.label < len(classes)]
        sides = self._standard_sides(dealt, store) if standard else self.sides(dealt, store, within)
        if not within:
            side_of_record = np.full(len(store.names), splits.TRAIN)
            side_of_record[dealt.record] = sides
            sides = side_of_record[examples.record]
        folds = "DS1/DS2" if standard else WITHIN_PATIENT if within else "folds by patient"
        return Corpus(
            store,
            classes,
            classes if self.classes == "binary" else ("N", "S", "V"),
            splits.into_parts(examples, sides),
            f"MIT-BIH {self.unit}s of {len(store.names)} records, {folds}"
            + ", detected peaks" * (self.peaks == "detected"),
            patients=PATIENTS,
            within_patient=within,
            shared_with_test=frozenset({"201"} if standard else ()),
            reported_without=("232",) if standard else (),
            reference=self.reference,
            beat_starts=[self._beat.median_starts(piece, store.fs) for piece in pieces],
            notes=tuple(notes),
            unit=Unit() if self.unit == "fragment" else self._beat,
        )

    @property
    def _beat(self) -> Beat:
        return Beat(self.rr, self.reference)

    def derive(self, recording: Recording) -> dict[str, np.ndarray]:
        if self.peaks == "annotated":
            return {}
        return {"peaks": self._beat.detect(recording)}

    def _annotated(self, store: Store, record: int) -> tuple[np.ndarray, np.ndarray]:
        """Each beat's time and class, which is -1 for a class that is left out."""
        seconds, symbols = store.arrays["seconds"][record], store.arrays["symbols"][record]
        is_beat = ~np.isin(symbols, _NOT_BEATS)
        seconds, symbols = seconds[is_beat], symbols[is_beat]
        aami = np.array([_CLASS_OF.get(symbol, -1) for symbol in symbols.tolist()], dtype=int)
        if (unknown := np.flatnonzero(aami < 0)).size:
            raise EcgnetError(
                f"Record {store.names[record]} has the unknown beat label {symbols[unknown[0]]} at "
                f"{seconds[unknown[0]]:.1f} s. Correct its annotation file, or leave it out of data.records."
            )
        if self.classes == "binary":
            return seconds, (aami > 0).astype(int)
        return seconds, np.where(aami < len(_CLASSES[self.classes]), aami, -1)

    def _beats(self, store: Store, record: int, window: int) -> Examples:
        def at(seconds: np.ndarray, labels: np.ndarray, length: int) -> Examples:
            name, signal = store.names[record], store.signal(record)
            return self._beat.at_peaks(record, name, signal, store.fs, length, seconds, labels)

        annotated, labels = self._annotated(store, record)
        if self.peaks == "annotated":
            return at(annotated, labels, window)
        from ecgnet.preprocessing.peaks import match_peaks

        detected = store.arrays["peaks"][record]
        detected = detected[~in_flutter(detected, store.arrays["seconds"][record], store.arrays["symbols"][record])]
        matched = match_peaks(annotated, detected)
        missed = np.setdiff1d(np.arange(len(annotated)), matched)
        found = at(detected, np.append(labels, len(_CLASSES[self.classes]))[matched], window)
        lost = at(annotated[missed], labels[missed], 0)
        return Examples.join([found, replace(lost, id=np.char.add(lost.id, ":missed"))])

    def _fragments(self, store: Store, record: int, window: int) -> Examples:
        """Consecutive pieces. Of the beats in a piece, the class that is listed last labels it."""
        seconds, labels = self._annotated(store, record)
        starts = np.arange(store.lengths[record] // window) * window
        piece = (seconds * store.fs // window).astype(int)
        label = np.full(len(starts), -1)
        np.maximum.at(label, piece[piece < len(starts)], labels[piece < len(starts)])
        ids = [f"{store.names[record]}:{round(start / store.fs * 1000)}" for start in starts.tolist()]
        return Examples.of_record(record, ids, starts, starts + window, label)

    def _standard_sides(self, examples: Examples, store: Store) -> np.ndarray:
        if outside := sorted(set(store.names) - set(DS1 + DS2)):
            raise EcgnetError(
                f"Records {some(outside)} are in neither DS1 nor DS2. Use data.split=patient, or leave them out."
            )
        in_ds1 = np.isin(store.names, DS1)[examples.record]
        sides = np.where(in_ds1, splits.TRAIN, splits.TEST)
        if in_ds1.any():
            folds = splits.patient_folds(patients_of(examples[in_ds1], store), examples.label[in_ds1])
            # The first folds dealt hold each class's main patient, whom the default keeps for training.
            sides[np.flatnonzero(in_ds1)[folds == folds.max() - self.fold]] = splits.VAL
        return sides


def in_flutter(times_s: np.ndarray, seconds: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """Ventricular flutter, between the marks `[` and `]`, has no beats to find."""
    return np.searchsorted(seconds[np.isin(symbols, ["[", "]"])], times_s) % 2 == 1
