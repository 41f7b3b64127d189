"""What a reader must know before trusting a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ecgnet.comparison.rows import NO_VALIDATION, Row, Section, grouped, listed, listed_cuts, shortened
from ecgnet.errors import some
from ecgnet.metrics import paired

WITHIN_PATIENT = "WITHIN-PATIENT: the same people are in training and test, so these scores say little about new ones."


def find_gaps(section: Section) -> None:
    """Sets each row's `lacks`: the folds and seeds that another row has."""
    other_cuts = {cut for row in section.rows for cut in row.other_cuts}
    wanted = {(run.seed, run.cut) for run in section.runs}
    for row in section.rows:
        row.lacks = [listed_cuts(missing)] if (missing := other_cuts - row.other_cuts) else []
        gaps = sorted(wanted - {(run.seed, run.cut) for run in row.runs})
        by_seed = [(found[0][0], tuple(cut for _, cut in found)) for found in grouped(gaps, lambda gap: gap[0])]
        for alike in grouped(by_seed, lambda gap: gap[1]):
            cuts = alike[0][1]
            where = f" on {listed_cuts(cuts)}" * (len(cuts) < len(section.cuts))
            row.lacks.append(listed("seed", (seed for seed, _ in alike)) + where)


def caveats(section: Section) -> list[str]:
    """The sentences that go under a section's table, with rows called by their rank."""
    return [*about_table(section), *about_rows(list(enumerate(section.rows, 1)))]


def about_table(section: Section) -> Iterator[str]:
    """The caveats that concern no single row."""
    if left_out := {cut for row in section.rows for cut in row.other_cuts}:
        yield f"Only the folds that all rows share count here, so the runs on {listed_cuts(left_out)} are left out."
    if len(section.rows) == 1:
        return
    if section.split == "val" and (trials := sum(row.trial is not None for row in section.rows)) > 1:
        yield f"The best of {trials} trials' validation scores is optimistic. Test the winner for a fair figure."
    if len({name for run in section.rows[0].runs for name in run.patients}) < paired.FEWEST_GROUPS:
        yield f"With under {paired.FEWEST_GROUPS} patients, no verdict can tell rows apart."
    told_apart = [row for row in section.rows if row.p_value < paired.ALPHA]
    if told_apart and any(len(row.by_examples()) == len(row.runs) for row in [section.rows[0], *told_apart]):
        yield "With one seed, a verdict ignores the variation between seeds. Add seed=0,1,2 to count it."
    validated = [run for run in section.runs if np.isfinite(run.figures["val_score"]) and not run.origin.evaluated]
    for runs in grouped(validated, lambda run: run.cut):
        if len({run.fingerprints["val"] for run in runs if "val" in run.fingerprints}) > 1:
            yield "The rows were validated on different examples, so their order says little."
            break
    if len(machines := sorted({run.machine for run in section.runs} - {""})) > 1:
        yield f"The times come from different machines: {'; '.join(machines[:4])}."


def about_rows(ranked: list[tuple[int, Row]], with_settings: bool = True) -> Iterator[str]:
    """What rows lack, and how else they differ. Rows of which the same is true share a sentence."""
    said = [(rank, "lack{s} ", " and ".join(row.lacks)) for rank, row in ranked if row.lacks]
    for rank, row in ranked:
        if warning := next((warning for run in row.runs for warning in run.warnings), None):
            said.append((rank, "came with a warning: ", warning.removesuffix(".")))
    if with_settings:
        said += [
            (rank, "also differ{s} in ", differences(row.also_differs, row.usual))
            for rank, row in ranked
            if row.also_differs
        ]
        final = [rank for rank, row in ranked if NO_VALIDATION in row.runs[0].task[0]]
        if len(final) < len(ranked):
            said += [(rank, "trained on the validation split too, and so cannot lead", "") for rank in final]
    for alike in grouped(said, lambda sentence: sentence[1:]):
        _, verb, rest = alike[0]
        subject = listed("Row", (rank for rank, _, _ in alike))
        yield f"{subject} {verb.format(s='s' * (len(alike) == 1))}{rest}."


def differences(also_differs: dict[str, Any], usual: dict[str, Any], most: int = 8) -> str:
    """A row's `also_differs` and `usual` in words."""
    words = []
    for key, value in also_differs.items():
        own = f"size ({value:,} parameters)" if key == "parameters" else f"{key}={shortened(value)}"
        words.append(own + (f" (most: {shortened(usual[key])})" if key in usual else ""))
    return some(words, most)
