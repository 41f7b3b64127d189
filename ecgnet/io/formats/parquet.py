"""Parquet tables of one recording, with a row for each sample."""

from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import OBJECT, Budget, one_budget
from ecgnet.io.formats.table.time_columns import sort_columns
from ecgnet.io.reading import import_extra, readable_as
from ecgnet.io.source import MOST_LEADS, Lead


def recognises(head: bytes) -> bool:
    return head.startswith(b"PAR1\x15")  # The first page's header follows the mark.


def read(path: Path) -> list[Lead]:
    """A column of times gives the rate, as in a text table. Columns of text are passed over."""
    arrow = import_extra("pyarrow", "parquet", "Parquet", path)
    parquet = import_extra("pyarrow.parquet", "parquet", "Parquet", path)
    with one_budget(path) as budget, readable_as("Parquet", path), parquet.ParquetFile(path) as file:
        fields = list(file.schema_arrow)
        if len(fields) > 2 * MOST_LEADS or any(_lists_numbers(arrow, field.type) for field in fields):
            raise EcgnetError(f"{path} holds a recording in each row. Read it with data=rows.")
        names = [field.name for field in fields if _is_number(arrow, field.type) or _is_time(arrow, field.type)]
        if not names or not file.metadata.num_rows:
            raise EcgnetError(f"{path} holds no column of numbers. Give a table with one sample a row.")
        _spend(file.metadata, len(names), budget)
        table = file.read(names, use_threads=False)
        clocks = [index for index, column in enumerate(table.columns) if _is_time(arrow, column.type)]
        columns = [_numbers(arrow, column) for column in table.columns]
    names = ["index" if name.startswith("__index_level") else name for name in table.column_names]
    return sort_columns(str(path), names, columns, None, clocks).leads(names, columns, [None] * len(names))


def _lists_numbers(arrow: ModuleType, kind: Any) -> bool:
    is_list = arrow.types.is_list(kind) or arrow.types.is_large_list(kind) or arrow.types.is_fixed_size_list(kind)
    return bool(is_list and (_is_number(arrow, kind.value_type) or _lists_numbers(arrow, kind.value_type)))


def _is_number(arrow: ModuleType, kind: Any) -> bool:
    return bool(arrow.types.is_integer(kind) or arrow.types.is_floating(kind) or arrow.types.is_decimal(kind))


def _is_time(arrow: ModuleType, kind: Any) -> bool:
    return bool(arrow.types.is_timestamp(kind) or arrow.types.is_duration(kind))


def _spend(metadata: Any, columns: int, budget: Budget) -> None:
    """A run of equal values takes almost no room in the file, so the rows count as well as the bytes."""
    budget.spend(OBJECT * metadata.num_row_groups * metadata.num_columns, "row groups")
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        budget.spend_on_array((group.num_rows, 2 * columns))  # as Arrow holds them, and as NumPy does
        budget.unpack(max(0, group.total_byte_size))


def _numbers(arrow: ModuleType, column: Any) -> np.ndarray:
    """`(rows,)`, with NaN for a null. Times become seconds from the earliest."""
    if not _is_time(arrow, column.type):
        return np.asarray(column.cast(arrow.float64(), safe=False).to_numpy())
    times = column.to_numpy()
    return np.asarray((times - np.nanmin(times)) / np.timedelta64(1, "s"))
