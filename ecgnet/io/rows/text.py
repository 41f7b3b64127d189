"""Rows in CSV or TSV, with a column for each sample: the Kaggle beat tables, UCR's files and saved data frames."""

import csv
import functools
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.labels.headings import label_family
from ecgnet.io.rows.base import FEWEST_SAMPLES, Hints, NoRows, RowFile, spend_on_rows
from ecgnet.io.rows.layout import edge_columns, is_header, numbered_runs
from ecgnet.io.rows.lines import Lines, head_of, number_in, numbers_in
from ecgnet.io.source import distinct

_JUDGED_ROWS = 300  # spread over the file, which is often sorted by class
_JUDGED_CELLS = 10**6
_REMARK = re.compile(r'#|```|sep=|"?(total|sum|summe|gesamt)\b|[\s,;|"]*$', re.IGNORECASE)


def width_of(path: Path) -> int:
    """Roughly how many cells the rows of a text file have, from its start alone."""
    return _dialect(head_of(path))[1]


def _dialect(head: str) -> tuple[str, int]:
    """The delimiter, and the number of cells in the longest of the first lines."""
    line = max((line for line in head.splitlines()[:200] if not _REMARK.match(line)), key=len, default="")
    counts = {mark: line.count(mark) for mark in "\t;|"} | {" ": len(re.findall(r"\d +[-+−.\d]", line))}
    counts[","] = line.count(",")
    mark = next((mark for mark, count in counts.items() if 3 * count > max(counts.values())), ",")
    return mark, counts[mark] + 1


@dataclass(frozen=True)
class _Splitter:
    path: Path
    delimiter: str

    def __call__(self, line: str) -> list[str]:
        if '"' not in line:
            return line.split(None if self.delimiter == " " else self.delimiter)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise NoRows(f"{self.path} has a cell too long for one sample. Give each sample a column.") from error


