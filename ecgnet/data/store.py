"""Preprocessed signals in one memory-mapped file, which every process and worker shares."""

import contextlib
import functools
import hashlib
import io
import json
import os
import shutil
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from filelock import FileLock
from numpy.lib.stride_tricks import sliding_window_view

from ecgnet.console import progress, say
from ecgnet.data import raw_hashes
from ecgnet.errors import EcgnetError
from ecgnet.io.atomic import write_atomically
from ecgnet.io.source import Lead, lead_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.lead_names import in_standard_order
from ecgnet.signal.recording import Recording

# Raise this when a reader or a preprocessing step changes its output.
CACHE_VERSION = 3


@dataclass(frozen=True)
class Entry:
    """One record as it was read from disk, which `open_store` preprocesses and caches.

    Args:
        recording: The raw signal.
        leads: The names of the leads to keep, or None for all.
        arrays: Arrays to cache beside the signal, such as the positions of its beats.
        whole: The record with all its leads, if `recording` has only some. The leak check identifies the record by it.
        in_file: Every channel of the record's file, if `recording` lacks some.

    Examples:
        >>> from ecgnet.signal.recording import Recording
        >>> entry = Entry(Recording("a01", np.zeros((2, 5000)), 500, ("I", "II")), leads=["II"])
        >>> entry.recording.select(entry.leads).signal.shape
        (1, 5000)
    """

    recording: Recording
    leads: Sequence[str] | None = None
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    whole: Recording | None = None  # what identifies the record, if `recording` is only some of its leads
    in_file: Sequence[Lead] = ()  # every channel of the record's file, if `recording` lacks some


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
        return {key: value for key, value in vars(self).items() if key != "_samples"}

    def signal(self, record: int) -> np.ndarray:
        """`(leads, time)`, read-only."""
        return self._samples[self.offsets[record] : self.offsets[record] + self.lengths[record]].T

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
        read: Reads the record of one name.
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
    if store := _try_open(folder):
        return store
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if store := _try_open(folder):
            return store
        say(f"Preprocessing {len(names):,} records, once, into {folder}")
        staging = folder.with_suffix(".partial")
        for stale in (folder, staging):
            shutil.rmtree(stale, ignore_errors=True)
        staging.mkdir()
        try:
            _build(staging, names, read, preprocess, skip_unreadable)
            staging.rename(folder)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    return Store(folder)


def _try_open(folder: Path) -> Store | None:
    try:
        return Store(folder)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _build(
    folder: Path, names: Sequence[str], read: Callable[[str], Entry], preprocess: Preprocess, skip: bool | None
) -> None:
    kept, lengths, digests, leads = [], [], [], 0
    lead_names: set[tuple[str, ...]] = set()
    lead_hashes, lead_digests, raw_rates = [], [], set()
    unreadable: dict[str, str] = {}
    arrays: dict[str, list[np.ndarray]] = {}
    with (folder / "signals.f32").open("wb") as file:
        for name in progress(names, "Preprocessing"):
            try:
                entry = read(name)
                recording = entry.recording.select(entry.leads) if entry.leads else entry.recording
                signal = preprocess(recording)
                raw = entry.in_file or [lead_of("", None, row) for row in (entry.whole or entry.recording).signal]
                hashes = raw_hashes.lead_hashes(raw), raw_hashes.lead_digests(raw)
            except EcgnetError as error:
                if skip is None:
                    raise
                if not skip:
                    raise EcgnetError(f"{error} data.skip_unreadable=true leaves out such records.") from error
                unreadable[name] = str(error)
                continue
            kept.append(name)
            leads = leads or len(signal)
            if len(signal) != leads:
                raise EcgnetError(
                    f"Record {name} has {len(signal)} leads and record {kept[0]} has {leads}. "
                    "All records need the same leads: choose them by name, or leave the record out."
                )
            file.write(signal.T.tobytes())
            lengths.append(signal.shape[1])
            raw_rates.add(float(recording.fs))
            lead_names.add(tuple(in_standard_order([lead])[0] for lead in recording.leads))
            digests.append(raw_hashes.signal_digest((entry.whole or entry.recording).signal))
            lead_hashes.append(hashes[0])
            lead_digests.append(hashes[1])
            for kind, values in entry.arrays.items():
                arrays.setdefault(kind, []).append(values)
        file.flush()
        os.fsync(file.fileno())
    if unreadable and not kept:
        raise EcgnetError(f"None of the {len(names):,} records can be read. {unreadable[names[0]]}")
    joined: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in arrays.items()}
    np.savez(folder / "arrays.npz", **joined)
    sizes = {kind: [len(part) for part in parts] for kind, parts in arrays.items()}
    index = {"names": kept, "digests": digests, "lengths": lengths, "sizes": sizes, "unreadable": unreadable}
    index |= {"lead_hashes": raw_hashes.without_common(lead_hashes, digests), "lead_digests": lead_digests}
    index["raw_rates"] = sorted(raw_rates)
    index["lead_names"] = lead_names.pop() if len(lead_names) == 1 else []
    (folder / "index.json").write_text(json.dumps(index | {"fs": preprocess.fs, "leads": leads}), encoding="utf-8")
