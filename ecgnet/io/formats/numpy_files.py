"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import zipfile
from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.formats.variables import leads_of_variables
from ecgnet.io.reading import readable_as
from ecgnet.io.source import Lead, leads_of_array
from ecgnet.io.table_time import sort_columns


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def is_archive(names: list[str]) -> bool:
    """From the names of a zip archive's members."""
    return bool(names) and all(name.endswith(".npy") for name in names)


def read(path: Path) -> list[Lead]:
    """A column of times gives the rate. The leads are named by their column, from 1."""
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except PermissionError:
        raise
    except Exception as error:  # NumPy parses the header as Python, with all the errors of that.
        raise EcgnetError(f"{path} is cut short, or is not an array of numbers. Save it with numpy.save.") from error
    if array.dtype.names:
        return leads_of_variables(str(path), {name: array[name] for name in array.dtype.names})
    leads = leads_of_array(str(path), array)
    names, columns = [lead.name for lead in leads], [lead.read(0, lead.length) for lead in leads]
    return sort_columns(str(path), names, columns, None).leads(names, columns, [None] * len(leads))


def read_archive(path: Path) -> list[Lead]:
    """Arrays of Python objects are passed over."""
    variables = {}
    with readable_as("NumPy", path), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                if b"|O" not in member.read(256).partition(b"}")[0]:
                    member.seek(0)
                    variables[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
    return leads_of_variables(str(path), variables)
