"""The counts of a corpus, which `ecgnet inspect` shows and a training begins with."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgnet.data.corpus import Corpus
from ecgnet.errors import some
from ecgnet.io.text import printable
from ecgnet.task import task_of

_CLASSES_IN_SHORT_FORM = 8


@dataclass(frozen=True)
class Counts:
    """Of one split or of all. `patients` is None if the source names none, and `classes` counts examples."""

    records: int
    patients: int | None
    examples: int
    classes: dict[str, int]

    @classmethod
    def of(cls, corpus: Corpus, *splits: str) -> Self:
        """Of these splits together. A record or a patient in two of them counts once."""
        names = [corpus.store.names[record] for record in used_records(corpus, *splits)]
        patients = len({corpus.patients.get(name, name) for name in names}) if corpus.patients else None
        label = np.concatenate([corpus.parts[split].label for split in splits])
        sizes = task_of(corpus).memberships(label).sum(axis=0).tolist()
        return cls(len(names), patients, len(label), dict(zip(corpus.classes, sizes, strict=True)))


@dataclass(frozen=True)
class Overview:
    """The records of a corpus that lie in one of its splits."""

    total: Counts
    leads: list[str]  # their numbers, if their names differ from record to record
    sampling_rates: list[float]  # of the files
    preprocessed_rate: float
    seconds: dict[str, float]  # the `shortest`, `median` and `longest` length, or nothing without a record
    copies: list[list[int]]  # groups of records with exactly the same samples, by their index in the store

    @classmethod
    def of(cls, corpus: Corpus) -> Self:
        """It reads no signal."""
        store, records = corpus.store, used_records(corpus, *corpus.parts)
        seconds = {}
        if records:
            lengths = np.percentile(store.lengths[records] / store.fs, [0, 50, 100]).round(3).tolist()
            seconds = dict(zip(("shortest", "median", "longest"), lengths, strict=True))
        by_digest = defaultdict(list)
        for record in records:
            by_digest[store.digests[record]].append(record)
        return cls(
            Counts.of(corpus, *corpus.parts),
            store.lead_names or [str(number + 1) for number in range(store.leads)],
            store.raw_rates,
            store.fs,
            seconds,
            [group for group in by_digest.values() if len(group) > 1],
        )

    def describe_records(self) -> str:
        """Such as `40 records of 20 patients`."""
        records, patients = counted(self.total.records, "record"), self.total.patients
        return f"{records}, patients unknown" if patients is None else f"{records} of {counted(patients, 'patient')}"

    def describe_rates(self) -> str:
        """Such as `300 Hz, resampled to 150 Hz`."""
        rates = some(f"{rate:g}" for rate in self.sampling_rates)
        is_kept = self.sampling_rates == [self.preprocessed_rate]
        return f"{rates} Hz" if is_kept else f"{rates} Hz, resampled to {self.preprocessed_rate:g} Hz"

    def describe_lengths(self) -> str:
        """Such as `9 s to 61 s, median 30 s`."""
        if not self.seconds:
            return "none"
        shortest, median, longest = map(duration, self.seconds.values())
        return f"{shortest} each" if shortest == longest else f"{shortest} to {longest}, median {median}"

    def short_form(self) -> list[str]:
        """Two lines, which are the same for every fold."""
        facts = [self.describe_records(), f"{counted(len(self.leads), 'lead')} at {self.describe_rates()}"]
        facts.append(self.describe_lengths())
        if self.copies:
            facts.append(counted(sum(len(group) - 1 for group in self.copies), "duplicate"))
        classes = (f"{printable(name)} ({count:,})" for name, count in self.total.classes.items())
        return [f"Signals: {'; '.join(facts)}.", f"Classes: {some(classes, _CLASSES_IN_SHORT_FORM)}."]


def used_records(corpus: Corpus, *splits: str) -> list[int]:
    """The index in the store of each record that has an example in one of these splits."""
    return np.unique(np.concatenate([corpus.parts[split].record for split in splits])).tolist()


def counted(count: int, noun: str) -> str:
    """Such as `1 lead` and `1,200 records`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def duration(seconds: float) -> str:
    """To three digits, in seconds, minutes or hours."""
    size, unit = (1, "s") if seconds < 180 else (60, "min") if seconds < 7200 else (3600, "h")
    return f"{seconds / size:.3g} {unit}"
