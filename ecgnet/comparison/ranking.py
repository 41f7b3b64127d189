"""From folders to a comparison."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgnet.comparison import caveats, grouping, naming, verdicts
from ecgnet.comparison.loading import read_runs
from ecgnet.comparison.rows import Comparison, Row, Section
from ecgnet.errors import EcgnetError, some

__all__ = ["Comparison", "Row", "Section", "compare"]


def compare(roots: Sequence[Path], ensemble: bool = False, split: str | None = None) -> Comparison:
    """Ranks the runs below `roots`. `ensemble` also scores the mean prediction of each row's seeds.

    `split` is `test` or `val`. With `val`, no test score is read. By default a run gives its test if it has one.
    """
    if split not in (None, "test", "val"):
        raise EcgnetError(f"There is no split {split!r} to compare on. Give 'val' or 'test'.")
    runs, problems, notes = read_runs(roots, ensemble, split)
    if not runs and not problems and not notes:
        raise EcgnetError(f"There is no run below {some(roots)}. Give a run's or a sweep's folder, or outputs.")
    notes += [f"Not ranked: {run.path} is a debugging run ({run.debugging})." for run in runs if run.debugging]
    sections, repeats = grouping.sections_of([run for run in runs if not run.debugging])
    notes += repeats
    everyone = [row for section in sections for row in section.rows]
    for section in sections:
        naming.name_rows(section, everyone)
        section.rows.sort(key=lambda row: (-np.nan_to_num(row.mean("val_score"), nan=-1), row.name))
        if len(section.rows) > 1 and np.isnan(section.rows[0].mean("val_score")):
            notes.append(f"{section.title}: with no validation score, the order is by name and the leader arbitrary.")
        caveats.find_gaps(section)
        verdicts.judge(section)
        if ensemble:
            for row in section.rows:
                row.ensemble_score = verdicts.ensemble_score(row, section)
    if len({section.split for section in sections if not any(run.origin.evaluated for run in section.runs)}) > 1:
        notes.append("Runs that were never tested have their own table. With --split val they join the others.")
    return Comparison(sorted(sections, key=lambda section: section.title), problems, notes)
