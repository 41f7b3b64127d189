"""What every reader of rows gives."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.labels.columns import Columns
from ecgnet.io.labels.headings import plain, record_rank
from ecgnet.io.signals import record_name
from ecgnet.io.source import MOST_LEADS
from ecgnet.signal.arrays import runs_of

FEWEST_SAMPLES = 16  # in a row
_SHORTEST_PADDING = 3  # samples
_RATE = re.compile(r"(fs|sr|sfreq|srate|sampl(e|ing)(rate|freq(uency)?))(hz)?")
_SPLIT = re.compile(r"(?<![a-z])(train(?:ing)?|val(?:id(?:ation)?)?|dev|test(?:ing)?)(?![a-z])")


class NoRows(EcgnetError):
    """A file holds something other than rows of signals."""


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file's layout."""

    variable: str | None = None  # the array or column that holds the signals
    labels: Sequence[str] = ()  # the headings or numbers of the columns with labels
    columns: Sequence[str] = ()  # those of other columns that are no samples

    @classmethod
    def of(cls, variable: str | None, columns: Columns) -> Self:
        """From `data.variable` and `data.columns`."""
        labels = [columns.label] if isinstance(columns.label, str) else columns.label or []
        return cls(variable, labels, [name for name in (columns.record, columns.patient, columns.split) if name])


@dataclass(frozen=True)
class RowFile:
    """The rows of one file, or of one array in it. `read(row)` gives `(leads, time)`, and is fastest in order."""

    path: Path
    count: int
    read: Callable[[int], np.ndarray]
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # a value for each row, by heading
    facts: Mapping[str, Any] = field(default_factory=dict)  # what holds for all rows, such as `fs` or `units`
    leads: Sequence[str] = ()  # their names, if the file states them
    part: str = ""  # the array's name, in a file with one for each split
    notes: Sequence[str] = ()

    @property
    def name(self) -> str:
        """The file's name without its suffix, and then its `part`."""
        stem = Path(record_name(self.path.name)).stem if self.path.suffix == ".gz" else self.path.stem
        return f"{stem}/{self.part}" if self.part else stem

    def rates(self) -> list[float | None]:
        """The sampling rate that the file states for each row."""
        for heading, values in self.columns.items():
            if names_rate(heading):
                return [_rate(value) for value in values]
        stated = (_rate(value) for key, value in self.facts.items() if names_rate(key))
        return [next(stated, None)] * self.count

    def lead_names(self, count: int) -> list[str]:
        """For a row of this many leads: the names that the file states, or else their numbers from 1."""
        return list(self.leads) if len(self.leads) == count else [str(number + 1) for number in range(count)]

    @property
    def unit(self) -> str | None:
        """The unit of the samples, as the file spells it."""
        unit = self.facts.get("units", self.facts.get("unit"))
        return unit if isinstance(unit, str) else None


def names_rate(heading: str) -> bool:
    """Whether a column or an attribute of this name holds the sampling rate."""
    return bool(_RATE.fullmatch(plain(heading.rpartition(".")[2])))


def _rate(value: Any) -> float | None:
    try:
        return float(value) if float(value) > 0 else None
    except (TypeError, ValueError):
        return None


def split_in(name: str) -> tuple[str, str, str]:
    """What stands before a word such as `train` in a name, that word, and what follows. All are in lower case."""
    spaced = re.sub(r"(?<=[A-Za-z])(?=Train|Test|Val)|(?<=^[XYxy])(?=train|test|val)", "_", name).casefold()
    found = list(_SPLIT.finditer(spaced))
    return (spaced[: found[-1].start()], found[-1][0], spaced[found[-1].end() :]) if found else (spaced, "", "")


def id_column(rows: RowFile, chosen: str | None = None) -> str | None:
    """The heading of the column that names the rows: `chosen`, or else the best one in which nearly all differ."""
    if chosen in rows.columns:
        return chosen
    headed = sorted((rank, heading) for heading in rows.columns if (rank := record_rank(heading)) is not None)
    return next((name for _, name in headed if len(set(map(str, rows.columns[name]))) > 0.9 * rows.count), None)


def record_names(rows: RowFile, chosen: str | None = None) -> list[str]:
    """Each row's id. Where it has none, or that of an earlier row, it gets the file's name and its number from 0."""
    heading, file = id_column(rows, chosen), rows.name
    names: dict[str, None] = {}
    for row, value in enumerate(rows.columns[heading] if heading else [None] * rows.count):
        name = "" if value is None else str(value).strip()
        names[name if name and name not in names else f"{file}:{row}"] = None
    if len(names) < rows.count:
        return [f"{file}:{row}" for row in range(rows.count)]
    return list(names)


def time_last(path: Path, values: np.ndarray) -> np.ndarray:
    """One row as `(leads, time)`. Time is its longer axis."""
    signal = np.atleast_2d(np.asarray(values, float))
    if signal.ndim != 2 or min(signal.shape) > MOST_LEADS:
        raise EcgnetError(f"{path} has a row of the shape {signal.shape}. Give each up to {MOST_LEADS} leads.")
    return signal.T if len(signal) > signal.shape[1] > 0 else signal


def without_padding(signal: np.ndarray, zeros: bool = True) -> np.ndarray:
    """`(leads, time)` without the NaN at either end, and with `zeros` without the zeros that fill the row there.

    A signal may itself rest at zero for a moment. Padding is over twice as long as any such rest inside the row.
    """
    if np.isnan(signal[:, :1]).all() or np.isnan(signal[:, -1:]).all():
        present = np.flatnonzero(~np.isnan(signal).all(axis=0))
        signal = signal[:, present[0] : present[-1] + 1] if len(present) else signal[:, :0]
    if not zeros or (signal[:, :_SHORTEST_PADDING].any() and signal[:, -_SHORTEST_PADDING:].any()):
        return signal
    is_zero = np.asarray(~signal.any(axis=0))
    if is_zero.all():
        return signal[:, :0]
    before, after = int(is_zero.argmin()), int(is_zero[::-1].argmin())
    rests = runs_of(is_zero[before : len(is_zero) - after])
    shortest = max(_SHORTEST_PADDING, 2 * int((rests[:, 1] - rests[:, 0]).max(initial=0)) + 1)
    return signal[:, before * (before >= shortest) : len(is_zero) - after * (after >= shortest)]


def unfit(signal: np.ndarray) -> str | None:
    """Why a row `(leads, time)` without its padding is no recording, such as `empty`. None if it is one."""
    if not signal.size:
        return "empty"
    if signal.shape[1] < FEWEST_SAMPLES:
        return f"shorter than {FEWEST_SAMPLES} samples"
    return "flat" if (signal == signal[:, :1]).all() else None


def spend_on_rows(path: Path, count: int) -> None:
    """Each row is read, filtered and named alone, however short it is."""
    budget_of(path).spend(10 * OBJECT * count, "rows")


class Scratch:
    """A temporary file, which lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="ecgnet-"), "rows")
        weakref.finalize(self, shutil.rmtree, self.path.parent, ignore_errors=True)
