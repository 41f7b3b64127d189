"""The names and units of a table's columns, from the lines above its numbers. A person's name is never one."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecgnet.io.formats.table.heading_units import is_unit, seconds_per, unit_in, voltage
from ecgnet.io.formats.table.layout import Layout, is_value, split
from ecgnet.io.formats.table.sampling_rate import rate_of_interval, stated_rate
from ecgnet.signal.lead_names import names_ecg, other_signal

_PERSONAL = re.compile(
    r"name|patient|subject|birth|geburt|\bdob\b|\bnom[e]?\b|nombre|naam|na[mv]n|naissance|nacimiento|nascimento"
    r"|имя|фио|пациент|名前|氏名|姓名|이름",
    re.IGNORECASE,
)
_COLUMN_WORD = re.compile(r"time|zeit|temps|sec|sample|index|count|signal|value|volt|ampl|data", re.IGNORECASE)
_LEAD_WORDS = ("lead", "ableitung")


@dataclass(frozen=True)
class Header:
    """What the lines above a table state."""

    names: list[str]  # of each column, with its unit in brackets; empty where there is none
    fs: float | None
    lead: str | None = None  # from a field such as `Lead,Lead I`
    unit: str | None = None  # from a field such as `Unit,µV`
    skipped_rows: int = 0  # of numbers that are no samples


def read_header(above: Sequence[str], first_rows: Sequence[str], layout: Layout) -> Header:
    """From the lines above the numbers, and the first two lines of those."""
    above = [line for line in above if line.strip(' \t;,|"')]
    first = [layout.split(line) for line in first_rows]
    fs = stated_rate(above)
    if names := _biopac(above, layout):
        counts = [cell for cell in first[0] if cell]  # Its first row may give the length of each channel.
        return Header(names, fs, skipped_rows=int(all(cell.isdigit() and int(cell) > 100 for cell in counts)))
    names = _opensignals(above) or _labchart(above, layout, first[0])
    if not names:
        names, units = _headings(above, layout)
        fs = fs or _interval_as_unit(units)
        names = [_with_unit(name, unit) for name, unit in zip(names, [*units, *[""] * len(names)], strict=False)]
        if names and len(names) == len(first[0]) - 1 and _counts_rows(first):
            names = ["", *names]  # R writes no heading over its row numbers.
    fields = [[cell for cell in split(line.lstrip("#% "), mark) if cell] for line in above for mark in ",;\t:="]
    pairs = [cells for cells in fields if len(cells) == 2 and not is_unit(cells[0])]
    units = list({unit for key, value in pairs if (unit := voltage(value)) and key not in names})
    return Header(names, fs, _lead_field(pairs), units[0] if len(units) == 1 else None)


def _headings(above: Sequence[str], layout: Layout) -> tuple[list[str], list[str]]:
    """The row of names and the row of units, where the table has them."""
    rows: list[list[str]] = []
    for line in reversed(above[-4:]):
        if re.fullmatch(r"[-=_+|*\s,;]+", line):
            continue
        cells = _cells(line, layout)
        if not layout.columns - 1 <= len(cells) <= layout.columns + 8 or (rows and len(cells) < len(rows[0]) - 1):
            break
        rows.append(cells)
    units = rows.pop(0) if len(rows) > 1 and _are_units(rows[0]) and not _is_field(rows[1], layout) else []
    if units:  # Between the two may stand a row that is the same for many columns, such as CAL or RAW.
        rows = [cells for cells in rows if len(set(filter(None, cells))) == len(list(filter(None, cells)))] or rows
    if not rows or _is_field(rows[0], layout) or (len(above) > 1 and above[-1] == above[-2] and len(set(above)) > 2):
        return [], []
    return rows[0], units


def _cells(line: str, layout: Layout) -> list[str]:
    line = line.lstrip("#% ")
    if layout.delimiter == " ":  # A unit in brackets belongs to the name before it.
        cells = [cell.replace("\0", " ") for cell in layout.split(re.sub(r" (?=[(\[])", "\0", line))]
        return cells if len(cells) >= layout.columns else cells[:0]
    return layout.split(line)


def _are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return bool(filled) and (2 * sum(map(is_unit, filled)) > len(filled) or any(map(voltage, filled[1:])))


def _is_field(cells: Sequence[str], layout: Layout) -> bool:
    """Whether a line is a title or a field such as `Name,Ada`, and so no row of headings."""
    filled = [cell for cell in cells if cell]
    if not any(re.search(r"\w", cell) for cell in filled) or filled[0].casefold().startswith("sep="):
        return True
    if len(filled) <= 2 and (_PERSONAL.search(filled[0]) or stated_rate([" ".join(filled)])):
        return not (len(cells) == layout.columns and 0 not in layout.numeric)  # A column of names has no numbers.
    if len(filled) == 1:
        words = [word for word in filled[0].split() if word.isalpha() and not (names_ecg(word) or is_unit(word))]
        is_title = len(words) > 1 and not unit_in(filled[0])
        return is_title or bool(re.search(r"[,;:=\t!`]", filled[0])) or (len(layout.numeric) > 1 and bool(cells[0]))
    if layout.delimiter == " " and all(cell.isalpha() and cell.istitle() for cell in filled):  # such as a person's name
        return not any(_COLUMN_WORD.match(cell) or names_ecg(cell) or other_signal(cell) for cell in filled)
    if len(layout.numeric) == 1 and (any(map(voltage, filled[1:])) or _lead_field([filled[:2], filled[1::-1]])):
        return True
    return len(cells) > layout.columns and (layout.columns == 1 or layout.delimiter == " " or any(map(is_value, cells)))


def _with_unit(name: str, unit: str) -> str:
    unit = unit[1:-1] if unit[:1] in "([" else unit
    return name if unit in ("", "-", "no_units") else f"{name} ({unit})".lstrip()


def _interval_as_unit(units: Sequence[str]) -> float | None:
    """PhysioNet's exports give their counter a unit such as `0.004 sec`."""
    found = re.fullmatch(r"(\d*\.\d*[1-9]\d*|[1-9]\d*) ?(\D+)", units[0].strip("()")) if units else None
    unit = seconds_per(found[2]) if found else None
    return rate_of_interval(float(found[1]) * unit) if found and unit else None


