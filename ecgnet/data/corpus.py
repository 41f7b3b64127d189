"""What a data set hands to training: labelled stretches of stored signals, in three parts."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np

from ecgnet.data.store import Store

PARTS = ("train", "val", "test")
Reference = Literal["none", "difference", "both", "aligned"]


@dataclass(frozen=True)
class Examples:
    """Parallel arrays. With detected peaks, a missed beat has an empty span, and a false one the label
    after the last class."""

    id: np.ndarray
    record: np.ndarray  # index into the store
    start: np.ndarray  # samples from the start of the record
    stop: np.ndarray
    label: np.ndarray
    side: np.ndarray  # (examples, side features)

    @classmethod
    def of_record(cls, record: int, ids: Sequence[str], start: Any, stop: Any, label: Any, side: Any = None) -> Self:
        columns = [np.broadcast_to(value, len(ids)).astype(np.int64) for value in (record, start, stop, label)]
        side = np.empty((len(ids), 0)) if side is None else side
        return cls(np.array(ids, dtype=str), *columns, side.astype(np.float32))  # type: ignore[call-arg]

    @classmethod
    def join(cls, pieces: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(piece, f.name) for piece in pieces]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.id)

    def __getitem__(self, which: np.ndarray) -> Self:
        return type(self)(*(getattr(self, f.name)[which] for f in fields(self)))


@dataclass(frozen=True)
class Corpus:
    store: Store
    classes: tuple[str, ...]
    scored: tuple[str, ...]  # the score is the mean F1 of these
    parts: dict[str, Examples]
    protocol: str
    patients: dict[str, str] = field(default_factory=dict)  # a record not listed is a patient of its own
    within_patient: bool = False
    shared_with_test: frozenset[str] = frozenset()  # patients whom the protocol puts on both sides
    reported_without: tuple[str, ...] = ()  # records that dominate a class
    reference: Reference = "none"
    beat_starts: Sequence[np.ndarray] = ()  # of the beats in each record that make its median beat
    notes: tuple[str, ...] = ()

    @property
    def channels(self) -> int:
        return self.store.leads * (2 if self.reference == "both" else 1)

    def without_validation(self) -> Self:
        """The validation part joins the training part."""
        train, val = self.parts["train"], self.parts["val"]
        parts = self.parts | {"train": Examples.join([train, val]), "val": val[np.zeros(len(val), bool)]}
        return replace(self, parts=parts, protocol=f"{self.protocol}, no validation")

    def records(self, part: str) -> np.ndarray:
        """The record name of each example."""
        return np.array(self.store.names)[self.parts[part].record]

    def split(self) -> dict[str, list[str]]:
        return {part: np.unique(self.records(part)).tolist() for part in PARTS}

    def digests(self, part: str) -> dict[str, str]:
        """A hash of each record's source signal, by its name."""
        return {self.store.names[i]: self.store.digests[i] for i in np.unique(self.parts[part].record)}

    def fingerprint(self) -> str:
        """Equal for two runs with the same source signals, examples, labels and split."""
        digest = hashlib.sha256(",".join(self.classes).encode())
        for part in PARTS:
            examples = self.parts[part]
            digest.update(",".join([part, *self.digests(part).values(), *examples.id.tolist()]).encode())
            digest.update(examples.label.astype("<i8").tobytes())
        return digest.hexdigest()[:16]
