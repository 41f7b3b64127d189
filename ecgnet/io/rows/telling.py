"""Tells a file of many recordings from one recording, whose leads may also be rows."""

from pathlib import Path

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.labels.headings import label_family
from ecgnet.io.rows.base import Hints, NoRows, RowFile
from ecgnet.io.rows.opening import SUFFIXES, open_rows
from ecgnet.io.rows.text import width_of
from ecgnet.io.signals import open_leads
from ecgnet.io.source import MOST_LEADS
from ecgnet.signal.lead_names import names_ecg

_TEXT = (".csv", ".tsv", ".txt", ".gz")
_MOST_USUAL_LEADS = 15
_LONGEST_BEAT = 700  # samples
_JUDGED_ROWS, _JUDGED_SAMPLES, _STEP = 64, 20_000, 20


def rows_if_many(path: Path, hints: Hints, expects_rows: bool = False) -> list[RowFile]:
    """The rows of a file that holds many recordings, and none for a file that is one.

    `expects_rows` is for a model that was trained on rows of one lead. A few rows then count as recordings too.
    """
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES or not path.is_file():
        return []
    try:
        if suffix in _TEXT and width_of(path) <= MOST_LEADS:
            return []
        parts = open_rows(path, hints)
        return parts if suffix == ".ts" or len(parts) > 1 or _are_many(parts[0], expects_rows) else []
    except EcgnetError as error:
        if suffix != ".ts" and (isinstance(error, NoRows) or _opens_as_one(path)):
            return []
        raise


def _opens_as_one(path: Path) -> bool:
    try:
        return bool(open_leads(path))
    except EcgnetError:
        return False


def _are_many(rows: RowFile, expects_rows: bool) -> bool:
    texts = {heading: [str(value) for value in values[: MOST_LEADS + 1]] for heading, values in rows.columns.items()}
    if any(len(set(values)) == rows.count and all(map(names_ecg, values)) for values in texts.values()):
        return False
    first = rows.read(0)
    if len(first) > 1:
        return rows.count > 1
    labels = [values for heading, values in texts.items() if label_family(heading)]
    if first.shape[1] > 2 * MOST_LEADS and any(1 < len(set(values)) < len(values) for values in labels):
        return True
    if first.shape[1] <= MOST_LEADS or (rows.count <= _MOST_USUAL_LEADS and not expects_rows):
        return False
    signals = [rows.read(row)[0, :_JUDGED_SAMPLES] for row in range(min(rows.count, _JUDGED_ROWS))]
    if len(set(map(len, signals))) > 1:
        return True
    block = np.nan_to_num(signals)
    if rows.count > MOST_LEADS:  # Time may run down the columns of a recording with very many channels.
        along, down = (np.abs(np.diff(block, axis=axis)).mean() for axis in (1, 0))
        return first.shape[1] > 2 * MOST_LEADS or bool(along < 3 * down)
    return first.shape[1] <= _LONGEST_BEAT or (rows.count > 3 and not _beat_together(block))


def _beat_together(block: np.ndarray) -> bool:
    """Whether most rows of `(rows, time)` are steep at the same moments, as the leads of one heart are."""
    slopes = np.abs(np.diff(block, axis=1))
    steepness = slopes[:, : slopes.shape[1] // _STEP * _STEP].reshape(len(block), -1, _STEP).mean(axis=2)
    steepness = steepness[steepness.std(axis=1) > 0]
    if len(steepness) < 2:
        return True
    correlations = np.corrcoef(steepness)[np.triu_indices(len(steepness), 1)]
    return bool(np.median(correlations) > 0.4)
