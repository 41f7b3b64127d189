"""Folds that depend on names and labels alone, never on a seed or a library's generator, and their checks."""

import hashlib
import itertools
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ecgnet.data.corpus import PARTS, Corpus, Examples
from ecgnet.data.provenance import ROLES, Seen, check_test, find_leaks
from ecgnet.errors import EcgnetError, some

FOLDS, INNER_FOLDS = 5, 4
TRAIN, VAL, TEST, UNUSED = range(4)
SPLIT_NAMES = {
    **dict.fromkeys(["train", "training"], TRAIN),
    **dict.fromkeys(["val", "valid", "validation", "dev"], VAL),
    **dict.fromkeys(["test", "testing"], TEST),
}
_VALIDATION_SHARE = 8


def scramble(names: Sequence[str] | np.ndarray) -> np.ndarray:
    """A fixed pseudo-random number for each name."""
    return np.array([int.from_bytes(hashlib.sha256(name.encode()).digest()[:7]) for name in names], np.int64)


def stratified_sides(keys: np.ndarray, labels: np.ndarray, fold: int) -> np.ndarray:
    """A fifth for test and an eighth of the rest for validation, by class. Equal keys stay together."""
    unique, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.lexsort((scramble(unique), labels[first]))
    sides = np.full(len(unique), TRAIN)
    sides[order[fold::FOLDS]] = TEST
    rest = order[sides[order] != TEST]
    sides[rest[fold::_VALIDATION_SHARE]] = VAL
    return sides[inverse]


def patient_folds(patients: np.ndarray, labels: np.ndarray, folds: int = FOLDS) -> np.ndarray:
    """The fold of each example. Patients who dominate a class are dealt first, each where it overlaps least.

    `labels` are `(examples,)`, or `(examples, classes)` of 0 and 1.
    """
    unique, patient = np.unique(patients, return_inverse=True)
    members = _memberships(labels)
    counts = np.column_stack([np.bincount(patient, column) for column in members.T])
    shares = counts / counts.sum(axis=0).clip(1)
    shares = np.column_stack([shares, np.full(len(unique), 1 / len(unique))])
    load = np.zeros((folds, shares.shape[1]))
    fold_of = np.zeros(len(unique), dtype=int)
    for index in np.lexsort((scramble(unique), -shares.max(axis=1))):
        fold_of[index] = np.argmin((load @ shares[index]).round(12))
        load[fold_of[index]] += shares[index]
    return fold_of[patient]


def _memberships(labels: np.ndarray) -> np.ndarray:
    """`(examples, classes)`, true where an example has a class."""
    return labels > 0 if labels.ndim == 2 else labels[:, None] == np.arange(labels.max() + 1)


def patient_sides(patients: np.ndarray, labels: np.ndarray, fold: int) -> np.ndarray:
    """`(examples,)`: `TRAIN`, `VAL` or `TEST`, with each patient on one side."""
    sides = np.where(patient_folds(patients, labels) == fold, TEST, TRAIN)
    rest = np.flatnonzero(sides == TRAIN)
    if len(rest):
        sides[rest[validation_patients(patients[rest], labels[rest])]] = VAL
    return sides