def read(path: Path, hints: Hints) -> RowFile:
    """Goes through the file for the places of its rows and for their labels. Samples are parsed when asked for."""
    delimiter, width = _dialect(head_of(path))
    if width < FEWEST_SAMPLES:
        raise NoRows(f"{path} holds no rows of signals. It needs a line for each recording, and a column a sample.")
    lines, split = Lines(path), _Splitter(path, delimiter)
    header, places = _find_rows(lines, split)
    judged = np.linspace(0, len(places) - 1, min(len(places), _JUDGED_ROWS, 1 + _JUDGED_CELLS // width), dtype=int)
    rows = [split(lines.at(places[row][1])) for row in judged]
    ending = min(_empty_at_end(row) for row in (*rows, *filter(None, [header])))  # after a last delimiter
    header, rows = header[: len(header) - ending], [row[: len(row) - ending] for row in rows]
    rows = [row for row in rows if len(row) >= FEWEST_SAMPLES]
    if not rows:
        raise NoRows(f"{path} holds no rows of signals. It needs a line for each recording, and a column a sample.")
    width, usual = Counter(map(len, rows)).most_common(1)[0]
    headings, runs, notes = _layout(path, header, [_with_points(row) for row in rows], width, hints)
    is_even = usual >= 0.9 * len(rows) and (bool(header) or any(place < 0 for place in headings))

    def cells_of(number: int, line: str) -> list[str]:
        cells = split(line)
        if len(cells) - ending < len(headings) + 1 or (is_even and len(cells) - ending != width):
            raise EcgnetError(
                f"{path}, line {number} has {len(cells) - ending} cells, and most have {width}. "
                "It may be cut short: complete or delete it."
            )
        return cells[: len(cells) - ending]

    columns: dict[str, list[str]] = {heading: [] for heading in headings.values()}
    starts = {place for _, place in places}
    for number, place, line in lines:
        if place in starts:
            cells = cells_of(number, line)
            for index, heading in headings.items():
                columns[heading].append(tidy(cells[index]))

    by_lead = np.searchsorted(np.sort(list(runs.values()), axis=None), list(runs.values()))  # (leads, time)

    def read_row(row: int) -> np.ndarray:
        number, place = places[row]
        cells = cells_of(number, lines.at(place))
        for index in sorted((index % len(cells) for index in headings), reverse=True):
            del cells[index]
        samples = numbers_in(_with_points(cells), path, number)
        return samples[by_lead] if runs and len(samples) == by_lead.size else samples[None]

    return RowFile(path, len(places), read_row, columns, leads=list(runs) if len(runs) > 1 else (), notes=notes)


def _find_rows(lines: Lines, split: _Splitter) -> tuple[list[str], list[tuple[int, int]]]:
    """The headings, if any, and the number and place of each line of samples. Titles above them are passed over."""
    header, header_line, places = list[str](), None, list[tuple[int, int]]()
    for number, place, line in lines:
        if line == header_line or (places and _REMARK.match(line)):  # Files that were joined repeat their headings.
            continue
        if not places:
            cells = [cell.strip(" \t'\"#\xa0\u200b") for cell in split(line)]
            if sum(map(bool, cells)) < FEWEST_SAMPLES or (line.startswith("#") and not numbered_runs(cells)):
                continue
            if is_header(_with_points(cells)):
                header, header_line = header or cells, header_line or line
                continue
            if line.startswith("#"):
                continue
        spend_on_rows(lines.path, 1)
        places.append((number, place))
    if not places:
        raise NoRows(f"{lines.path} holds no rows of numbers. It needs a line for each recording.")
    return header, places


def _layout(
    path: Path, header: list[str], rows: list[list[str]], width: int, hints: Hints
) -> tuple[dict[int, str], dict[str, list[int]], list[str]]:
    """The heading of each column that is no sample, the columns of each lead where headings tell them, and notes.

    Columns after the samples are counted from the end, since rows may differ in length.
    """
    header = [""] * (width == len(header) + 1) + header if header else []  # R leaves out the row names' heading.
    if header and len(header) != width:
        width = len(header)
    named = [*hints.labels, *hints.columns]
    runs = numbered_runs(header, named)
    if header and not runs:
        raise NoRows(f"{path} has no numbered columns of samples, such as x0, x1 and so on. Rename or drop its header.")
    samples = {index for run in runs.values() for index in run}
    found = {index: heading or "index" for index, heading in enumerate(header) if index not in samples}
    numbered = {int(name) - 1: name for name in named if name.isdecimal() and name not in header}
    found |= {index: name for index, name in numbered.items() if 0 <= index < width}
    found = dict(zip(found, distinct(list(found.values())), strict=True))
    headings = {index - width * (2 * index > width): heading for index, heading in sorted(found.items())}
    has_labels = any(label_family(heading) or label_family(heading, surely=False) for heading in headings.values())
    runs = {name: [index for index in run if index not in found] for name, run in runs.items()}
    is_shuffled = any(run != sorted(run) for run in runs.values())
    if has_labels or len(runs) > 1 or is_shuffled or set(hints.labels) & set(header):
        return headings, runs, []
    free = [index for index in range(width) if index not in found]
    before, after = free[0], width - 1 - free[-1]
    inner = [row[before : len(row) - after] for row in rows if len(row) - before - after >= FEWEST_SAMPLES - 2]
    edges = edge_columns(inner, needs_label=not hints.labels) if inner else {}
    roles, notes = list(edges.values()), []
    for place, role in edges.items():
        index = place + before if place >= 0 else place - after
        title = header[index] if header else str(index % width + 1)
        is_sure = roles.count(role) == 1 and role not in headings.values() and not (hints.labels and role == "label")
        headings[index] = role if is_sure else title
        notes.append(f"Column {title} of {path.name} is read as {f'the {role}' if is_sure else 'no sample'}.")
    return headings, {}, notes


def _empty_at_end(cells: list[str]) -> int:
    return next((count for count, cell in enumerate(reversed(cells)) if cell.strip()), 0)


def _with_points(cells: list[str]) -> list[str]:
    """A comma inside a cell is the decimal mark."""
    return [cell.replace(",", ".") for cell in cells] if "," in "".join(cells) else cells


@functools.lru_cache(maxsize=1000)
def tidy(cell: str) -> str:
    """NumPy writes the label 2 as `2.000000000000000000e+00`."""
    cell = cell.strip(" \t'\"\xa0\u200b")
    number = number_in(cell.replace(",", ".")) if re.search(r"[.,−]\d", cell) else None
    return str(int(number)) if number is not None and number.is_integer() else cell
