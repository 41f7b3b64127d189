"""A comparison as text."""

import csv
import io
import json
import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ecgnet.comparison import latex
from ecgnet.comparison.across import tables_of
from ecgnet.comparison.caveats import WITHIN_PATIENT
from ecgnet.comparison.columns import chosen_columns
from ecgnet.comparison.records import flat_records, records
from ecgnet.comparison.rows import Comparison, Section
from ecgnet.comparison.sheets import notes_of, section_sheet, sheet_of
from ecgnet.io.text import as_cell, printable
from ecgnet.runs.folder import without_nan

__all__ = ["READING", "WITHIN_PATIENT", "all_notes", "cells", "reading", "records", "remarks", "render"]

_SCORES = "Rows are in order of validation score. A score is the mean of a row's runs, and ± their standard deviation."
READING = (
    f"{_SCORES} "
    "The verdict tests that mean against the first row's, over patients and seeds, at 5% for the whole table. "
    '"Cannot tell apart" means that there are too few of them to separate the two.'
)
_ON_VALIDATION = "In a table on validation data, every figure and the verdict come from the validation split."
_MAIN = ("#", "Settings", "Trial", "Validation", "Test", "95% interval", "Against the leader")
_PROSE = ("Settings", "Against the leader")
_LONG_REASON = 200  # letters, beyond which it is given once
_LISTS = ("folds", "seeds", "runs")
_PAPER = ("val_score", "test_score", "interval", "difference")  # A page is too narrow for all the usual columns.


def cells(section: Section) -> list[dict[str, str]]:
    """For each row, the text of its cells by heading."""
    return section_sheet(section).texts()


def reading(comparison: Comparison) -> str:
    """How to read the tables."""
    return READING + f" {_ON_VALIDATION}" * any(section.split == "val" for section in comparison.sections)


def remarks(comparison: Comparison) -> list[str]:
    """What was left out of the tables, and why."""
    problems = []
    first_with: dict[str, Path] = {}
    for problem in comparison.problems:
        first = first_with.setdefault(problem.reason, problem.path)
        is_repeated = first != problem.path and len(problem.reason) > _LONG_REASON
        reason = f"The reason is that of {first}." if is_repeated else problem.reason
        problems.append(f"{problem.state.capitalize()}: {problem.path}. {reason}")
    return problems + comparison.notes


def all_notes(comparison: Comparison) -> list[str]:
    """The remarks and each table's caveats, for the formats that have no place for a sentence."""
    tables, notes = tables_of(comparison), remarks(comparison)
    for number, table in enumerate(tables, 1):
        notes += [f"Section {number}: " * (len(tables) > 1) + note for note in notes_of(table)]
    return list(map(printable, notes))


def render(comparison: Comparison, form: str, columns: Sequence[str] | None = None) -> str:
    """`form` is `table`, `markdown`, `latex`, `csv` or `json`. `columns` takes the names of `--columns`."""
    columns = chosen_columns(columns, comparison) if columns else None
    if form == "json":
        return json.dumps(without_nan(records(comparison, columns)), indent=1, default=str)
    if form == "csv":
        return _csv(flat_records(comparison, columns))
    if form == "latex":
        return _latex(comparison, columns)
    escape, as_text = (_markdown_text, _markdown) if form == "markdown" else (printable, _table)
    blocks = []
    for table in tables_of(comparison):
        sheet = sheet_of(table, columns)
        blocks.append("### " * (form == "markdown") + escape(sheet.title))
        blocks += [WITHIN_PATIENT] * sheet.within_patient
        blocks.append(as_text([{escape(key): escape(text) for key, text in row.items()} for row in sheet.texts()]))
        blocks.append("\n".join(f"- {escape(note)}" for note in sheet.notes))
    blocks += [reading(comparison)] * any(len(section.rows) > 1 for section in comparison.sections)
    blocks += ["\n".join(f"- {escape(remark)}" for remark in remarks(comparison))]
    return "\n\n".join(filter(None, blocks))


def _latex(comparison: Comparison, columns: Sequence[str] | None) -> str:
    blocks = [latex.PREAMBLE]
    for table in tables_of(comparison):
        on_validation = not table.tests
        is_alone = len(table.sections[0].rows) == 1
        usual = [name for name in _PAPER if not {"test_score": on_validation, "difference": is_alone}.get(name)]
        sheet = sheet_of(table, columns or (None if table.is_across_tests else usual))
        blocks.append(latex.table(sheet, _SCORES + f" {_ON_VALIDATION}" * on_validation))
    return "\n".join([*blocks, *map(latex.comment, remarks(comparison))])


def _table(rows: list[dict[str, str]]) -> str:
    """A narrow terminal gets the further columns in further tables. No figure is ever cut."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000
    needs = {heading: _least_width(rows, heading) + 2 for heading in rows[0]}
    if sum(needs.values()) <= width:
        return _columns(rows, list(needs), width)
    parts = [[heading for heading in needs if heading in _MAIN]]
    for heading in (heading for heading in needs if heading not in _MAIN):
        if "Against the leader" in parts[-1] or sum(needs[each] for each in [*parts[-1], heading]) > width:
            parts.append(["#"])
        parts[-1].append(heading)
    return "\n\n".join(_columns(rows, headings, width) for headings in parts)


def _least_width(rows: list[dict[str, str]], heading: str) -> int:
    texts = [row[heading] for row in rows]
    return max(map(len, [*heading.split(), *(" ".join(texts).split() if heading in _PROSE else texts)]))


def _columns(rows: list[dict[str, str]], headings: list[str], width: int) -> str:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    least = [_least_width(rows, heading) for heading in headings]
    for heading, narrowest in zip(headings, least, strict=True):
        prose = heading in _PROSE
        table.add_column(heading, justify="left" if prose else "right", min_width=narrowest, no_wrap=not prose)
    for row in rows:
        table.add_row(*(row[heading] for heading in headings))
    text, width = io.StringIO(), max(width, sum(least) + 2 * len(least))
    Console(file=text, width=width, markup=False, highlight=False, emoji=False).print(table, crop=False)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _markdown(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _csv(rows: list[dict[str, Any]]) -> str:
    flat = without_nan(rows)
    for row in flat:
        lists = [key for key, value in row.items() if key.endswith(_LISTS) and isinstance(value, list)]
        row |= {key: " ".join(map(str, row[key])) for key in lists}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    columns = list(dict.fromkeys(key for row in flat for key in row))
    for line in [columns, *([row.get(column) for column in columns] for row in flat)]:
        writer.writerow(as_cell(value) if isinstance(value, str) else value for value in line)
    return text.getvalue().rstrip("\n")


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*|\[\]<>&~$]|(?<!\w)_|_(?!\w))", r"\\\1", printable(text))
