"""The findings as a table for the terminal, as CSV and as JSON."""

import json
import math
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from ecgnet.io.text import as_cell, printable
from ecgnet.review.held_out import HeldOut
from ecgnet.review.patients import score_patients

_PATIENTS = 5
_SPLIT_NAMES = {"val": "validation", "test": "test"}


def remarks(held_out: HeldOut, balance: bool) -> list[str]:
    """Which predictions were used and how, and what was left out."""
    splits, runs = " and ".join(_SPLIT_NAMES[split] for split in held_out.splits), len(held_out.runs)
    used = f"{len(held_out.examples):,} examples, from the {splits} predictions of {runs} run{'s' * (runs > 1)}"
    lines = [f"{used}. {held_out.runs[0].metrics['protocol']}.", *held_out.notes]
    if balance:
        lines.append("Suspicion gives more weight to rare classes. --no-balance takes the probabilities as they are.")
    if unranked := int((~held_out.is_rankable).sum()):
        lines.append(
            f"{unranked:,} beats that the detector missed or invented count in the scores, and are not ranked."
        )
    if "test" in held_out.splits:
        lines.append("Changing a model for its test mistakes spoils the test. --split val keeps them out of sight.")
    return [printable(line) for line in lines]


def as_table(held_out: HeldOut, ranked: pd.DataFrame) -> str:
    """The examples of `ranked`, then the patients on whom the score rests most."""
    rows = (
        (row.id, row.label or "none", row.predicted or "none", row.disputed, f"{row.suspicion:.4f}")
        for row in ranked.itertuples()
    )
    parts = [_table(["Example", "Label", "Predicted", "Disputed"], ["Suspicion"], rows)]
    whole, patients = score_patients(held_out)
    if patients:
        counts = (
            (each.name, f"{each.examples:,}", f"{each.wrong:,}", number(each.score), number(each.score_of_others))
            for each in patients[:_PATIENTS]
        )
        parts.append(f"The mean F1 is {number(whole)}. Of {len(patients):,} patients, these move it most:")
        parts.append(_table(["Patient"], ["Examples", "Wrong", "Mean F1", "Without this patient"], counts))
    return "\n".join(parts)


def as_json(ranked: pd.DataFrame) -> str:
    """A list with an object for each example."""
    return json.dumps(ranked.to_dict("records"), indent=1)


def as_csv(ranked: pd.DataFrame) -> str:
    """With no cell that a spreadsheet would run."""
    safe = ranked.map(lambda cell: as_cell(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, lineterminator="\n").removesuffix("\n")


def number(value: float) -> str:
    """A score, which may be undefined."""
    return "n/a" if math.isnan(value) else f"{value:.3f}"


def _table(names: Sequence[str], figures: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    table = Table(*names, box=box.SIMPLE_HEAD)
    for heading in figures:
        table.add_column(heading, justify="right")
    for row in rows:
        table.add_row(*map(printable, row))
    console = Console(width=1000, markup=False, emoji=False, color_system=None, force_jupyter=False)
    with console.capture() as captured:
        console.print(table)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
