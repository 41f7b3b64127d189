"""Rows in an HDF5 file, such as CODE-15's `tracings` with their `exam_id`."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.io.budget import OBJECT, SAMPLE, budget_of
from ecgnet.io.reading import import_extra, readable_as
from ecgnet.io.rows.arrays import Stored, rows_among
from ecgnet.io.rows.base import Hints, RowFile

_SMALLEST_READ, _LARGEST_READ = 1 << 20, 1 << 28  # bytes


def read(path: Path, hints: Hints) -> list[RowFile]:
    """The rate, the unit and the leads' names may be attributes or arrays."""
    h5py = import_extra("h5py", "hdf5", "HDF5", path)
    budget, arrays, facts = budget_of(path), {}, {}

    def collect(name: str, item: Any) -> None:
        budget.spend(10 * OBJECT * (1 + len(item.attrs)) + SAMPLE * len(name), "variables")
        # A data set that is stored in other files could be made to read any file.
        if isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual):
            arrays[name] = _stored(h5py, path, name, item)
        if name not in arrays or arrays[name].may_be_rows():
            facts.update(item.attrs)

    with readable_as("HDF5", path), h5py.File(path, "r") as file:
        collect("", file)
        file.visititems(collect)
    return rows_among(path, arrays, facts, hints)


def _stored(h5py: Any, path: Path, name: str, item: Any) -> Stored:
    budget, shape, chunks = budget_of(path), item.shape, item.chunks
    budget.spend_on_array(shape, item.dtype.itemsize)
    row_bytes = max(1, math.prod(shape[1:]) * item.dtype.itemsize)
    # HDF5 unpacks whole chunks, so the rows that share one are read together.
    height = chunks[0] if chunks else 1
    step = max(1, min(height * max(1, _SMALLEST_READ // (height * row_bytes)), _LARGEST_READ // row_bytes))
    if chunks:
        counts = [math.ceil(size / chunk) for size, chunk in zip(shape, chunks, strict=True)]
        budget.spend_on_array([*counts, math.ceil(height / step)], 4 * OBJECT + math.prod(chunks) * item.dtype.itemsize)

    def part(rows: Any) -> np.ndarray:
        with readable_as("HDF5", path), h5py.File(path, "r") as file:
            return np.asarray(file[name][rows])

    @functools.lru_cache(maxsize=1)
    def block(first: int) -> np.ndarray:
        return part(slice(first, first + step))

    def row(number: int) -> np.ndarray:
        values = block(number - number % step)[number % step]
        if number == shape[0] - 1:  # so that a set of many files does not keep a block of each
            block.cache_clear()
        return values

    return Stored(shape, item.dtype, row, lambda: part(()))
