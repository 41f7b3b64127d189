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
from ecgnet.io.source import Lead

_ANY_ARCHIVE_BYTES, _GREATEST_RATIO = 32 * 10**6, 200  # ECG shrinks by 2 to 10 times.
LARGEST_BYTES = 8 * 10**9


def with_notes(leads: Sequence[Lead], notes: Sequence[str]) -> list[Lead]:
    """The leads, each with these notes after its own."""
    return [replace(lead, notes=(*lead.notes, *notes)) for lead in leads]


def with_gaps(lead: Lead, before: np.ndarray, lost: np.ndarray) -> Lead:
    """The lead with `lost[i]` NaN before its sample `before[i]`. A gap takes no memory until it is read."""
    if not len(before):
        return lead
    bounds = np.concatenate([[0], before, [lead.length]]).astype(int)
    shifts = np.concatenate([[0], np.cumsum(lost)]).astype(int)
    starts, stops = bounds[:-1] + shifts, bounds[1:] + shifts  # of each unbroken part, with the gaps counted

    def read(start: int, stop: int) -> np.ndarray:
        places = np.arange(start, min(stop, stops[-1]))
        part = np.searchsorted(starts, places, side="right") - 1
        present = places < stops[part]
        samples = np.full(len(places), np.nan)
        if present.any():
            stored = (places - shifts[part])[present]
            samples[present] = lead.read(int(stored[0]), int(stored[-1]) + 1)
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
            f"{path} is a {kind} file, and its reader is not installed. In the clone, run: pip install '.[{extra}]'"
        ) from error


def check_expansion(path: Path, packed: int, unpacked: int) -> None:
    """Refuses compressed content that grows as no recording does. Sizes are in bytes."""
    if unpacked > min(LARGEST_BYTES, max(_ANY_ARCHIVE_BYTES, _GREATEST_RATIO * packed)):
        raise EcgnetError(
            f"{path} expands to over {_GREATEST_RATIO} times its size, or to over {LARGEST_BYTES / 1e9:g} GB. "
            "If it is a recording, save it without compression."
        )
