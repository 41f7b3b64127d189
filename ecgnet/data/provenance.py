"""Records which recordings and patients a model has seen, and checks each scored split against them for leaks."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from ecgnet.data.corpus import Corpus
from ecgnet.errors import EcgnetError, some

Role = Literal["train", "val"]
ROLES: tuple[Role, ...] = ("train", "val")


@dataclass(frozen=True)
class Seen:
    """The records of one split that a model was trained or validated on. A checkpoint holds a list of these."""

    role: Role
    records: dict[str, str]  # by name: the digest of its samples and then its lead hashes, joined by spaces
    patients: dict[str, str] = field(default_factory=dict)  # where the source names one
    sources: list[str] = field(default_factory=list)  # within which a patient's id means one person
    fingerprint: str | None = None  # of the corpus
    names_count: bool = False  # for runs from before the lead hashes: in one source, one name is one recording

    @classmethod
    def of(cls, corpus: Corpus, split: str, role: Role) -> Self:
        """The records of the corpus's `split`."""
        store = corpus.store
        records = {
            store.names[i]: " ".join([store.digests[i], *store.lead_hashes[i]])
            for i in np.unique(corpus.parts[split].record)
        }
        named = set(corpus.patients.values())
        patients = {name: who for name in records if (who := corpus.patients.get(name, name)) in named}
        return cls(role, records, patients, list(corpus.sources), corpus.fingerprint())

    def patient(self, record: str) -> str:
        """The record's patient, or its own name."""
        return self.patients.get(record, record)


def seen_in_training(corpus: Corpus) -> list[Seen]:
    """What a model has seen once it was trained and validated on `corpus`."""
    return [Seen.of(corpus, role, role) for role in ROLES]


def joined(*histories: Iterable[Seen]) -> list[Seen]:
    """Everything in these lists, once and in order."""
    unique: list[Seen] = []
    for seen in (seen for history in histories for seen in history):
        if seen.records and seen not in unique:
            unique.append(seen)
    return unique


def as_card(history: Iterable[Seen]) -> dict[str, Any]:
    """A checkpoint's entries `seen`, and `trained_on` with each role's digests by record name."""
    history = list(history)
    trained_on: dict[str, dict[str, str]] = {role: {} for role in ROLES}
    for seen in reversed(history):
        digests = trained_on[seen.role]
        prefix = "" if seen.fingerprint == history[-1].fingerprint else "init/"
        for name, hashes in seen.records.items():
            key, digest = prefix + name, hashes.partition(" ")[0]
            digests[key if digests.get(key, digest) == digest else f"{key}/{digest}"] = digest
    return {"seen": [dict(vars(seen)) for seen in history], "trained_on": trained_on}


def sources_of(data: Mapping[str, Any]) -> list[str]:
    """What a config's `data` group draws its patients from: public databases by name, and a folder by its path."""
    name = str(data.get("name"))
    if data.get("databases"):
        return list(data["databases"])
    if name in ("mitbih", "mitbih_rhythm", "ptbxl"):
        return [name.removesuffix("_rhythm")]
    if data.get("root"):
        folder = str(Path(data["root"]).expanduser().resolve())
        return [f"folder {hashlib.sha256(folder.encode(errors='replace')).hexdigest()[:12]}"]
    return [] if name in ("arrays", "synthetic", "physionet2017") else [name]


@dataclass(frozen=True)
class Leaks:
    """The records of one split that a model has already seen, certainly or possibly."""

    split: str
    certain: list[str]  # it has seen the recording or its patient
    possible: list[str]  # it has seen a patient of the same id, in a source that may be another

    def notes(self) -> list[str]:
        """Warnings for the user."""
        notes = []
        if self.certain:
            name = "validation" if self.split == "val" else self.split
            notes.append(
                f"The {name} score will be too high: the model has seen {some(self.certain)}, or their patients."
            )
        if self.possible:
            notes.append(
                f"The patients of {some(self.possible)} have ids that also occur in the model's training data. That "
                "came from another source, so they count as other people. If they are not, the score is too high."
            )
        return notes


def find_leaks(history: Iterable[Seen], corpus: Corpus, split: str) -> Leaks:
    """The records of `split` that a model has seen. For the `val` split, only its training counts."""
    fingerprint, names = corpus.fingerprint(), corpus.split()
    # A model's own split has passed `check_split`, and its protocol names any patient who is in two splits.
    others = [seen for seen in history if seen.fingerprint != fingerprint or sorted(seen.records) != names[seen.role]]
    copies = [_copies(seen, corpus) for seen in others]

    def patient(name: str) -> str:
        return corpus.patients.get(name, name)

    # A folder that has moved or grown is the same source, since some of its recordings keep their patients.
    moved = {
        seen.fingerprint
        for seen, found in zip(others, copies, strict=True)
        if any(patient(now).casefold() == seen.patient(then).casefold() for now, then in found.items())
    }
    recordings, known, doubtful = set[str](), set[str](), set[str]()
    for seen, found in zip(others, copies, strict=True):
        if split == seen.role == "val":
            continue
        recordings.update(found)
        known.update(map(patient, found))
        # A record's name stands for its patient only beside a real id, as MIT-BIH's 201 does for 202.
        ids = set(map(seen.patient, seen.records)) & {*seen.patients.values(), *corpus.patients.values()}
        is_same_source = seen.fingerprint in moved or set(seen.sources) & set(corpus.sources)
        (known if is_same_source else doubtful).update(ids)
    by_protocol = corpus.shared_with_test & set(map(patient, [*names["train"], *names["val"]]))
    known, doubtful = known - by_protocol, doubtful - known - by_protocol
    certain = [name for name in names[split] if name in recordings or patient(name) in known]
    return Leaks(split, certain, [name for name in names[split] if patient(name) in doubtful])


def check_test(history: Iterable[Seen], corpus: Corpus) -> list[str]:
    """Refuses test records if the model has seen them or their patients, and returns notes on doubtful cases."""
    leaks = find_leaks(history, corpus, "test")
    if leaks.certain:
        raise EcgnetError(
            f"These test records, or their patients, took part in this run's training: {some(leaks.certain)}. "
            "Their score would be no test. Keep the data.fold and split that it was trained with, or leave them out."
        )
    return leaks.notes()


def notes_on_copies(corpus: Corpus) -> list[str]:
    """Warns of records that share a lead with one in another split. `check_split` refuses exact copies."""
    first: dict[str, tuple[str, str]] = {}
    pairs = set()
    for split, examples in corpus.parts.items():
        for i in np.unique(examples.record):
            for value in corpus.store.lead_hashes[i]:
                other_split, other = first.setdefault(value, (split, corpus.store.names[i]))
                if other_split != split and other != corpus.store.names[i]:
                    pairs.add(f"{other} and {corpus.store.names[i]}")
    note = f"Scores may be too high, since these share a lead and lie in different splits: {some(sorted(pairs))}."
    return [note] if pairs else []


def _copies(seen: Seen, corpus: Corpus) -> dict[str, str]:
    """The corpus's recordings that are among `seen`: the name that each had then, by its name now."""
    store, copies = corpus.store, {}
    name_then = {value: name for name, hashes in seen.records.items() for value in hashes.split()}
    by_name = seen.names_count and bool(set(seen.sources) & set(corpus.sources))
    for i, name in enumerate(store.names):
        hashes = [store.digests[i], *store.lead_hashes[i], *store.lead_digests[i]]
        if matched := next((name_then[value] for value in hashes if value in name_then), None):
            copies[name] = matched
        elif by_name and name in seen.records:
            copies[name] = name
    return copies
