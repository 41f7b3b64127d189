"""Loads the data as a training does. What training would refuse becomes a warning."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecgnet.data import provenance, splits
from ecgnet.data.corpus import Corpus
from ecgnet.data.store import keeping_readers
from ecgnet.datasets.shared.left_out import left_out_notes
from ecgnet.errors import EcgnetError, some
from ecgnet.task import task_of
from ecgnet.task.checks import check_classes
from ecgnet.training.effects import Effects, notes_on_settings
from ecgnet.training.overview import Counts, Overview, used_records
from ecgnet.training.recipe import Recipe

REFUSAL = "Training would stop here: "


@dataclass(frozen=True)
class Duplicate:
    """Records with exactly the same samples, and the splits that they lie in."""

    records: list[str]
    splits: list[str]
    labels_differ: bool


@dataclass(frozen=True)
class Findings:
    """All that `ecgnet inspect` tells of a corpus. The `warnings` begin with those that would stop a training."""

    corpus: Corpus
    overview: Overview
    splits: dict[str, Counts]
    duplicates: list[Duplicate]
    warnings: list[str]

    @classmethod
    def of(cls, recipe: Recipe, given: Sequence[str] = ()) -> Self:
        """Loads the recipe's data. `given` are the keys that the user set, of which some may have no effect."""
        refusals: list[str] = []
        with keeping_readers():
            corpus = _load(recipe, refusals)
        notes = [note for note in corpus.notes if not _is_shown_elsewhere(note, corpus)]
        with _noting(refusals):
            splits.check_split(corpus)
        for split in ("train", *recipe.scored_parts):
            with _noting(refusals):
                notes += check_classes(corpus, [split])
        with _noting(refusals):
            notes += recipe.notes_on_run(corpus)
        if not refusals:  # This builds parts of the run, which need sound data.
            with _noting(refusals):
                notes += notes_on_settings(Effects(recipe, corpus), given)
        notes += provenance.notes_on_copies(corpus)
        overview = Overview.of(corpus)
        duplicates = _duplicates(corpus, overview.copies)
        if disputed := [" = ".join(each.records) for each in duplicates if each.labels_differ]:
            notes.append(f"These records have the same samples and different labels: {some(disputed)}.")
        warnings = [*refusals, *map(_as_sentence, notes)]
        counts = {split: Counts.of(corpus, split) for split in corpus.parts}
        return cls(corpus, overview, counts, duplicates, list(dict.fromkeys(warnings)))


@contextlib.contextmanager
def _noting(refusals: list[str]) -> Iterator[None]:
    try:
        yield
    except EcgnetError as error:
        refusals.append(f"{REFUSAL}{error}")


def _load(recipe: Recipe, refusals: list[str]) -> Corpus:
    """If a record cannot be read, it goes on without it, and so finds all such records at once."""
    try:
        return recipe.data.corpus(recipe.preprocess)
    except EcgnetError as error:
        if "data.skip_unreadable=true" not in str(error):
            raise
        refusals.append(f"{REFUSAL}{error}")
    return recipe.data.model_copy(update={"skip_unreadable": True}).corpus(recipe.preprocess)


def _as_sentence(note: str) -> str:
    """Without the word `Warning`, and with a capital unless it begins with a setting."""
    text = note.strip()
    if not text.startswith("Warning: "):
        return text
    text = text.removeprefix("Warning: ")
    return text[0].upper() + text[1:] if text.partition(" ")[0].isalpha() else text


def _is_shown_elsewhere(note: str, corpus: Corpus) -> bool:
    names_leads = note == f"Leads: {', '.join(corpus.store.lead_names)}."
    return names_leads or note in left_out_notes(corpus.left_out, used=0)


def _duplicates(corpus: Corpus, copies: list[list[int]]) -> list[Duplicate]:
    """Those that lie in several splits come first."""
    members = {split: set(used_records(corpus, split)) for split in corpus.parts}
    classes = np.zeros((len(corpus.store.names), len(corpus.classes)), bool)  # that occur in each record
    for examples in corpus.parts.values():
        np.logical_or.at(classes, examples.record, task_of(corpus).memberships(examples.label))
    duplicates = [
        Duplicate(
            [corpus.store.names[record] for record in group],
            [split for split, records in members.items() if records.intersection(group)],
            bool((classes[group] != classes[group[0]]).any()),
        )
        for group in copies
    ]
    return sorted(duplicates, key=lambda duplicate: (len(duplicate.splits) == 1, not duplicate.labels_differ))
