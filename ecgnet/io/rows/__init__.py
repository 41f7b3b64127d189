"""Files that hold many recordings, one in each row. Each format has a reader, and none loads a whole file."""

from ecgnet.io.rows.base import Hints, NoRows, RowFile, record_names
from ecgnet.io.rows.opening import SUFFIXES, open_rows

__all__ = ["SUFFIXES", "Hints", "NoRows", "RowFile", "open_rows", "record_names"]
