"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, SAMPLE, budget_of
from ecgnet.io.formats.archives import open_member
from ecgnet.io.formats.table.time_columns import sort_columns
from ecgnet.io.formats.variables import leads_of_variables
from ecgnet.io.reading import readable_as
from ecgnet.io.source import Lead, leads_of_array


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def is_archive(names: list[str]) -> bool:
    """From the names of a zip archive's members."""
    return bool(names) and all(name.endswith(".npy") for name in names)


def read(path: Path) -> list[Lead]:
    """A column of times gives the sampling rate. The leads are named by their column, from 1."""
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except PermissionError:
        raise
    except Exception as error:  # NumPy parses the header as Python, with all the errors of that.
        raise EcgnetError(f"{path} is cut short, or is not an array of numbers. Save it with numpy.save.") from error
    budget_of(path).spend_on_array(array.shape, SAMPLE * len(array.dtype.names or ()))
    if array.dtype.names:
        return leads_of_variables(str(path), {name: array[name] for name in array.dtype.names})
    leads = leads_of_array(str(path), array)
    names, columns = [lead.name for lead in leads], [lead.read(0, lead.length) for lead in leads]
    return sort_columns(str(path), names, columns, None).leads(names, columns, [None] * len(leads))


def read_archive(path: Path) -> list[Lead]:
    """Arrays of Python objects are passed over."""
    budget, variables = budget_of(path), {}
    with readable_as("NumPy", path), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            budget.spend(20 * OBJECT, "arrays")  # for parsing its header
            with open_member(archive, name, lambda _: None) as member:
                is_first_version = np.lib.format.read_magic(member) == (1, 0)
                read_header = (
                    np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
                )
                shape, _, dtype = read_header(member)
            if not dtype.hasobject:
                budget.spend_on_array(shape, dtype.itemsize)
                with open_member(archive, name, lambda piece: budget.unpack(len(piece))) as member:
                    variables[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return leads_of_variables(str(path), variables)
