"""Rows in a Parquet table: a column of lists, one such column for each lead, or a column for each sample."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError, suggest
from ecgnet.io.budget import OBJECT, SAMPLE, budget_of
from ecgnet.io.reading import import_extra, readable_as
from ecgnet.io.rows.arrays import lead_columns, names_labels, plain_values
from ecgnet.io.rows.base import FEWEST_SAMPLES, Hints, NoRows, RowFile, spend_on_rows, time_last
from ecgnet.io.rows.layout import numbered_runs

_SAMPLES_AT_A_TIME = 1 << 20


def recognises(head: bytes) -> bool:
    return head.startswith(b"PAR1")


def read(path: Path, hints: Hints) -> RowFile:
    """The fields of a structure count as columns."""
    import_extra("pyarrow.parquet", "parquet", "Parquet", path)
    with readable_as("Parquet", path), _open(path) as file:
        count, sizes = file.metadata.num_rows, _spend_on_table(path, file.metadata)
        step = max(1, _SAMPLES_AT_A_TIME * count // max(1, sizes))
        if not count:
            raise NoRows(f"{path} has no rows. Export it again.")
        start = next(_batches(path, None, min(step, 16)))
        lists = _signal_columns(path, start, hints)
        leads = lead_columns(path, lists) if lists else []
        runs = {} if lists else numbered_runs(start.column_names, [*hints.labels, *hints.columns])
        samples = lists or [start.column_names[index] for run in runs.values() for index in run]
        if not samples:
            raise NoRows(f"{path} holds no rows of signals. It needs a column with a list of samples in each row.")
        columns = _other_columns(path, [name for name in start.column_names if name not in samples], start, step)
        stated = dict(plain_values([list(pair) for pair in (file.schema_arrow.metadata or {}).items()]))
    if len(runs) > 1:
        leads = list(runs)
    cursor = _Cursor(path, samples, step, count, len(runs))
    return RowFile(path, count, cursor.read, columns, stated, leads)


def _open(path: Path) -> Any:
    from pyarrow.parquet import ParquetFile

    return ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)  # Otherwise a whole group of rows is loaded.


def _batches(path: Path, columns: list[str] | None, step: int) -> Iterator[Any]:
    import pyarrow as pa

    with _open(path) as file:
        for batch in file.iter_batches(step, columns=columns, use_threads=False):
            yield pa.Table.from_batches([batch]).flatten()


def _spend_on_table(path: Path, metadata: Any) -> int:
    """Returns the number of values in the table."""
    budget, values = budget_of(path), 0
    spend_on_rows(path, metadata.num_rows)
    budget.spend_on_array((metadata.num_row_groups, metadata.num_columns), OBJECT)
    for group, column in itertools.product(range(metadata.num_row_groups), range(metadata.num_columns)):
        chunk = metadata.row_group(group).column(column)
        budget.spend(max(SAMPLE * chunk.num_values, chunk.total_uncompressed_size), "columns")
        values += chunk.num_values
    return values


def _numbers_in(column: Any) -> int | None:
    """How many numbers a column of lists holds. None for any other column."""
    import pyarrow as pa

    values, depth = column.combine_chunks(), 0
    while hasattr(values.type, "value_field"):
        values, depth = values.flatten(), depth + 1
    return len(values) if depth and (pa.types.is_floating(values.type) or pa.types.is_integer(values.type)) else None


def _signal_columns(path: Path, start: Any, hints: Hints) -> list[str]:
    sizes = {name: _numbers_in(start[name]) or 0 for name in start.column_names if not names_labels(name)}
    lists = [name for name, size in sizes.items() if size >= FEWEST_SAMPLES * len(start)]
    if hints.variable and hints.variable not in lists:
        raise EcgnetError(f"data.variable={hints.variable} is no column of samples in {path}. {suggest('', lists)}")
    # Shorter lists are such as the places of the beats.
    return [hints.variable] if hints.variable else [name for name in lists if 10 * sizes[name] > max(sizes.values())]


def _other_columns(path: Path, names: list[str], start: Any, step: int) -> dict[str, list[Any]]:
    names = [name for name in names if names_labels(name) or _numbers_in(start[name]) is None]
    columns: dict[str, list[Any]] = {name: [] for name in names if "binary" not in str(start[name].type)}
    for batch in _batches(path, list(columns), min(step, 1024)) if columns else ():
        budget_of(path).spend(batch.nbytes + OBJECT // 10 * len(batch) * len(columns), "columns")
        for name, values in columns.items():
            values += plain_values(batch[name].to_pylist())
    for name, values in list(columns.items()):
        widths = {len(value) if isinstance(value, list) and set(value) <= {0, 1} else 0 for value in values}
        if len(widths) == 1 and min(widths) > 1:  # a 0 or 1 for each class
            columns |= {str(number): list(flags) for number, flags in enumerate(zip(*columns.pop(name), strict=True))}
    return columns


class _Cursor:
    """Parquet cannot be entered at any row, so this goes through the file, and starts again for an earlier row."""

    def __init__(self, path: Path, columns: list[str], step: int, count: int, runs: int) -> None:
        self.path, self.columns, self.step, self.count, self.runs = path, columns, step, count, runs
        self._rewind()

    def _rewind(self) -> None:
        self.batches, self.first = _batches(self.path, self.columns, self.step), 0
        self.batch: Any = ()

    def read(self, row: int) -> np.ndarray:
        if row < self.first:
            self._rewind()
        with readable_as("Parquet", self.path):
            while row >= self.first + len(self.batch):
                self.first += len(self.batch)
                self.batch = next(self.batches)
                if self.runs:
                    self.batch = np.column_stack([self.batch[name].to_numpy() for name in self.columns])
            signal = self._signal(row - self.first)
        if row == self.count - 1:  # so that a set of many files keeps none open
            self._rewind()
        return signal

    def _signal(self, row: int) -> np.ndarray:
        if self.runs:
            return self.batch[row].astype(float).reshape(self.runs, -1)
        cells = [self.batch[name][row].values for name in self.columns]
        if any(cell is None or not len(cell) for cell in cells):
            return np.empty((len(cells), 0))
        arrays = [cell.to_numpy(zero_copy_only=False) for cell in cells]
        try:
            return np.concatenate([time_last(self.path, np.stack(a) if a.dtype == object else a) for a in arrays])
        except ValueError as error:
            raise EcgnetError(f"{self.path} has a row whose leads differ in length. Cut them to one.") from error
