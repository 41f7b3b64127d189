"""Rows in NumPy's .npy and .npz. Nothing is ever unpickled."""

import functools
import math
import shutil
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.formats.archives import open_member
from ecgnet.io.reading import readable_as
from ecgnet.io.rows.arrays import Stored, rows_among
from ecgnet.io.rows.base import Hints, NoRows, RowFile, Scratch


def read(path: Path) -> list[RowFile]:
    """The one array of a .npy file."""
    return rows_among(path, {"signal": open_array(path)}, {}, Hints())


def read_archive(path: Path, hints: Hints) -> list[RowFile]:
    """An array is unpacked to a temporary file when it is first read."""
    with readable_as("NumPy", path), zipfile.ZipFile(path) as archive:
        arrays = {name.removesuffix(".npy"): _member(path, archive, name) for name in archive.namelist()}
    return rows_among(path, arrays, {}, hints)


def open_array(path: Path, shown: Path | None = None) -> Stored:
    """The array of a .npy file. `shown` is the file that a message names, if another."""
    shown = shown or path
    with readable_as("NumPy", shown), path.open("rb") as file:
        shape, is_fortran, dtype = _header(file)
        start = file.tell()
        if not dtype.hasobject and start + math.prod(shape) * dtype.itemsize > path.stat().st_size:
            raise ValueError("the file is cut short")
    if dtype.hasobject:
        raise NoRows(
            f"{shown} holds Python objects, and reading those would run code. Save labels with array.astype(str), "
            "and pad signals to one length with zeros or NaN."
        )
    budget_of(path).spend_on_array(shape, dtype.itemsize)

    @functools.cache
    def whole() -> np.ndarray:
        with readable_as("NumPy", shown):
            return np.lib.format.open_memmap(path, mode="r")

    def row(number: int) -> np.ndarray:
        if is_fortran:
            return whole()[number]
        size = math.prod(shape[1:])
        return np.fromfile(path, dtype, size, offset=start + number * size * dtype.itemsize).reshape(shape[1:])

    return Stored(shape, dtype, row, whole)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _member(path: Path, archive: zipfile.ZipFile, name: str) -> Stored:
    budget = budget_of(path)
    budget.spend(20 * OBJECT, "arrays")  # for parsing its header
    with open_member(archive, name, lambda _: None) as member:
        shape, _, dtype = _header(member)
    budget.spend_on_array(shape, dtype.itemsize)

    @functools.cache
    def unpacked() -> tuple[Stored, Scratch]:
        scratch = Scratch()
        with (
            readable_as("NumPy", path),
            zipfile.ZipFile(path) as again,
            open_member(again, name, lambda piece: budget.unpack(len(piece))) as member,
            scratch.path.open("wb") as target,
        ):
            shutil.copyfileobj(member, target)
        return open_array(scratch.path, path), scratch

    return Stored(shape, dtype, lambda number: unpacked()[0].row(number), lambda: unpacked()[0].whole())
