"""Data sets that label whole records."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from ecgnet.data import splits
from ecgnet.data.corpus import Corpus, Examples
from ecgnet.data.example_kinds import ExampleKind
from ecgnet.data.store import Store
from ecgnet.datasets.base import DataSet
from ecgnet.datasets.shared.left_out import by_cause, gathered, left_out_notes
from ecgnet.errors import EcgnetError, suggest
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.settings import Fraction
from ecgnet.task import Task, task_class


@dataclass(frozen=True)
class LabelledRecords:
    """What `RecordSet.read` returns: the records, with a label and optionally a patient and a split for each.

    Args:
        store: The preprocessed records, from `open_store`.
        labels: The label of each record, in the order of `store.names`.
        classes: All class names, in the order of the model's outputs.
        description: The name of the data in a run's results.
        unscored: Classes that are learnt but do not count in the score.
        notes: What a run should tell its user about the data.
        patients: The patient of each record, by the record's name. Each patient stays in one split.
        sides: The source's own split, if it has one: `TRAIN`, `VAL` or `TEST` of `ecgnet.data.splits` for each record.
        multi_label: Whether a record has any number of labels, joined by `;`.
        left_out: The names of the records that the source has and does not use, by the reason.

    Examples:
        >>> from ecgnet.datasets import Synthetic
        >>> from ecgnet.preprocessing.pipeline import Preprocess
        >>> records = Synthetic(n_records=3, duration_s=5).read(Preprocess())
        >>> records.store.names, records.labels
        (['sim00000', 'sim00001', 'sim00002'], ['normal', 'af', 'other'])
    """

    store: Store
    labels: Sequence[str]  # in the order of the store; with `multi_label`, each record's are joined by `;`
    classes: Sequence[str]
    description: str
    unscored: Sequence[str] = ()
    notes: Sequence[str] = ()
    patients: Mapping[str, str] = field(default_factory=dict)
    sides: Sequence[int] = ()  # the source's own split, if it has one: `splits.TRAIN`, `VAL` or `TEST` for each record
    multi_label: bool = False
    left_out: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the names of unused records, by reason

    def task(self, classes: Sequence[str] | None = None) -> Task:
        """The task that these labels pose, over `classes` or else over all."""
        chosen = tuple(classes or self.classes)
        return task_class(self.multi_label)(chosen, tuple(name for name in chosen if name not in self.unscored))


class RecordSet(DataSet):
    """The base of a data source whose labels belong to whole records. It also has the fields of `DataSet`.

    A subclass writes `read`, and gets folds, windows, class subsets and the leak checks.

    Attributes:
        classes: The classes to use, or None for all.
        unit: Whether each record is one example, or each of its windows of `window_s` seconds is one.
        balanced: Cuts the validation and test splits down to equally many examples of each class.
        rr: `"summary"` also gives the model RR features, which describe the intervals between the record's beats.
        shortest_s: If set, half the training batches are random crops of at least this many seconds.
        overlap: The fraction by which a record's windows overlap in scoring and prediction.

    Examples:
        >>> from ecgnet.data.store import Entry, open_store
        >>> from ecgnet.datasets.records import LabelledRecords
        >>> from ecgnet.preprocessing.pipeline import Preprocess
        >>> from ecgnet.signal.recording import Recording
        >>> class Rhythms(RecordSet):
        ...     def read(self, preprocess):
        ...         labels = {str(number): ("normal", "af")[number % 2] for number in range(30)}
        ...
        ...         def entry(name):
        ...             signal = simulate(labels[name], 5, 250, np.random.default_rng(int(name))).signal
        ...             return Entry(Recording(name, signal[None], 250, ("I",)))
        ...
        ...         store = open_store(self.cache(), "rhythms", list(labels), entry, preprocess)
        ...         return LabelledRecords(store, list(labels.values()), ["normal", "af"], "Two rhythms")
        >>> Rhythms(name="rhythms").corpus(Preprocess()).protocol
        'Two rhythms, records, folds by record'
    """

    classes: list[str] | None = None
    unit: Literal["record", "window"] = "record"
    balanced: bool = False
    rr: Literal["none", "summary"] = "none"
    shortest_s: Annotated[float, Field(ge=2)] | None = None
    overlap: Fraction = 0

    deals_inner_folds: ClassVar[bool] = True

    @abstractmethod
    def read(self, preprocess: Preprocess) -> LabelledRecords:
        """Opens the store, and gives each of its records a label."""

    def load(self, preprocess: Preprocess) -> Corpus:
        if self.unit == "window" and (not self.window_s or self.rr != "none"):
            raise EcgnetError("data.unit=window scores each window alone. It needs data.window_s and data.rr=none.")
        if self.shortest_s and (self.window_s or self.rr != "none"):
            raise EcgnetError(
                "data.shortest_s is for a model that reads any length, and gets nothing else of the whole record. "
                "It needs data.window_s=null and data.rr=none."
            )
        records = self.read(preprocess)
        store, task = records.store, records.task(chosen_classes(self.classes, records.classes))
        # Folds are dealt over all classes, so a record keeps its split in every subset.
        sides, split = self.split_records(records)
        if self.inner_fold is not None:
            strata = records.task().strata(records.labels)
            sides = splits.inner_split(sides, groups_of(records), strata, self.inner_fold)
        if self.balanced:
            task.require_one_class_each("data.balanced=true", "Leave it out.")
        kept, label = task.select(records.labels)
        ids, side = np.array(store.names)[kept], self._side_features(store)[kept]
        examples = Examples(ids, kept, np.zeros_like(kept), store.lengths[kept], label, side)
        notes = list(records.notes)
        left_out = by_cause(store.unreadable) | {"outside data.classes": np.delete(store.names, kept).tolist()}
        if len(records.sides) and self.fold:
            notes.append("The data brings its own split, so data.fold changes nothing.")
        if self.unit == "window":
            left_out["shorter than data.window_s"] = ids[examples.stop < (self.window(store.fs) or 0)].tolist()
            examples = self._cut(examples, store.fs)
        parts = splits.into_parts(examples, sides[examples.record])
        if self.balanced:
            for part in ("val", "test"):
                rarest = min(np.unique(parts[part].label, return_counts=True)[1], default=0)
                parts[part] = splits.thin(parts[part], rarest)
        unused = np.setdiff1d(kept, np.concatenate([part.record for part in parts.values()]))
        thinned = {"surplus under data.balanced" if self.balanced else "in no split": np.array(store.names)[unused]}
        left_out = gathered(records.left_out, left_out, thinned)
        notes += left_out_notes(left_out, len(kept) - len(unused))
        notes += [f"  {reason}" for reason in list(store.unreadable.values())[:5]]
        unit = "records" if self.unit == "record" else f"{self.window_s:g} s windows"
        if self.balanced:
            unit = f"class-balanced {unit}"
        return Corpus(
            store,
            task.classes,
            task.scored,
            parts,
            f"{records.description}, {unit}, {split}",
            patients=dict(records.patients),
            notes=tuple(notes),
            unit=self.example_unit(),
            left_out=left_out,
        )

    def split_records(self, records: LabelledRecords) -> tuple[np.ndarray, str]:
        """`(records,)` of `splits.TRAIN`, `VAL` or `TEST`, and the name of that way to split."""
        label = records.task().strata(records.labels)
        if len(records.sides):
            sides = np.array(records.sides)
            train = np.flatnonzero(sides == splits.TRAIN)
            if splits.VAL not in sides and len(train):
                sides[train[splits.validation_patients(groups_of(records)[train], label[train])]] = splits.VAL
            return sides, "the table's own split"
        if records.patients:
            return splits.patient_split(groups_of(records), label, self.fold), "folds by patient"
        return records.task().split_by_record(groups_of(records), records.labels, self.fold), "folds by record"

    def _side_features(self, store: Store) -> np.ndarray:
        if self.rr == "none":
            return np.empty((len(store.names), 0), np.float32)
        return store.derived("rhythm", lambda signal: ExampleKind(self.rr).side_features(signal, store.fs))

    def _cut(self, records: Examples, fs: float) -> Examples:
        window = self.window(fs) or 0
        counts = records.stop // window
        whole = records[np.repeat(np.arange(len(records)), counts)]
        number = np.arange(len(whole)) - np.repeat(np.cumsum(counts) - counts, counts)
        ids = np.array([f"{name}:{n}" for name, n in zip(whole.id, number, strict=True)], dtype=str)
        return Examples(ids, whole.record, number * window, (number + 1) * window, whole.label, whole.side)


def groups_of(records: LabelledRecords) -> np.ndarray:
    """What must stay in one split: a patient's records, or else the copies of one signal."""
    store = records.store
    first_copy = dict(zip(reversed(store.digests), reversed(store.names), strict=True))
    return np.array([records.patients.get(n, first_copy[d]) for n, d in zip(store.names, store.digests, strict=True)])


def chosen_classes(chosen: Sequence[str] | None, known: Sequence[str]) -> tuple[str, ...]:
    """The `chosen` classes, or all, in the order of `known`."""
    for name in chosen or ():
        if name not in known:
            raise EcgnetError(f"data.classes has the unknown class {name}. {suggest(name, known)}")
    classes = tuple(name for name in known if chosen is None or name in chosen)
    if not classes:
        raise EcgnetError(f"data.classes needs two or more of {', '.join(known)}.")
    return classes
