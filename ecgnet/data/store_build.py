"""Writes the files of a store. Every few seconds it saves what it has done, so a build that is killed can go on."""

import json
import os
import shutil
import time
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from ecgnet.console import progress, say
from ecgnet.data import raw_hashes
from ecgnet.errors import EcgnetError, NoSignal
from ecgnet.io.atomic import write_atomically
from ecgnet.io.source import Lead, lead_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.lead_names import in_standard_order
from ecgnet.signal.recording import Recording

SAVE_EVERY_S = 5.0
PROGRESS = "progress"  # the subfolder with what has been saved
_BYTES_PER_SAMPLE = 4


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


@dataclass(frozen=True, slots=True)
class _Facts:
    """What the index keeps of one record. A list is one string, joined by spaces, which takes a third of the memory."""

    name: str
    leads: int
    length: int
    raw_fs: float
    lead_names: str  # as JSON
    digest: str
    lead_hashes: str
    lead_digests: str
    sizes: dict[str, int]  # of its arrays


@dataclass
class _Done:
    """Records that follow each other, and are in the signal file or left out."""

    kept: list[_Facts] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)
    arrays: dict[str, list[np.ndarray]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.kept) + len(self.unreadable)

    def extend(self, other: Self) -> None:
        self.kept += other.kept
        self.unreadable |= other.unreadable
        for kind, parts in other.arrays.items():
            self.arrays.setdefault(kind, []).append(np.concatenate(parts))

    def signal_bytes(self) -> int:
        return _BYTES_PER_SAMPLE * sum(facts.leads * facts.length for facts in self.kept)

    def save(self, file: Path) -> None:
        rows = [[getattr(facts, name) for name in facts.__slots__] for facts in self.kept]
        text = json.dumps([rows, self.unreadable, list(self.arrays)]).encode()
        content = BytesIO()
        np.savez(content, *map(np.concatenate, self.arrays.values()), facts=np.frombuffer(text, np.uint8))
        write_atomically(file, content.getvalue())

    @classmethod
    def load(cls, file: Path) -> Self:
        with np.load(file) as saved:
            rows, unreadable, kinds = json.loads(saved["facts"].tobytes())
            arrays = {kind: [saved[f"arr_{number}"]] for number, kind in enumerate(kinds)}
        return cls([_Facts(*row) for row in rows], unreadable, arrays)


