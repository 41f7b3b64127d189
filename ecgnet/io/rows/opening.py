"""Opens a file of rows by its content."""

from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import one_budget
from ecgnet.io.formats import archives, numpy_files
from ecgnet.io.formats.hdf5 import recognises as recognises_hdf5
from ecgnet.io.rows import hdf5, npy, parquet, text, ts
from ecgnet.io.rows.base import Hints, NoRows, RowFile

# Of copies of one file in several formats, the first is read.
SUFFIXES = (".npy", ".npz", ".hdf5", ".h5", ".hdf", ".parquet", ".pq", ".tsv", ".ts", ".csv", ".txt", ".gz")


def open_rows(path: Path, hints: Hints | None = None) -> list[RowFile]:
    """The rows of a file, not yet read. A file with an array for each split gives several."""
    if not path.is_file():
        raise EcgnetError(f"{path} does not exist. Check the path.")
    hints = hints or Hints()
    with path.open("rb") as file:
        head = file.read(4096)
    with one_budget(path):
        if numpy_files.recognises(head):
            return npy.read(path)
        if archives.is_zip(head):
            if not numpy_files.is_archive(archives.members(path)):
                raise NoRows(f"{path} is a zip archive or a workbook. Unpack it, or save the rows as CSV.")
            return npy.read_archive(path, hints)
        if recognises_hdf5(head):
            return hdf5.read(path, hints)
        if parquet.recognises(head):
            return [parquet.read(path, hints)]
        if path.name.lower().endswith((".ts", ".ts.gz")):
            return [ts.read(path)]
        return [text.read(path, hints)]
