"""MATLAB files of every version, with the `.info` file that PhysioNet's exports come with."""

import re
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, SAMPLE, Budget, budget_of, one_budget
from ecgnet.io.formats.hdf5 import stored_datasets
from ecgnet.io.formats.matlab_cost import spend_on_variables
from ecgnet.io.formats.table.sampling_rate import stated_rate
from ecgnet.io.formats.variables import leads_of_variables
from ecgnet.io.reading import import_extra, readable_as, with_gaps
from ecgnet.io.source import Lead, distinct, lead_of
from ecgnet.io.text import read_text

_INVALID_SAMPLE = -32768


def recognises(head: bytes) -> bool:
    """Version 4 has no mark, but begins with a type, two sizes, a flag and the length of a name."""
    return (head.startswith(b"MATLAB ") and head[126:128] in (b"IM", b"MI")) or _is_version_4(head)


def read(path: Path) -> list[Lead]:
    """Fields of structures count as variables."""
    with path.open("rb") as file:
        head = file.read(128)
    with one_budget(path), readable_as("MATLAB", path), warnings.catch_warnings(action="ignore"):
        variables = _from_hdf5(path) if head.startswith(b"MATLAB 7.3") else _from_scipy(path)
        info = path.with_suffix(".info")
        if "val" in variables and info.is_file() and (leads := _physionet(variables["val"], read_text(info))):
            return leads
        if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
            return _labchart(path, variables)
    return leads_of_variables(str(path), variables)


def _is_version_4(head: bytes) -> bool:
    if len(head) < 22:
        return False
    kind, rows, columns, is_complex, letters = struct.unpack_from("<5i", head)
    is_named = 1 < letters < 64 and re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + letters])
    return bool(0 <= kind <= 52 and min(rows, columns) >= 0 and is_complex in (0, 1) and is_named)


def _from_scipy(path: Path) -> dict[str, np.ndarray]:
    from scipy.io import loadmat

    spend_on_variables(path)
    with path.open("rb") as file:
        content = loadmat(file, simplify_cells=True)
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    return dict(_flattened("", variables, budget_of(path)))


def _flattened(name: str, value: Any, budget: Budget) -> Iterator[tuple[str, np.ndarray]]:
    budget.spend(SAMPLE * len(name), "variables")
    if isinstance(value, dict):
        for key, field in value.items():
            yield from _flattened(f"{name}.{key}".lstrip("."), field, budget)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        cells = list(value.flat if isinstance(value, np.ndarray) else value)
        if all(isinstance(cell, str) for cell in cells):
            budget.spend_on_array((len(cells), max(map(len, cells), default=0)))  # Each is padded to the longest.
            yield name, np.array(cells, str)
        else:
            for number, cell in enumerate(cells, 1):
                yield from _flattened(f"{name} {number}", cell, budget)
    else:
        yield name, np.asarray(value)


def _from_hdf5(path: Path) -> dict[str, np.ndarray]:
    h5py = import_extra("h5py", "matlab", "MATLAB 7.3", path)
    variables = {}
    with h5py.File(path, "r") as file:
        for name, item in stored_datasets(h5py, file, budget_of(path)).items():
            if item.attrs.get("MATLAB_class") == b"char":
                variables[name] = np.array(["".join(map(chr, row)) for row in np.atleast_2d(item[()].T)])
            elif not name.startswith("#"):
                variables[name] = np.asarray(item[()])
    return variables


def _physionet(counts: np.ndarray, info: str) -> list[Lead]:
    """The `.info` file has the sampling rate, and for each signal its number, name, gain, baseline and unit."""
    rows = re.findall(r"^\d+\t([^\t]+)\t([-\d.e+]+)\t(-?\d+)\t([^\t\n]*)", info, re.MULTILINE)
    counts, fs = np.atleast_2d(counts), stated_rate(info.splitlines())
    if len(rows) != len(counts):
        return []
    leads = []
    for name, (_, gain, baseline, unit), row in zip(distinct([row[0] for row in rows]), rows, counts, strict=True):
        samples = np.where(row == _INVALID_SAMPLE, np.nan, (row - float(baseline)) / (float(gain) or 1))
        leads.append(lead_of(name, fs, samples, unit.strip() or None if float(gain) else None))
    return leads


def _labchart(path: Path, variables: dict[str, np.ndarray]) -> list[Lead]:
    """LabChart joins all channels and blocks into one array. A channel's blocks get 2 s of missing samples between."""
    budget = budget_of(path)
    budget.spend(OBJECT * sum(variables[key].size for key in ("titles", "unittext") if key in variables), "channels")
    titles = [str(title).strip() for title in variables["titles"].flat]
    starts, ends, rates = (variables[key].reshape(len(titles), -1) for key in ("datastart", "dataend", "samplerate"))
    unit_names = [str(unit).strip() for unit in variables.get("unittext", np.empty(0)).flat]
    unit_numbers = variables.get("unittextmap", np.zeros(starts.shape)).reshape(starts.shape)
    leads = []
    for row, name in enumerate(distinct(titles)):
        if not len(blocks := np.flatnonzero(starts[row] > 0)):
            continue
        fs, unit = float(rates[row, blocks[0]]), int(unit_numbers[row, blocks[0]])
        if not 0 < fs < np.inf:
            raise EcgnetError(f"{path} states a sampling rate of {fs:g} Hz. Export it again.")
        if (rates[row, blocks] != fs).any():
            raise EcgnetError(f"{path} has blocks of different sampling rates. Export one block at a time.")
        parts = []
        for block in blocks:
            parts.append(variables["data"][int(starts[row, block]) - 1 : int(ends[row, block])])
            budget.spend(OBJECT + SAMPLE * parts[-1].size, "blocks")  # They may all name the same samples.
        lead = lead_of(name, fs, np.concatenate(parts), unit_names[unit - 1] if unit > 0 else None)
        before = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
        leads.append(with_gaps(lead, before, np.full(len(before), np.floor(2 * fs))))
    return leads
