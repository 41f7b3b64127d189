"""Preprocessed signals in one memory-mapped file, which every process and worker shares."""

import contextlib
import functools
import hashlib
import io
import json
import os
import shutil
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from filelock import FileLock
from numpy.lib.stride_tricks import sliding_window_view

from ecgnet.console import progress, say
from ecgnet.data.store_build import PROGRESS, Build, Entry
from ecgnet.io.atomic import write_atomically
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.recording import Recording

# Raise this when a reader or a preprocessing step changes its output.
CACHE_VERSION = 4
_keeps_readers = ContextVar("keeps_readers", default=False)


class Signals(Protocol):
    """Preprocessed records that windows can be read from."""

    def windows(self, records: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
        """`(n, leads, length)`, for `records` and `starts` of shape `(n,)`."""


@dataclass(frozen=True)
class InMemory:
    """One preprocessed `(leads, time)` signal as record 0, for prediction."""

    signal: np.ndarray

    def windows(self, records: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
        return cut(self.signal.T, starts, length, 0, self.signal.shape[1])


class Store:
    """The preprocessed records of a source, by their index in `names`. `open_store` makes one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: Callable[[str], Entry] | None = None
        index = json.loads((folder / "index.json").read_text(encoding="utf-8"))
        self.names: list[str] = index["names"]
        self.digests: list[str] = index["digests"]
        # For the leak check: each record's `raw_hashes.lead_hashes`, and the digest of each of its leads alone.
        self.lead_hashes: list[list[str]] = index["lead_hashes"]
        self.lead_digests: list[list[str]] = index["lead_digests"]
        self.fs: float = index["fs"]
        self.raw_rates: list[float] = index["raw_rates"]  # the records' different sampling rates before preprocessing
        self.leads: int = index["leads"]
        self.lead_names: list[str] = index["lead_names"]  # empty unless all records have the same
        self.unreadable: dict[str, str] = index["unreadable"]  # the reason for each record that was left out
        self.lengths = np.array(index["lengths"])
        self.offsets = np.cumsum(self.lengths) - self.lengths
        with np.load(folder / "arrays.npz") as arrays:
            self.arrays = {
                name: np.split(arrays[name], np.cumsum(sizes)[:-1]) for name, sizes in index["sizes"].items()
            }
        if len(self._samples) != self.lengths.sum():
            raise ValueError("the signal file and its index disagree")

    @functools.cached_property
    def _samples(self) -> np.ndarray:
        return np.asarray(np.memmap(self.folder / "signals.f32", np.float32, "r")).reshape(-1, self.leads)

    def __getstate__(self) -> dict[str, Any]:
        # Pickling the map for a spawned worker would copy the whole file.
        return {key: value for key, value in vars(self).items() if key != "_samples"} | {"_read": None}

    def signal(self, record: int) -> np.ndarray:
        """`(leads, time)`, read-only."""
        return self._samples[self.offsets[record] : self.offsets[record] + self.lengths[record]].T

    def raw(self, record: int) -> Recording:
        """The record before preprocessing, read again from its source. It needs `keeping_readers`."""
        assert self._read, "the store was not opened under keeping_readers"
        if record:  # A source may take the leads of the first record that it reads as those of all.
            self._read(self.names[0])
        entry = self._read(self.names[record])
        return entry.recording.select(entry.leads) if entry.leads else entry.recording

    def derived(self, name: str, compute: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """A row for each record, computed from its signal once and kept in the cache."""
        file = self.folder / f"{name}.npy"
        with FileLock(f"{self.folder}.lock"):
            with contextlib.suppress(OSError, ValueError, EOFError):
                return np.load(file)
            rows = np.array([compute(self.signal(i)) for i in progress(range(len(self.names)), name)], np.float32)
            content = io.BytesIO()
            np.save(content, rows)
            write_atomically(file, content.getvalue())
            return rows

    def windows(self, records: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
        return cut(self._samples, starts, length, self.offsets[records], self.lengths[records])


def cut(samples: np.ndarray, starts: np.ndarray, length: int, offsets: Any, sizes: Any) -> np.ndarray:
    """Windows `(n, leads, length)` of `(time, leads)`. A short record repeats; an overhang holds the edge."""
    sizes, offsets = np.broadcast_to(sizes, starts.shape), np.broadcast_to(offsets, starts.shape)
    windows = np.empty((len(starts), samples.shape[1], length), samples.dtype)
    inside = (starts >= 0) & (starts + length <= sizes)
    if inside.any():
        windows[inside] = sliding_window_view(samples, length, axis=0)[(starts + offsets)[inside]]
    if not inside.all():
        positions, size = starts[~inside, None] + np.arange(length), sizes[~inside, None]
        positions = np.where(size < length, positions % size, positions.clip(0, size - 1))
        windows[~inside] = samples[positions + offsets[~inside, None]].transpose(0, 2, 1)
    return windows


def stamps(files: Iterable[str | Path]) -> list[tuple[str, int, int]]:
    """Describes files for the `key` of `open_store`, so that the cache is built again when one of them changes.

    Args:
        files: The paths. A missing file is skipped here, and is reported when it is read.

    Returns:
        The path, the size in bytes and the modification time of each file.

    Examples:
        >>> np.zeros(100, np.float32).tofile("a01.dat")
        >>> [(path, size) for path, size, modified in stamps(["a01.dat", "missing.dat"])]
        [('a01.dat', 400)]
    """
    found = []
    for file in files:
        with contextlib.suppress(FileNotFoundError):
            status = os.stat(file)
            found.append((str(file), status.st_size, status.st_mtime_ns))
    return found


@contextlib.contextmanager
def keeping_readers() -> Iterator[None]:
    """A store that is opened meanwhile keeps its `read` function, and with it any file or array that this holds."""
    token = _keeps_readers.set(True)
    try:
        yield
    finally:
        _keeps_readers.reset(token)


def open_store(
    cache: Path,
    key: Any,
    names: Sequence[str],
    read: Callable[[str], Entry],
    preprocess: Preprocess,
    skip_unreadable: bool | None = None,
) -> Store:
    """Opens a cache of preprocessed records, and builds it on first use. An interrupted build is never opened.

    Args:
        cache: The folder of all caches, usually `DataSet.cache()`.
        key: Whatever decides the signals besides `names` and `preprocess`, such as `stamps(files)`, as JSON values.
        names: The names of the records.
        read: Reads the record of one name. A build that was killed goes on, so it may be asked for a name again.
        preprocess: The config's `preprocess` group.
        skip_unreadable: Whether a record that cannot be read is left out, or None for a source without that setting.

    Returns:
        The store. It has the records' `names`, their sampling rate `fs`, and `signal(index)`, which is `(leads, time)`.

    Examples:
        >>> from pathlib import Path
        >>> from ecgnet.data.store import Entry
        >>> from ecgnet.preprocessing.pipeline import Preprocess
        >>> from ecgnet.signal.recording import Recording
        >>> def read(name):
        ...     signal = simulate(name, 10, 250, np.random.default_rng(0)).signal
        ...     return Entry(Recording(name, signal[None], 250, ("I",)))
        >>> store = open_store(Path("cache"), "demo", ["normal", "af"], read, Preprocess(fs=100))
        >>> store.signal(0).shape
        (1, 1000)
    """
    described = [CACHE_VERSION, key, list(names), preprocess.model_dump(), bool(skip_unreadable)]
    identity = json.dumps(described, sort_keys=True)
    folder = cache / hashlib.sha256(identity.encode()).hexdigest()[:20]
    store = _try_open(folder) or _build(folder, names, read, preprocess, skip_unreadable)
    if _keeps_readers.get():
        store._read = read
    return store


def _build(
    folder: Path, names: Sequence[str], read: Callable[[str], Entry], preprocess: Preprocess, skip: bool | None
) -> Store:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if store := _try_open(folder):
            return store
        say(f"Preprocessing {len(names):,} records, once, into {folder}")
        staging = folder.with_suffix(".partial")
        shutil.rmtree(folder, ignore_errors=True)
        try:
            Build(staging, names, read, preprocess, skip).run()
        except Exception:  # Mending the cause changes the key. An interrupted build is kept, and goes on next time.
            shutil.rmtree(staging, ignore_errors=True)
            raise
        staging.rename(folder)
        shutil.rmtree(folder / PROGRESS, ignore_errors=True)
    return Store(folder)


def _try_open(folder: Path) -> Store | None:
    try:
        return Store(folder)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
