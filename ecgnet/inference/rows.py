"""The rows of a file of many recordings, each opened as training opened it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.labels.columns import Columns
from ecgnet.io.rows import Hints, RowFile, open_rows, record_names
from ecgnet.io.rows.base import without_padding
from ecgnet.io.rows.telling import rows_if_many
from ecgnet.io.source import Lead, Source, lead_of


@dataclass(frozen=True)
class Row:
    """One row of a file, not yet read."""

    file: RowFile
    number: int  # from 0
    record: str  # its name in a run's predictions.csv
    fs: float | None

    def leads(self) -> list[Lead]:
        """Its leads, with any padding."""
        signal = self.file.read(self.number)
        names = self.file.lead_names(len(signal))
        return [lead_of(name, self.fs, samples, self.file.unit) for name, samples in zip(names, signal, strict=True)]


@dataclass(frozen=True)
class RowSource(Source):
    """The chosen leads of a row. One that is taken `whole` goes to the model as in training, however short it is."""

    whole: bool = False


def learnt_from_rows(data: Mapping[str, Any]) -> bool:
    """Whether a run's `data` settings are those of `data=rows`."""
    return str(data.get("_target_")).startswith("ecgnet.") and str(data.get("_target_")).endswith(".Rows")


def files_of_rows(path: Path, data: Mapping[str, Any], leads: int, asked: bool | None = None) -> list[RowFile]:
    """Empty for a file that is one recording. `asked` settles that, and `leads` is how many the model takes.

    A run that was trained on rows reads a file by its own `data.variable` and `data.columns`, where they fit.
    """
    if asked is False:
        return []
    is_own = learnt_from_rows(data)

    def opened(hints: Hints) -> list[RowFile]:
        return open_rows(path, hints) if asked else rows_if_many(path, hints, expects_rows=is_own and leads == 1)

    if not is_own:
        return opened(Hints())
    columns = Columns(**data.get("columns") or {})
    try:
        return opened(Hints.of(data.get("variable"), columns))
    except EcgnetError:
        if not data.get("variable"):
            raise
        return opened(Hints.of(None, columns))


def each_row(file: RowFile, data: Mapping[str, Any]) -> Iterator[Row]:
    """The rows in their order."""
    chosen = (data.get("columns") or {}).get("record") if learnt_from_rows(data) else None
    for number, (record, fs) in enumerate(zip(record_names(file, chosen), file.rates(), strict=True)):
        yield Row(file, number, record, fs)


def unpadded(leads: list[Lead], cut_zeros: bool) -> list[Lead]:
    """The leads of a row, without its padding."""
    signal = without_padding(np.array([lead.read(0, lead.length) for lead in leads], float), cut_zeros)
    return [lead_of(lead.name, lead.fs, samples, lead.unit) for lead, samples in zip(leads, signal, strict=True)]
