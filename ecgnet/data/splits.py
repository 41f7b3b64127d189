"""Folds that depend on names and labels alone, never on a seed or a library's generator, and their checks."""

import hashlib
import itertools
from collections.abc import Sequence

import numpy as np

from ecgnet.data.corpus import PARTS, Corpus, Examples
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


def stratified_split(keys: np.ndarray, labels: np.ndarray, fold: int) -> np.ndarray:
    """A fifth for test and an eighth of the rest for validation, by class. Equal keys stay together."""
    unique, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    order = np.lexsort((scramble(unique), labels[first]))
    split = np.full(len(unique), TRAIN)
    split[order[fold::FOLDS]] = TEST
    rest = order[split[order] != TEST]
    split[rest[fold::_VALIDATION_SHARE]] = VAL
    return split[inverse]


def patient_folds(patients: np.ndarray, labels: np.ndarray, folds: int = FOLDS) -> np.ndarray:
    """The fold of each example. Patients who dominate a class are placed first, to even out the classes.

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


def patient_split(patients: np.ndarray, labels: np.ndarray, fold: int) -> np.ndarray:
    """`(examples,)`: `TRAIN`, `VAL` or `TEST`, with each patient in one split."""
    split = np.where(patient_folds(patients, labels) == fold, TEST, TRAIN)
    rest = np.flatnonzero(split == TRAIN)
    if len(rest):
        split[rest[validation_patients(patients[rest], labels[rest])]] = VAL
    return split


def validation_patients(patients: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """`(examples,)`: a mask of about a fifth of the patients, chosen to hold close to a fifth of each class."""
    folds, members = patient_folds(patients, labels), _memberships(labels)
    totals = members.sum(0).clip(1)

    def merit(fold: int) -> tuple[bool, float]:
        taken = members[folds == fold].sum(0) / totals
        return taken.max() <= 0.5, -np.abs(taken - 1 / FOLDS).sum()

    return folds == max(np.unique(folds), key=merit)


def inner_split(sides: np.ndarray, groups: np.ndarray, labels: np.ndarray, inner_fold: int) -> np.ndarray:
    """The split of each example, from `sides`, with validation moved to one of `INNER_FOLDS` folds of non-test data."""
    rest = np.flatnonzero(np.isin(sides, [TRAIN, VAL]))
    split = sides.copy()
    if len(rest):
        split[rest] = np.where(patient_folds(groups[rest], labels[rest], INNER_FOLDS) == inner_fold, VAL, TRAIN)
    return split


def into_parts(examples: Examples, sides: np.ndarray) -> dict[str, Examples]:
    """The examples of each split, by its name. `sides` is `(examples,)` of `TRAIN`, `VAL` or `TEST`."""
    return {name: examples[sides == number] for number, name in enumerate(PARTS)}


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
                names = sorted({each[kind][key] for key in shared for each in (ours, theirs)})
                raise EcgnetError(
                    f"The same {kind} lies in both {first} and {second}: {some(names)}. "
                    "Scores would be inflated. Put these in one split, or leave the copies out."
                )


def _identities(corpus: Corpus, split: str) -> dict[str, dict[str, str]]:
    digests = corpus.digests(split)
    return {
        "record": {name: name for name in digests},
        "patient": {corpus.patients.get(name, name): name for name in digests},
        "signal": {digest: name for name, digest in digests.items()},
        "example": {name: name for name in corpus.parts[split].id.tolist()},
    }
