"""Finds the signals, their names and their sampling rate among the named arrays of a MATLAB or NumPy file."""

import re
from collections.abc import Mapping

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.formats.table.heading_units import seconds_per
from ecgnet.io.formats.table.sampling_rate import rate_of_interval
from ecgnet.io.formats.table.time_columns import sort_columns
from ecgnet.io.source import MOST_LEADS, Lead
from ecgnet.signal.lead_names import names_ecg

_RATE = r"(ecg)?(fs|sf|sr|s?freq(uency)?|s?rate|hz|f?sampl?(e|ing)?(rate|freq(uency)?)|fsamp\w*)(hz|ecg)?"
_NAMES = r"(lead|channel|chan|ch|sig|signal)(s|names?|labels?)|labels|titles|columns"
_MOST_TEXTS = 10_000  # More are the labels of beats or samples, and not of leads.
_OTHER_TOPICS = re.compile(r"label|ann|peak|qrs|rr\b|mask|target|^y$", re.IGNORECASE)


def leads_of_variables(file: str, variables: Mapping[str, np.ndarray]) -> list[Lead]:
    """The arrays as long as the longest, or as one named like an ECG, are the columns of a table."""
    arrays = {name: array.squeeze() for name, array in variables.items() if array.dtype.kind in "iuf"}
    signals = {name: array for name, array in arrays.items() if _is_signal(array) and not _OTHER_TOPICS.search(name)}
    if not signals:
        raise EcgnetError(
            f"{file} holds no signal. It needs an array of real numbers, with one axis for time "
            f"and at most one for up to {MOST_LEADS} leads."
        )
    named = [array for name, array in signals.items() if names_ecg(name.rpartition(".")[2]) and array.size > 200]
    length = max(max(array.shape) for array in named or signals.values())
    signals = {name: array for name, array in signals.items() if max(array.shape) == length}
    budget_of(file).spend(10 * OBJECT * sum(array.size // length for array in signals.values()), "channels")
    listed_names, listed_units = _texts(variables, _NAMES), _texts(variables, "(sig|signal|ecg)?units?")
    names, columns, units = [], [], list[str | None]()
    for name, array in signals.items():
        rows = np.atleast_2d(array if array.shape[-1] == length else array.T)
        is_only = len(rows) > 1 or len(signals) == 1
        if len(listed_names) == len(rows) and is_only:
            names += listed_names
        elif len(rows) == 1:
            names.append(name.rpartition(".")[2] or "1")
        else:
            names += [f"{name} {number}" if len(signals) > 1 else str(number) for number in range(1, len(rows) + 1)]
        units += (
            listed_units if len(listed_units) == len(rows) else [listed_units[0] if listed_units else None] * len(rows)
        )
        columns += list(rows)
    if len(listed_units) > 1 and len(listed_units) != len(columns):
        units = [None] * len(columns)
    return sort_columns(file, names, columns, _rate(variables, arrays)).leads(names, columns, units)


def _is_signal(array: np.ndarray) -> bool:
    return array.size > 1 and (array.ndim == 1 or (array.ndim == 2 and min(array.shape) <= MOST_LEADS))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2].casefold())


def _texts(variables: Mapping[str, np.ndarray], pattern: str) -> list[str]:
    for name, array in variables.items():
        if array.dtype.kind in "US" and array.size <= _MOST_TEXTS and re.fullmatch(pattern, _key(name)):
            return [(text.decode("latin-1") if isinstance(text, bytes) else str(text)).strip() for text in array.flat]
    return []


def _rate(variables: Mapping[str, np.ndarray], arrays: Mapping[str, np.ndarray]) -> float | None:
    """From a variable such as `fs`, or an interval such as `dt`, or Biopac's `isi` with its `isi_units`."""
    numbers = {
        _key(name): float(array.flat[0])
        for name, array in arrays.items()
        if 0 < array.size <= MOST_LEADS and array.min() == array.max() and 0 < array.flat[0] < np.inf
    }
    rates = {key: value for key, value in numbers.items() if re.fullmatch(_RATE, key)}
    if rates:
        vague = ("rate", "freq", "frequency", "hz")  # which may also be the heart's or the mains'
        key = min(rates, key=lambda key: ("ecg" not in key, key in vague))
        return rates[key] if key not in vague or rates[key] >= 100 else None
    if "isi" in numbers and (unit := seconds_per("".join(_texts(variables, "isiunits")))):
        return rate_of_interval(numbers["isi"] * unit)
    interval = numbers.get("dt") or numbers.get("ts")
    return rate_of_interval(interval) if interval and interval < 0.025 else None
