"""Follows which records an `ECGModule` gets under any Trainer, and checks those that it is scored on."""

import warnings
from collections.abc import Iterator
from typing import Any

from lightning.pytorch.utilities import CombinedLoader

from ecgnet.data import provenance
from ecgnet.data.corpus import Corpus
from ecgnet.data.provenance import Seen


def origins(loaders: Any) -> Iterator[tuple[Corpus, str] | None]:
    """The corpus and split behind each of a Trainer's loaders, or None for one that no `ECGDataModule` made."""
    for loader in CombinedLoader(loaders).flattened if loaders is not None else ():
        yield getattr(getattr(loader, "dataset", None), "origin", None)


def seen_in_fit(trainer: Any, expected: list[Seen]) -> list[Seen]:
    """The records that a fit trains on. A loader of the user's own is assumed to hold the `expected` records."""
    seen = []
    for origin in origins(trainer.train_dataloader):
        if origin is None:
            seen += expected
        else:
            seen += [Seen.of(*origin, "train"), Seen.of(origin[0], "val", "val")]
    return seen


def seen_in_validation(trainer: Any) -> list[Seen]:
    """What a fit validates on, which may be of another corpus than its training."""
    return [Seen.of(*origin, "val") for origin in origins(trainer.val_dataloaders) if origin]


def check_scored(history: list[Seen], loaders: Any) -> None:
    """Refuses a test split that the model has seen, and warns of a validation split that it was trained on."""
    for corpus, split in filter(None, origins(loaders)):
        if split == "test":
            notes = provenance.check_test(history, corpus)
        else:
            notes = provenance.find_leaks(history, corpus, split).notes() if split == "val" else []
        for note in notes:
            if note not in corpus.notes:  # which the run has printed
                warnings.warn(note, stacklevel=2)
