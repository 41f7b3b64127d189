"""A user's file, opened but not yet read, so that a long one can be taken in pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ecgnet.errors import EcgnetError, some
from ecgnet.io.lead_names import lead_key, names_ecg
from ecgnet.io.recording import Recording

LOWEST_FS, HIGHEST_FS = 40, 20_000
LONGEST_DAYS = 31
MOST_LEADS = 64
_USUAL_LEADS = ("i", "ii", "mlii")


@dataclass(frozen=True)
class Lead:
    """One channel of a file. `read(start, stop)` gives its samples."""

    name: str
    fs: float | None  # None when the file does not say
    length: int
    read: Callable[[int, int], np.ndarray]
    unit: str | None = None  # of the samples, as the file spells it; None when it does not say


def lead_of(name: str, fs: float | None, samples: np.ndarray, unit: str | None = None) -> Lead:
    """A lead whose samples `(time,)` are in memory."""
    return Lead(name, fs, len(samples), lambda start, stop: samples[start:stop], unit)


def leads_of_array(name: str, array: np.ndarray) -> list[Lead]:
    """Time is the longer axis, and leads are named by their number, from 1."""
    array = np.atleast_2d(array.squeeze())
    if array.ndim != 2 or array.dtype.kind not in "iuf" or min(array.shape) > MOST_LEADS or not array.size:
        raise EcgnetError(
            f"{name} has the shape {array.shape} and type {array.dtype}. "
            f"It must be real numbers, with one axis for time and at most one for up to {MOST_LEADS} leads."
        )
    rows = array if array.shape[0] <= array.shape[1] else array.T
    return [lead_of(str(number), None, row) for number, row in enumerate(rows, 1)]


def check_limits(name: str, fs: float, length: float) -> None:
    """Refuses a rate or a length that no ECG has."""
    if not LOWEST_FS <= fs <= HIGHEST_FS:
        raise EcgnetError(f"{name}: a rate of {fs:g} Hz is outside {LOWEST_FS} to {HIGHEST_FS} Hz. Check the rate.")
    if (days := length / fs / 86_400) > LONGEST_DAYS:
        raise EcgnetError(f"{name} spans {days:,.0f} days, and the limit is {LONGEST_DAYS}. Split it up.")


@dataclass(frozen=True)
class Source:
    """The chosen leads of a recording."""

    name: str
    leads: Sequence[Lead]
    fs: float
    notes: tuple[str, ...] = ()

    @property
    def length(self) -> int:
        return min(lead.length for lead in self.leads)

    def read(self, start: int = 0, stop: int | None = None) -> Recording:
        signal = np.array([lead.read(start, self.length if stop is None else stop) for lead in self.leads], float)
        names, units = tuple(lead.name for lead in self.leads), tuple(lead.unit for lead in self.leads)
        return Recording(self.name, signal, self.fs, names, units)


def choose(
    name: str,
    leads: Sequence[Lead],
    asked: Sequence[str],
    fs: float | None,
    count: int = 1,
    trained_on: Sequence[str] = (),
    fs_setting: str = "--fs",
) -> Source:
    """The leads asked for; or else those trained on, then I, II, any named ECG, and the first."""
    by_key = {lead_key(lead.name): lead for lead in reversed(leads)} | {lead.name: lead for lead in reversed(leads)}
    names, notes = some((lead.name for lead in leads), 16), []
    chosen = []
    for wanted in asked:
        if not (found := by_key.get(wanted) or by_key.get(lead_key(wanted))):
            raise EcgnetError(f"{name} has no lead {wanted}. Choose among: {names}.")
        chosen.append(found)
    if not asked:
        order = [lead_key(name) for name in trained_on]
        if count == 1:
            order += _USUAL_LEADS
        ranks = [order.index(key) if (key := lead_key(lead.name)) in order else len(order) for lead in leads]
        ranked = sorted(zip(ranks, leads, strict=True), key=lambda pair: (pair[0], not names_ecg(pair[1].name)))
        chosen = [lead for _, lead in ranked[:count]]
        if len(leads) > count:
            notes.append(f"Leads in the file: {names}.")
    if len(chosen) != count:
        raise EcgnetError(f"{name}: the model takes {count} lead(s), not {len(chosen)}. The file has: {names}.")
    if len({lead.fs for lead in chosen}) > 1:
        raise EcgnetError(f"{name}: the chosen leads differ in their rates. Choose others among: {names}.")
    rate = chosen[0].fs or fs
    if rate is None:
        raise EcgnetError(f"{name} does not state its sampling rate. Give it in hertz with {fs_setting}.")
    if fs and abs(rate / fs - 1) > 1e-3:
        notes.append(f"The file's own rate, {rate:g} Hz, is used, and not {fs:g} Hz.")
    check_limits(name, rate, chosen[0].length)
    return Source(name, chosen, rate, tuple(notes))


def distinct(names: Sequence[str]) -> list[str]:
    """The names of leads, with its number after one that repeats an earlier one."""
    return [f"{name} ({number})" if name in names[: number - 1] else name for number, name in enumerate(names, 1)]


def ecg_leads(names: Sequence[str]) -> list[int]:
    """The indices of the leads whose names say ECG, or else of all, with MLII first."""
    chosen = [index for index, name in enumerate(names) if names_ecg(name)] or range(len(names))
    return sorted(chosen, key=lambda index: lead_key(names[index]) != "mlii")