def validation_patients(patients: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The fifth of the patients that covers most classes while it leaves training most of each."""
    folds, members = patient_folds(patients, labels), _memberships(labels)
    totals = members.sum(0).clip(1)

    def merit(fold: int) -> tuple[bool, float]:
        taken = members[folds == fold].sum(0) / totals
        return taken.max() <= 0.5, -np.abs(taken - 1 / FOLDS).sum()

    return folds == max(np.unique(folds), key=merit)


def inner_sides(sides: np.ndarray, groups: np.ndarray, labels: np.ndarray, inner_fold: int) -> np.ndarray:
    """`sides` with another validation split: one of `INNER_FOLDS` equal parts of all that is not for testing."""
    rest = np.flatnonzero(np.isin(sides, [TRAIN, VAL]))
    sides = sides.copy()
    if len(rest):
        sides[rest] = np.where(patient_folds(groups[rest], labels[rest], INNER_FOLDS) == inner_fold, VAL, TRAIN)
    return sides


def into_parts(examples: Examples, sides: np.ndarray) -> dict[str, Examples]:
    """The examples of each split, by its name."""
    return {part: examples[sides == side] for side, part in enumerate(PARTS)}


def thin(examples: Examples, most_per_class: int) -> Examples:
    """A fixed choice of at most so many examples of each class."""
    order = np.argsort(scramble([f"thin {name}" for name in examples.id]))
    kept = [order[examples.label[order] == label][:most_per_class] for label in np.unique(examples.label)]
    return examples[np.sort(np.concatenate(kept))] if kept else examples


def check_split(corpus: Corpus) -> None:
    """Refuses a corpus in which a record, patient, signal or example lies in two splits."""
    for first, second in itertools.combinations(PARTS, 2):
        ours, theirs = _identities(corpus, first), _identities(corpus, second)
        for kind in ("example",) if corpus.within_patient else ours:
            shared = ours[kind].keys() & theirs[kind].keys()
            if kind == "patient" and second == "test":
                shared -= corpus.shared_with_test
            if shared:
                names = sorted({side[kind][key] for key in shared for side in (ours, theirs)})
                raise EcgnetError(
                    f"The same {kind} lies in both {first} and {second}: {some(names)}. "
                    "Scores would be inflated. Put these on one side, or leave the copies out."
                )


def _identities(corpus: Corpus, part: str) -> dict[str, dict[str, str]]:
    digests = corpus.digests(part)
    return {
        "record": {name: name for name in digests},
        "patient": {corpus.patients.get(name, name): name for name in digests},
        "signal": {digest: name for name, digest in digests.items()},
        "example": {name: name for name in corpus.parts[part].id.tolist()},
    }


def overlap(corpus: Corpus, part: str, seen: Mapping[str, str]) -> list[str]:
    """Deprecated. The part's records whose signal or patient is among `seen`, which holds digests by record name."""
    warnings.warn("Use ecgnet.data.provenance.find_leaks in place of overlap.", DeprecationWarning, stacklevel=2)
    return find_leaks([Seen("train", dict(seen), sources=list(corpus.sources))], corpus, part).certain


def check_unseen(corpus: Corpus, trained_on: Mapping[str, Mapping[str, str]]) -> None:
    """Deprecated. Refuses test records that a model was trained or validated on."""
    warnings.warn("Use ecgnet.data.provenance.check_test in place of check_unseen.", DeprecationWarning, stacklevel=2)
    check_test([Seen(role, dict(trained_on[role]), sources=list(corpus.sources)) for role in ROLES], corpus)


def check_classes(corpus: Corpus, parts: Sequence[str] = PARTS) -> list[str]:
    """Refuses what cannot be trained or scored, and returns notes on what can, with care."""
    notes = []
    if len(corpus.classes) < 2 and not corpus.multi_label:
        raise EcgnetError(f"The data has one class, {corpus.classes[0]}, and needs two or more. Check data.classes.")
    for part in parts:
        if not len(corpus.parts[part]):
            raise EcgnetError(f"The {part} part has no examples. Use more records, or another data.fold.")
        if corpus.multi_label:
            notes += _check_labels(corpus, part)
            continue
        counts = np.bincount(corpus.parts[part].label, minlength=len(corpus.classes))
        empty = ", ".join(name for name, count in zip(corpus.classes, counts, strict=False) if not count)
        lacks_scored = any(not counts[corpus.classes.index(name)] for name in corpus.scored)
        # Many databases mark no fusion beat, and the classes of beats cannot be chosen one by one.
        if empty and part == "train" and (lacks_scored or not corpus.unit.labels_beats):
            raise EcgnetError(
                f"Class {empty} has no example in the training records ({some(corpus.split()[part])}). "
                "Add records that have it, choose another data.fold, or change data.classes."
            )
        if empty:
            notes.append(f"The {part} part has no example of {empty}.")
    return notes


def _check_labels(corpus: Corpus, part: str) -> list[str]:
    """With several labels: a note on the classes that all of a split's examples have, or lack."""
    classes, shares = np.array(corpus.classes), corpus.parts[part].label.mean(0)
    if not ((shares > 0) & (shares < 1) & np.isin(classes, corpus.scored)).any():
        raise EcgnetError(
            f"No class has both a positive and a negative case in the {part} part. "
            "Use more records, or change data.classes or data.fold."
        )
    outcome = "The model cannot learn these." if part == "train" else "Its score leaves these out."
    lacking = {"positive": classes[shares == 0], "negative": classes[shares == 1]}
    return [
        f"The {part} part has no {kind} case of {', '.join(names)}. {outcome}"
        for kind, names in lacking.items()
        if len(names)
    ]