@dataclass(frozen=True)
class Build:
    """The making of one store in `folder`. The other fields are the arguments of `open_store`."""

    folder: Path
    names: Sequence[str]
    read: Callable[[str], Entry]
    preprocess: Preprocess
    skip_unreadable: bool | None

    def run(self) -> None:
        """Fills the folder, from where an earlier build stopped if there was one."""
        done = self._saved()
        if done.kept and self._is_reproduced(done):
            say(f"  Continuing after {len(done):,} records.")
        else:
            done = _Done()
            shutil.rmtree(self.folder, ignore_errors=True)
            self.folder.mkdir()
        with (self.folder / "signals.f32").open("ab") as signals:
            signals.truncate(done.signal_bytes())
            recent, saved_at = _Done(), time.monotonic()
            for name in progress(self.names[len(done) :], "Preprocessing"):
                self._add(name, recent, signals, next(iter(done.kept or recent.kept), None))
                if time.monotonic() - saved_at >= SAVE_EVERY_S:
                    _write_through(signals)
                    recent.save(self._progress_file(len(done)))
                    done.extend(recent)
                    recent, saved_at = _Done(), time.monotonic()
            _write_through(signals)
        done.extend(recent)
        self._write_index(done)

    def _progress_file(self, first_record: int) -> Path:
        return self.folder / PROGRESS / f"{first_record}.npz"

    def _saved(self) -> _Done:
        done = _Done()
        while True:
            try:
                done.extend(_Done.load(self._progress_file(len(done))))
            except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
                return done

    def _is_reproduced(self, done: _Done) -> bool:
        """Whether the first and the last saved record come out as they did.

        Reading the first again also matters to a source that takes its leads as the ones that all must have.
        """
        file, end = self.folder / "signals.f32", done.signal_bytes()
        if not file.is_file() or file.stat().st_size < end:
            return False
        first, last = done.kept[0], done.kept[-1]
        for name in self.names[: self.names.index(first.name)]:
            self._add(name, _Done(), BytesIO(), None)
        by_offset = {0: first, end - _Done([last]).signal_bytes(): last}  # which may be one record
        for offset, facts in by_offset.items():
            again, signal = _Done(), BytesIO()
            self._add(facts.name, again, signal, None)
            stored = np.fromfile(file, np.uint8, len(signal.getvalue()), offset=offset)
            if again.kept != [facts] or stored.tobytes() != signal.getvalue():
                return False
        return True

    def _add(self, name: str, done: _Done, signals: BinaryIO, first: _Facts | None) -> None:
        try:
            entry = self.read(name)
            recording = entry.recording.select(entry.leads) if entry.leads else entry.recording
            signal, whole = self.preprocess(recording), (entry.whole or entry.recording).signal
            raw = entry.in_file or [lead_of("", None, row) for row in whole]
            lead_hashes, lead_digests = raw_hashes.lead_hashes(raw), raw_hashes.lead_digests(raw)
        except EcgnetError as error:
            if self.skip_unreadable is None:
                raise
            if not self.skip_unreadable and not isinstance(error, NoSignal):
                raise EcgnetError(f"{error} data.skip_unreadable=true leaves out such records.") from error
            done.unreadable[name] = str(error)
            return
        if first and len(signal) != first.leads:
            raise EcgnetError(
                f"Record {name} has {len(signal)} leads and record {first.name} has {first.leads}. "
                "All records need the same leads: choose them by name, or leave the record out."
            )
        signals.write(signal.T.tobytes())
        facts = _Facts(
            name=name,
            leads=signal.shape[0],
            length=signal.shape[1],
            raw_fs=float(recording.fs),
            lead_names=json.dumps(recording.leads),
            digest=raw_hashes.signal_digest(whole),
            lead_hashes=" ".join(lead_hashes),
            lead_digests=" ".join(lead_digests),
            sizes={kind: len(values) for kind, values in entry.arrays.items()},
        )
        done.kept.append(facts)
        for kind, values in entry.arrays.items():
            done.arrays.setdefault(kind, []).append(values)

    def _write_index(self, done: _Done) -> None:
        kept = done.kept
        if done.unreadable and not kept:
            raise EcgnetError(f"None of the {len(self.names):,} records can be read. {done.unreadable[self.names[0]]}")
        joined: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in done.arrays.items()}
        np.savez(self.folder / "arrays.npz", **joined)
        digests = [facts.digest for facts in kept]
        spellings = map(json.loads, {facts.lead_names for facts in kept})
        lead_names = {tuple(in_standard_order([lead])[0] for lead in leads) for leads in spellings}
        index = {
            "names": [facts.name for facts in kept],
            "digests": digests,
            "lengths": [facts.length for facts in kept],
            "sizes": {kind: [facts.sizes[kind] for facts in kept if kind in facts.sizes] for kind in joined},
            "unreadable": done.unreadable,
            "lead_hashes": raw_hashes.without_common([facts.lead_hashes.split() for facts in kept], digests),
            "lead_digests": [facts.lead_digests.split() for facts in kept],
            "raw_rates": sorted({facts.raw_fs for facts in kept}),
            "lead_names": lead_names.pop() if len(lead_names) == 1 else [],
            "fs": self.preprocess.fs,
            "leads": kept[0].leads if kept else 0,
        }
        (self.folder / "index.json").write_text(json.dumps(index), encoding="utf-8")


def _write_through(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())
