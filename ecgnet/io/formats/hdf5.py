"""HDF5 files of one recording. MATLAB's files of version 7.3 are HDF5 too."""

import math
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, SAMPLE, Budget, one_budget
from ecgnet.io.formats.variables import leads_of_variables
from ecgnet.io.reading import import_extra, readable_as
from ecgnet.io.source import Lead

_MOST_TEXTS = 1000  # More are no names of leads.


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x89HDF\r\n\x1a\n")


def read(path: Path) -> list[Lead]:
    """Data sets and attributes count as variables, so that either may give the rate and the names of the leads."""
    h5py = import_extra("h5py", "hdf5", "HDF5", path)
    with one_budget(path) as budget, readable_as("HDF5", path), h5py.File(path, "r") as file:
        datasets = stored_datasets(h5py, file, budget, "iufSO")
        largest = max((item.shape or () for item in datasets.values()), key=math.prod, default=())
        if sum(size > 1 for size in largest) > 2:
            raise EcgnetError(f"{path} holds many recordings, in the shape {largest}. Read it with data=rows.")
        variables = {name: _values(h5py, item) for name, item in datasets.items()}
        for name, holder in {"": file, **_groups_of(datasets), **datasets}.items():
            variables |= _attributes(h5py, name, holder, budget)
    return leads_of_variables(str(path), variables)


def stored_datasets(h5py: ModuleType, file: Any, budget: Budget, kinds: str = "iuf") -> dict[str, Any]:
    """The data sets of these kinds of NumPy type, by their dotted names. What reading them costs is drawn."""
    datasets = {}

    def collect(name: str, item: Any) -> None:
        budget.spend(10 * OBJECT + SAMPLE * len(name), "variables")
        # A data set that is stored in other files could be made to read any file.
        if isinstance(item, h5py.Dataset) and item.dtype.kind in kinds and not (item.external or item.is_virtual):
            _spend_on_dataset(item, budget)
            datasets[name.replace("/", ".")] = item

    file.visititems(collect)
    return datasets


def _spend_on_dataset(item: Any, budget: Budget) -> None:
    """HDF5 unpacks whole chunks, and keeps account of each, whether or not it was ever written."""
    shape = item.shape or ()
    if item.dtype.kind == "O":
        _spend_on_texts(item.size or 0, budget)
    budget.spend_on_array(shape, 8 * SAMPLE if item.attrs.get("MATLAB_class") == b"char" else SAMPLE)
    budget.unpack(item.nbytes)
    if item.chunks:
        counts = [math.ceil(size / chunk) for size, chunk in zip(shape, item.chunks, strict=True)]
        budget.spend_on_array(counts, 4 * OBJECT + math.prod(item.chunks) * item.dtype.itemsize)


def _spend_on_texts(count: int, budget: Budget) -> None:
    """Texts of any length lie elsewhere in the file, and may all point at the same long one."""
    if count <= _MOST_TEXTS:
        budget.spend(count * min(budget.size, 10**6), "texts")


def _values(h5py: ModuleType, item: Any) -> np.ndarray:
    if not item.size or (
        item.dtype.kind in "SO" and (item.size > _MOST_TEXTS or not h5py.check_string_dtype(item.dtype))
    ):
        return np.empty(0)
    return _plain(item[()])


def _groups_of(datasets: dict[str, Any]) -> dict[str, Any]:
    return {name.rpartition(".")[0]: item.parent for name, item in datasets.items() if "." in name}


def _attributes(h5py: ModuleType, prefix: str, holder: Any, budget: Budget) -> dict[str, np.ndarray]:
    """The short ones that are numbers or text. Numbers count only singly, since a list of gains is no signal."""
    found = {}
    for key in holder.attrs:
        budget.spend(10 * OBJECT, "variables")
        stored = holder.attrs.get_id(key)
        count = math.prod(stored.shape) if stored.shape is not None else 0
        is_text = bool(h5py.check_string_dtype(stored.dtype))
        if (is_text and 0 < count <= _MOST_TEXTS) or (stored.dtype.kind in "iuf" and count == 1):
            _spend_on_texts(count if stored.dtype.kind == "O" else 0, budget)
            found[f"{prefix}.{key}"] = _plain(holder.attrs[key])
    return found


def _plain(value: Any) -> np.ndarray:
    """Texts become an array of strings. Half precision is widened, since its sums overflow."""
    array = np.asarray(value)
    if array.dtype.kind in "SO":
        return np.array(
            [text.decode(errors="replace") if isinstance(text, bytes) else text for text in array.flat], str
        )
    return array.astype(np.float32) if array.dtype == np.float16 else array
