"""Tells a table's time and counter columns from its signals, and takes the sampling rate and gaps from them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.formats.table.heading_units import seconds_per, unit_in
from ecgnet.io.formats.table.stamps import Timing, timing
from ecgnet.io.reading import with_gaps
from ecgnet.io.source import HIGHEST_FS, LOWEST_FS, Lead, check_limits, distinct, lead_of
from ecgnet.signal.lead_names import names_ecg

if TYPE_CHECKING:
    import pandas as pd

_TIME = re.compile(
    r"time|zeit|temps|tiempo|elapsed|время|时间|時間|^(t|s|ms|min|secs?|seconds|millis\w*)(\b|_)", re.IGNORECASE
)
_COUNTER = re.compile(r"sample|index|count|seq|packet|frame|^(n|nr|no|id|#)\b", re.IGNORECASE)
_USUAL_FS = 50, 2100  # An unstated unit smaller than seconds must give a sampling rate in this range.
_JUDGED_ROWS = 200_000
_CLOCK_FIELDS = r"(?:^|[\sT])(?:(\d+):)?(\d+):(\d\d)(?:[.:](\d+))?(?: ?([AaPp])\.?[Mm]\.?)?(?:$|\s)"


@dataclass(frozen=True)
class Columns:
    """Which columns are signals, and their timing. `lost[i]` samples are missing before the row `before[i]`."""

    signals: list[int]
    fs: float | None
    before: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    lost: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    empty_rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))  # not counted in `before`

    def lead(self, name: str, samples: np.ndarray, unit: str | None = None) -> Lead:
        """The lead of one of the `signals`, from its column `(rows,)`."""
        if len(self.empty_rows):
            samples = np.delete(samples, self.empty_rows)
        return with_gaps(lead_of(name, self.fs, samples, unit or unit_in(name)), self.before, self.lost)

    def leads(self, names: Sequence[str], columns: Sequence[np.ndarray], units: Sequence[str | None]) -> list[Lead]:
        """The leads of all the `signals`, given a name and a unit for each column."""
        unique = distinct([names[index] for index in self.signals])
        return [self.lead(name, columns[index], units[index]) for name, index in zip(unique, self.signals, strict=True)]


def clock_seconds(text: "pd.Series") -> "pd.Series":
    """Seconds from times of day, with or without dates. NaN where a cell is neither."""
    import pandas as pd

    text = text.str.strip("[]").str.replace(",", ".")
    if 2 * text.iloc[:100].str.match(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?!:)").sum() > (text.iloc[:100] != "").sum():
        moments = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
        return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    # Other dates are left unread, since 01/02 may be in either month. Midnight is found by the clock's return.
    fields = text.str.extract(_CLOCK_FIELDS)
    hours, minutes, whole = (fields[index].astype(float) for index in range(3))
    hours = hours.where(fields[4].isna(), hours % 12 + 12 * fields[4].isin(["P", "p"]))
    return hours.fillna(0) * 3600 + minutes * 60 + whole + ("0." + fields[3].fillna("0").astype(str)).astype(float)


def separate(
    file: str, names: Sequence[str], columns: Sequence[np.ndarray | None], stated_fs: float | None
) -> tuple[list[tuple[str, np.ndarray]], float | None]:
    """The named signals and their sampling rate. Where time jumps, the signals get NaN."""
    found, names = sort_columns(file, names, columns, stated_fs), [*names, *[""] * len(columns)]
    leads = [found.lead(names[index], np.asarray(columns[index])) for index in found.signals]
    return [(lead.name, lead.read(0, lead.length)) for lead in leads], found.fs


def sort_columns(
    file: str,
    names: Sequence[str],
    columns: Sequence[np.ndarray | None],
    stated_fs: float | None,
    clocks: Sequence[int] = (),
) -> Columns:
    """Each column is `(rows,)`, or None for text. `clocks` are those that were written as times of day."""
    names = [*names, *[""] * len(columns)]
    present = {index: values for index, values in enumerate(columns) if values is not None}
    kinds = {
        index: "time" if index in clocks else _kind(names[index], values, alone=len(columns) == 1)
        for index, values in present.items()
    }
    signals = [index for index, kind in kinds.items() if kind == "signal"]
    signals = _without_sparse(signals, present) or [index for index, kind in kinds.items() if kind == "ramp"]
    if not signals:
        raise EcgnetError(f"{file} has times or counters, but no signal. Add a column of samples.")

    found, refusal = [], None
    for index in (index for index, kind in kinds.items() if kind == "time"):
        times = np.asarray(present[index], float)
        empty = np.flatnonzero(np.isnan(times))  # A row with no time and no sample is a remark, and no time passes.
        for signal in signals:
            empty = empty[np.isnan(present[signal][empty])]
        times = np.delete(times, empty) if len(empty) else times
        try:
            stamps = timing(file, _past_midnight(times) if index in clocks else times)
            unit = 1.0 if index in clocks else seconds_per(names[index])
            if stamps and (fs := _rate(file, stamps, unit, stated_fs)):
                check_limits(file, fs, len(times) + stamps.lost.sum())
                found.append((stamps.jitter, Columns(signals, fs, stamps.before, stamps.lost, empty)))
        except EcgnetError as error:
            refusal = refusal or error
    if found:
        return min(found, key=lambda pair: pair[0])[1]  # A device's own clock is steadier than the phone's.
    if refusal:
        raise refusal
    for index, kind in kinds.items():
        if kind != "signal" and index not in signals and (gaps := _counted_gaps(present[index])):
            return Columns(signals, stated_fs, *gaps)
    return Columns(signals, stated_fs)


def _kind(name: str, values: np.ndarray, alone: bool) -> str:
    """`time`, `counter`, `ramp` for a counter that starts again and again, or `signal`."""
    start = np.asarray(values[:_JUDGED_ROWS], float)
    steps = np.diff(start[np.isfinite(start)])
    ups, downs = np.sum(steps > 0), np.sum(steps < 0)
    if alone:
        return "time" if (_TIME.search(name) or (_COUNTER.search(name) and ups > 2)) and not downs else "signal"
    is_voltage = (unit_in(name) or "").lower().endswith("v") or (names_ecg(name) and downs > 0.34 * ups)
    if _TIME.search(name) and not is_voltage:
        return "time"
    if ups < 3 or downs > 0.34 * ups:
        return "signal"
    step = np.median(steps[steps > 0])
    if downs <= 0.01 * ups or (downs <= 0.1 * ups and steps.sum() > 0.8 * np.abs(steps).sum()):
        return "counter" if _COUNTER.search(name) and not seconds_per(name) else "time"
    return "ramp" if np.mean(np.isclose(steps[steps != 0], step)) > 0.7 and -steps.min() > 2 * step else "signal"


def _without_sparse(signals: list[int], columns: dict[int, np.ndarray]) -> list[int]:
    """Leaves out columns such as a heart rate or a marker, which few rows fill."""
    filled = [np.count_nonzero(np.isfinite(columns[index][:: 1 + len(columns[index]) // 999_983])) for index in signals]
    return [index for index, count in zip(signals, filled, strict=True) if 20 * count >= max(filled)]


def _past_midnight(times: np.ndarray) -> np.ndarray:
    """Counts on where a clock of 24 hours, 12 hours or 60 minutes starts again."""
    known = np.flatnonzero(np.isfinite(times))
    falls, added = -np.diff(times[known]), np.zeros(len(times))
    for period in (86_400, 43_200, 3600):
        added[known[1:][(falls > 0.95 * period) & (falls <= period)]] = period
    return times + added.cumsum()


def _rate(file: str, stamps: Timing, unit: float | None, stated_fs: float | None) -> float | None:
    """The sampling rate in hertz. An unstated time unit is inferred from it, and steps of 1 may be a sample count."""
    if unit is None and abs(stamps.step - 1) < 1e-3:
        return stated_fs
    choices = [(unit or 1.0, LOWEST_FS, HIGHEST_FS)]
    if unit is None:
        choices += [(small, *_USUAL_FS) for small in (1e-3, 1e-6, 1e-9)]
    fs = next((rate for each, low, high in choices if low <= (rate := 1 / (stamps.step * each)) <= high), None)
    if stated_fs is None or fs is None:
        if fs and abs(fs / round(fs) - 1) < min(3e-3, max(1e-4, stamps.error)):
            return float(round(fs))
        return fs or stated_fs
    if abs(fs / stated_fs - 1) <= max(0.01 if stamps.jitter < 1 else 0.05, 2 * stamps.error):
        return stated_fs
    if unit is None and stamps.step > 1:
        return None  # The column counts ticks of some clock.
    raise EcgnetError(f"{file} states {stated_fs:g} Hz, but its times give {fs:g} Hz. Remove the wrong one.")


def _counted_gaps(counter: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The samples that a counter skips. It may start again at a power of two, as one of few bits does."""
    start = np.asarray(counter[:_JUDGED_ROWS], float)
    if np.mean(np.diff(start) == 1) < 0.7:
        return None
    period, steps = np.nanmax(counter) + 1.0, np.diff(np.asarray(counter, float))
    if np.nanmin(counter) == 0 and np.log2(period) % 1 == 0:
        steps %= period
    before = np.flatnonzero(steps > 1)
    lost = np.round(steps[before] - 1)
    return (before + 1, lost) if 0 < lost.sum() < len(counter) else None
