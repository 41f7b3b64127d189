"""Decides which runs make a row, and which rows share a table.

The rows of a sweep share one table, on the folds that they all have. Any other row that has those folds joins it, so a
run can count in several tables.
"""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgnet.comparison.loading import AVERAGED, Cut, FinishedRun
from ecgnet.comparison.rows import NO_VALIDATION, Row, Section, configuration_of, grouped
from ecgnet.errors import some

Folds = frozenset[tuple[Cut, str]]  # each with the fingerprint of its scored examples


@dataclass
class _Configuration:
    runs: list[FinishedRun] = field(default_factory=list)
    examples: dict[Cut, str] = field(default_factory=dict)
    homes: set[tuple[Path, bool]] = field(default_factory=set)  # its runs' folders, and whether each is a sweep

    @property
    def folds(self) -> Folds:
        return frozenset(self.examples.items())


def sections_of(runs: Sequence[FinishedRun]) -> tuple[list[Section], list[str]]:
    """Sections whose rows have no names or scores yet, and notes on runs that repeat others."""
    sections, notes = [], []
    repeats: list[tuple[Path, Path]] = []
    for alike in grouped(_with_split_fingerprints(runs), _task):
        by_settings = [again for same in grouped(alike, configuration_of) for again in _told_apart(same)]
        configurations = [found for same in by_settings for found in _gather(same, repeats)]
        sections += [_section(configurations, folds) for folds in _tables(configurations)]
    notes += [f"{path} repeats {first}, and is counted once." for path, first in repeats[:3]]
    if rest := [path for path, _ in repeats[3:]]:
        notes.append(f"These repeat other runs too, and are counted once: {some(rest, 3)}.")
    return sections, notes


def _task(run: FinishedRun) -> Hashable:
    protocol, *rest = run.task
    return protocol.replace(NO_VALIDATION, ""), *rest, run.split, run.origin.variant


def _with_split_fingerprints(runs: Sequence[FinishedRun]) -> list[FinishedRun]:
    """A run without fingerprints of its splits has those of any other run with the same whole fingerprint."""
    known = {run.fingerprint: run.fingerprints for run in runs if run.fingerprints}
    return [run if run.fingerprints else replace(run, fingerprints=known.get(run.fingerprint, {})) for run in runs]


def _told_apart(runs: list[FinishedRun]) -> list[list[FinishedRun]]:
    """Keeps evaluations of one training from counting as repeats if they tested differently, as on another lead."""
    keys = set()
    for twins in grouped(runs, lambda run: (run.job, run.examples)):
        for one, other in itertools.pairwise(run.origin.tested_with for run in twins):
            keys |= {key for key in one.keys() & other.keys() if one[key] != other[key] and key not in AVERAGED}
    if not keys:
        return [runs]

    def told(run: FinishedRun) -> dict[str, Any]:
        return {key if key == "run" else f"tested.{key}": run.origin.tested_with.get(key) for key in sorted(keys)}

    return grouped((replace(run, settings=run.settings | told(run)) for run in runs), configuration_of)


def _gather(runs: list[FinishedRun], repeats: list[tuple[Path, Path]]) -> list[_Configuration]:
    """Groups the runs into rows: one for each configuration, or several if its data changed between runs of a fold."""
    found: list[_Configuration] = []
    for run in sorted(runs, key=lambda run: run.origin.evaluated):
        fitting = (each for each in found if each.examples.get(run.cut, run.examples) == run.examples)
        if (configuration := next(fitting, None)) is None:
            found.append(configuration := _Configuration())
        configuration.examples[run.cut] = run.examples
        configuration.homes.add((run.sweep.path, True) if run.sweep else (run.path.resolve().parent, False))
        if twin := next((other for other in configuration.runs if other.job == run.job), None):
            repeats.append((run.path, twin.path))
        else:
            configuration.runs.append(run)
    return found


def _tables(configurations: list[_Configuration]) -> list[Folds]:
    tables: set[Folds] = set()
    for home in {home for configuration in configurations for home in configuration.homes}:
        tables |= _shared_folds([each.folds for each in configurations if home in each.homes], is_sweep=home[1])
    tables |= {one & other for one, other in itertools.combinations(tables, 2) if one & other}
    return sorted(tables, key=sorted)


def _shared_folds(rows: list[Folds], is_sweep: bool) -> set[Folds]:
    """The folds of each table that one folder's rows need. It is one table, unless some rows have no fold in common.

    Outside a sweep, a row with under half of the others' folds was not meant to have them all, and takes none away.
    """
    tables: list[Folds] = []
    for folds in sorted(set(rows), key=lambda folds: (-len(folds), sorted(folds))):
        for number, table in enumerate(tables):
            if table & folds and (is_sweep or 2 * len(table & folds) >= len(table)):
                tables[number] = table & folds
                break
        else:
            tables.append(folds)
    return set(tables)


def _section(configurations: list[_Configuration], folds: Folds) -> Section:
    cuts = {cut for cut, _ in folds}
    rows = [
        Row([run for run in each.runs if run.cut in cuts], other_cuts=each.examples.keys() - cuts)
        for each in configurations
        if folds <= each.folds
    ]
    task = min((row.runs[0].task for row in rows), key=lambda task: len(task[0]))  # "no validation" only if true of all
    return Section(*task, rows)
