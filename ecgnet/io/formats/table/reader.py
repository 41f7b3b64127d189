"""Signals in tables, whether from text or from a spreadsheet."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import LARGEST_BYTES, OBJECT, SAMPLE, budget_of
from ecgnet.io.formats.table import cell_lists, serial_log
from ecgnet.io.formats.table.cells import Cells
from ecgnet.io.formats.table.header import read_header
from ecgnet.io.formats.table.heading_units import unit_in
from ecgnet.io.formats.table.layout import MISSING, find_layout, is_value
from ecgnet.io.formats.table.time_columns import sort_columns
from ecgnet.io.reading import with_notes
from ecgnet.io.source import MOST_LEADS, Lead
from ecgnet.io.text import open_text

_SAMPLE_LINES, _MOST_LINES_ABOVE = 1000, 200_000


def read_table(path: Path) -> list[Lead]:
    """The leads of a text file: columns or rows of numbers, a serial log, or samples listed in a cell."""
    if path.stat().st_size > LARGEST_BYTES:
        raise EcgnetError(f"{path} is over {LARGEST_BYTES / 1e9:g} GB, the limit for text. Save it as WFDB or EDF.")
    with open_text(path) as file:
        return leads_of_lines(str(path), file)


def leads_of_lines(file: str, lines: Iterable[str]) -> list[Lead]:
    """The leads of a table, from its lines with their line ends."""
    lines = iter(lines)
    start = _start(lines)
    _spend_on_start(file, start)
    if cell_lists.recognises(start):
        return cell_lists.read(file, itertools.chain(start, lines))
    names: list[str] = []
    if log := serial_log.recognise(start):
        start, lines, names = list(map(log.row, start)), map(log.row, lines), log.names
    try:
        return _read(file, start, lines, names)
    except csv.Error as error:
        raise EcgnetError(f"{file}: the rows differ in their cells or quotes. Save it again as CSV.") from error


def _start(lines: Iterator[str]) -> list[str]:
    """The lines that decide the layout. A log may begin with many that hold no number."""
    start, with_digits = [], 0
    for line in itertools.islice(lines, _MOST_LINES_ABOVE):
        start.append(line)
        with_digits += bool(re.search(r"\d", line[:200])) and not line.endswith("!\n")
        if with_digits == _SAMPLE_LINES:
            break
    return start


def _spend_on_start(file: str, start: list[str]) -> None:
    """Each of these lines is searched many times, and each of their cells becomes a string."""
    cells = sum(sum(map(line.count, ",;\t |")) for line in start)
    budget_of(file).spend(len(start) * OBJECT // 10 + cells * OBJECT // 10 + SAMPLE * sum(map(len, start)), "cells")


def _read(file: str, start: list[str], rest: Iterator[str], names: list[str]) -> list[Lead]:
    bare = [line.rstrip("\n\x1a") for line in start]
    layout = find_layout(bare)
    if layout is None:
        raise EcgnetError(f"{file} holds no column or row of numbers. Give a table with one sample a line.")
    above, first = bare[: layout.first_row], layout.first_row
    header = read_header(above, bare[first : first + 2], layout)
    names = names or header.names
    if layout.columns > 2 * MOST_LEADS:
        cells = Cells(file, layout)
        names, columns = _rows_as_columns(cells, bare)
    else:
        # A row may leave out its last cells.
        cells = Cells(file, replace(layout, columns=max(layout.columns, len(names))))
        first += header.skipped_rows
        headings = {line for line in above[-2:] if header.names and line.strip()}
        columns = cells.columns(itertools.chain(start[first:], rest), first + 1, headings)
    found = sort_columns(file, names, columns, header.fs, sorted(cells.clocks))
    names = [*names, *[""] * len(columns)]
    for number, index in enumerate(found.signals, 1):
        names[index] = names[index] or (header.lead if len(found.signals) == 1 else None) or str(number)
    units = [unit_in(name) or header.unit for name in names]
    leads = found.leads(names, [np.empty(0) if column is None else column for column in columns], units)
    return with_notes(leads, cells.notes())


def _rows_as_columns(cells: Cells, lines: list[str]) -> tuple[list[str], list[np.ndarray | None]]:
    """A table with a row for each lead."""
    numbered = itertools.islice(enumerate(lines, 1), cells.layout.first_row, None)
    rows = [(number, row) for number, line in numbered if line[:1] != "#" and any(row := cells.layout.split(line))]
    if len(rows) > MOST_LEADS:
        raise EcgnetError(f"{cells.file} has over {MOST_LEADS} long rows. Give one recording a file.")
    names, columns = [], []
    for index, (number, row) in enumerate(rows):
        is_named = not is_value(row[0]) and row[0].casefold() not in MISSING
        names.append(row[0] if is_named else "")
        samples = row[is_named : len(row) - (not row[-1])]
        columns.append(cells.numbers(pd.Series(samples, [number] * len(samples), dtype=str), index))
    if len({len(column) for column in columns}) > 1:
        raise EcgnetError(f"{cells.file} has rows of different lengths. Give each lead the same number of samples.")
    cells.check(len(columns[0]))
    return names, list(columns)