def _counts_rows(first: Sequence[Sequence[str]]) -> bool:
    return bool(first[0][-1]) and [cells[0] for cells in first if cells] in (["0", "1"], ["1", "2"])


def _lead_field(pairs: Sequence[Sequence[str]]) -> str | None:
    """In any language, the value repeats the field's name and adds a numeral: `Dérivation,Dérivation I`."""
    for key, value in pairs:
        if key.casefold() in _LEAD_WORDS and not is_unit(value):
            return value
        numeral = value.casefold().replace(key.casefold(), "").strip()
        if numeral in ("i", "ii", "iii") and key.casefold() in value.casefold():
            return f"Lead {numeral.upper()}"
    return None


def _opensignals(above: Sequence[str]) -> list[str]:
    """OpenSignals lists each device's columns in a line of JSON, and the sensors on the last of them."""
    line = next((line for line in above if re.match(r"#\s*\{.*\"column\"", line)), "{}")
    names = []
    try:
        for device in sorted(json.loads(line.lstrip("# ")).values(), key=lambda each: each.get("position", 0)):
            sensors = dict(zip(reversed(device["column"]), reversed(device.get("sensor", ())), strict=False))
            for column in device["column"]:
                sensor = re.sub(r"BIT\w*$", "", sensors.get(column, "RAW"))  # BITalino's ECG sensor is ECGBIT.
                names.append(str(column) if sensor == "RAW" else f"{column} ({sensor})")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []
    return names


def _labchart(above: Sequence[str], layout: Layout, first_row: Sequence[str]) -> list[str]:
    """LabChart gives a line to each property of its channels. The columns before the channels are times."""
    fields = {cells[0]: cells[1:] for line in above if (cells := split(line.rstrip("\t"), "\t"))}
    titles = fields.get("ChannelTitle=", [])
    ranges = [unit_in(text) or voltage(text.rpartition(" ")[2]) or "" for text in fields.get("Range=", [])]
    units = [*fields.get("UnitName=", []), *[""] * len(titles)]
    ranges += [""] * len(titles)
    names = [_with_unit(title, units[i].strip("*") or ranges[i]) for i, title in enumerate(titles)]
    columns = sum(not cell.startswith("#") for cell in first_row if cell)
    return ["time (s)"] * (columns - len(names)) + names if names else []


def _biopac(above: Sequence[str], layout: Layout) -> list[str]:
    """AcqKnowledge writes `2 channels`, then a line for each channel's name and unit, then `min CH1 CH2`."""
    lines = [line.strip(' \t,;"') for line in above]
    for index, line in enumerate(lines):
        if not re.fullmatch(r"\d{1,2} channels?", line):
            continue
        count = int(line.split()[0])
        end = next(
            (i for i in range(index, len(lines)) if re.search(r"(^|[\t,;])CH\d+$", lines[i]) and i > index + count), 0
        )
        listed = lines[index + 1 : end or index + 1 + 2 * count]
        if len(listed) != 2 * count:
            return []
        times = [cell for cell in layout.split(lines[end]) if cell][:-count] if end else []
        channels = [_with_unit(name, unit) for name, unit in zip(listed[::2], listed[1::2], strict=True)]
        times = [f"time ({unit})" for unit in times] or ["time"] * (len(layout.numeric) - count)
        return times + channels
    return []
