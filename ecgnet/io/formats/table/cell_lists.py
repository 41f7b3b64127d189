"""Tables with all of a recording's samples in one cell, and a row for each recording, as Withings exports them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import SAMPLE, budget_of
from ecgnet.io.formats.table.heading_units import unit_in
from ecgnet.io.formats.table.layout import split
from ecgnet.io.reading import with_notes
from ecgnet.io.source import LOWEST_FS, Lead, lead_of

_LIST = re.compile(r'"?\[([-+\d\s.,;eE]{600,})\]"?|"([-+\d\s.,;eE]{600,})"')
_RATE = re.compile(r"freq|rate|^fs$|hz", re.IGNORECASE)
_PLACE = "<samples>"  # stands for the list, which is too long for the csv module


def recognises(lines: Sequence[str]) -> bool:
    """Whether a cell in quotes or brackets holds hundreds of numbers."""
    return any(len(line) > 600 and _LIST.search(line) for line in lines[:20])


def read(file: str, lines: Iterable[str]) -> list[Lead]:
    """The first recording is the lead `ECG`. Later ones are named so that no model takes them for its other leads."""
    leads, heading, budget = list[Lead](), "", budget_of(file)
    for number, line in enumerate(lines, 1):
        budget.spend(8 * SAMPLE, "lines")
        if not (lists := list(_LIST.finditer(line))):
            heading = line if line.strip(" \t\n,;") and not leads else heading
            continue
        budget.spend(2 * SAMPLE * (len(line) + len(heading)), "lists of samples")
        found = max(lists, key=lambda each: len(each[0]))
        mark = max(",;\t", key=heading.count)
        cells = split(_LIST.sub("", line[: found.start()] + _PLACE + line[found.end() :]), mark)
        fields = dict(zip(split(heading, mark), cells, strict=False))
        try:
            samples = np.array(re.split(r"[\s,;]+", (found[1] or found[2]).strip(" ,;")), float)
        except ValueError as error:
            raise EcgnetError(f"{file}, line {number}: its list of samples is damaged. Export it again.") from error
        unit = next((unit_in(name) for name, cell in fields.items() if cell == _PLACE), None)
        if "wearposition" in fields:
            unit = "µV"  # as Withings defines it
        leads.append(lead_of(f"recording {len(leads) + 1}" if leads else "ECG", _rate(fields), samples, unit))
    if len(leads) > 1:
        note = f"The file holds {len(leads)} recordings. ECG is the first, and the lead 'recording 2' is the second."
        return with_notes(leads, [note])
    return leads


def _rate(fields: dict[str, str]) -> float | None:
    for name, cell in fields.items():
        is_rate = _RATE.search(name) and not re.search(r"heart|hr|pulse|bpm|herz|cardi", name, re.IGNORECASE)
        if is_rate and re.fullmatch(r"\d+(\.\d+)?", cell) and float(cell) >= LOWEST_FS:
            return float(cell)
    return None
