"""What the readers of all formats share."""

import contextlib
import errno
import importlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io import budget
from ecgnet.io.source import HIGHEST_FS, Lead


def with_notes(leads: Sequence[Lead], notes: Sequence[str]) -> list[Lead]:
    """The leads, each with these notes after its own."""
    return [replace(lead, notes=(*lead.notes, *notes)) for lead in leads]


def spend_on_leads(path: Path, leads: Sequence[Lead]) -> None:
    """Charges the budget for reading the leads an hour at a time. Gaps count too, though they take no room on disk."""
    hours = [min(lead.length, round(3600 * min(HIGHEST_FS, lead.fs or HIGHEST_FS))) for lead in leads]
    budget.budget_of(path).spend(10 * budget.OBJECT * len(leads), "channels")
    lengths = [lead.length for lead in leads]
    time = max(lengths, default=0) // 4 + sum(lengths) // 16  # for one lead, and for a model that reads them all
    budget.budget_of(path).spend(budget.SAMPLE * max(hours, default=0) + 2 * sum(hours) + time, "samples and gaps")


def with_gaps(lead: Lead, before: np.ndarray, lost: np.ndarray) -> Lead:
    """The lead with `lost[i]` NaN before its sample `before[i]`. A gap takes no memory until it is read."""
    if not len(before):
        return lead
    lost = np.minimum(lost, 2**62 / len(lost))  # so that an absurd gap does not wrap round to a short one
    bounds = np.concatenate([[0], before, [lead.length]]).astype(int)
    shifts = np.concatenate([[0], np.cumsum(lost)]).astype(int)
    starts, stops = bounds[:-1] + shifts, bounds[1:] + shifts  # of each unbroken part, with the gaps counted

    def read(start: int, stop: int) -> np.ndarray:
        samples = np.full(max(0, min(stop, stops[-1]) - start), np.nan)
        parts = slice(np.searchsorted(stops, start, side="right"), np.searchsorted(starts, stop))
        first, last = (edges[parts].clip(start, stop) - shifts[parts] for edges in (starts, stops))  # as stored
        if (last - first).any():
            places = np.arange(first[0], last[-1]) + np.repeat(shifts[parts], last - first)
            samples[places - start] = lead.read(int(first[0]), int(last[-1]))
        return samples

    return replace(lead, length=int(stops[-1]), read=read)


@contextlib.contextmanager
def readable_as(kind: str, path: Path) -> Iterator[None]:
    """Turns a library's error into a message. Its text is left out, since it may quote a patient's name."""
    try:
        yield
    except (EcgnetError, PermissionError):
        raise
    except MemoryError as error:
        raise EcgnetError(f"{path} does not fit into memory. Save it as WFDB or EDF, or split it up.") from error
    except Exception as error:
        if isinstance(error.__cause__, budget.OverBudget):  # openpyxl wraps every ValueError.
            raise error.__cause__ from None
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        raise EcgnetError(
            f"{path} is not a readable {kind} file: it is damaged or cut short. Export it again."
        ) from error


def import_extra(module: str, extra: str, kind: str, path: Path) -> ModuleType:
    """The module, or a message that names the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise EcgnetError(
            f"{path} is {'an' if kind == 'HDF5' else 'a'} {kind} file, and its reader is not installed. "
            f"In the clone, run: pip install '.[{extra}]'"
        ) from error
