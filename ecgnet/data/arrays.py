"""Recordings that the user holds in memory."""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from ecgnet.data import splits
from ecgnet.data.records import LabelledRecords, RecordSet
from ecgnet.data.store import Entry, open_store
from ecgnet.errors import EcgnetError
from ecgnet.io.recording import Recording
from ecgnet.io.source import MOST_LEADS, check_limits
from ecgnet.preprocessing.pipeline import Preprocess


@dataclass(frozen=True, eq=False)
class LabelledArrays:
    """What `ecgnet.from_arrays` returns. It holds a copy of the signals, so later changes to them do not reach it."""

    recordings: Sequence[Recording] = field(repr=False)
    labels: Sequence[str] = field(repr=False)
    classes: Sequence[str]
    patients: Sequence[str] = field(repr=False)  # empty if unknown
    sides: Sequence[int] = field(repr=False)  # empty if ecgnet is to split

    @classmethod
    def of(cls, signals: Any, labels: Any, fs: float, patients: Any, split: Any, names: Any) -> Self:
        """Checks and copies the arguments of `ecgnet.from_arrays`."""
        if isinstance(fs, bool) or not isinstance(fs, int | float | np.number):
            raise EcgnetError(f"fs={fs!r} is not a number. Give the sampling rate in hertz.")
        rows = each_recording(signals)
        width = len(str(len(rows) - 1))
        record_names = _column("names", names, len(rows)) or [f"{number:0{width}d}" for number in range(len(rows))]
        if len(set(record_names)) < len(rows):
            raise EcgnetError("names has a name twice. Give each recording its own, and group them with patients=.")
        recordings = [_recording(name, row, float(fs)) for name, row in zip(record_names, rows, strict=True)]
        if labels is None:
            raise EcgnetError("labels is None. Give one label for each recording.")
        texts, split_names = _column("labels", labels, len(rows)), _column("split", split, len(rows))
        if unknown := sorted({name for name in split_names if name.casefold() not in splits.SPLIT_NAMES}):
            raise EcgnetError(f"split has the value {unknown[0]!r}. Use train, val or test.")
        numeric = all(text.removeprefix("-").isdecimal() for text in texts)
        classes = sorted(set(texts), key=int) if numeric else sorted(set(texts))
        sides = [splits.SPLIT_NAMES[name.casefold()] for name in split_names]
        return cls(recordings, texts, classes, _column("patients", patients, len(rows)), sides)

    @functools.cached_property
    def signal_digest(self) -> str:
        """A hash of the signals, which keys the cache."""
        digest = hashlib.sha256()
        for recording in self.recordings:
            digest.update(repr((recording.signal.shape, recording.signal.dtype.str, recording.fs)).encode())
            digest.update(recording.signal.tobytes())
        return digest.hexdigest()[:20]

    @property
    def digest(self) -> str:
        """A hash of everything, by which a run folder knows its data."""
        names = [recording.name for recording in self.recordings]
        described = repr((self.signal_digest, names, self.labels, self.patients, self.sides))
        return hashlib.sha256(described.encode()).hexdigest()[:16]


class Arrays(RecordSet):
    """The source behind `data=ecgnet.from_arrays(...)`. A config holds only the arrays' `digest`."""

    name: str = "arrays"
    digest: str | None = None
    _arrays: LabelledArrays | None = PrivateAttr(None)

    def holding(self, arrays: LabelledArrays) -> Self:
        """A copy that reads these arrays."""
        copy = self.model_copy()
        copy._arrays = arrays
        return copy

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        arrays = self._arrays
        if arrays is None:
            raise EcgnetError(
                "data=arrays needs signals from Python, which a run does not store. Pass data=ecgnet.from_arrays(...) "
                "to ecgnet.train, or give files with data=folder data.root=DIR."
            )
        by_name = {recording.name: recording for recording in arrays.recordings}
        key = ["arrays", arrays.signal_digest]
        store = open_store(self.cache(), key, list(by_name), lambda name: Entry(by_name[name]), preprocess)
        patients = dict(zip(by_name, arrays.patients, strict=False))
        return LabelledRecords(store, arrays.labels, arrays.classes, "Arrays", patients=patients, sides=arrays.sides)


def each_recording(signals: Any) -> list[Any]:
    """The items of a list, or the rows of an array, tensor or data frame of two or three axes."""
    if hasattr(signals, "shape"):
        signals = as_array(signals)
        if signals.dtype != object and signals.dtype.kind not in "US" and signals.ndim not in (2, 3):
            raise EcgnetError(
                f"The signals have the shape {signals.shape}. Give (recordings, time), (recordings, leads, time), "
                "or a list of recordings."
            )
    if isinstance(signals, str | bytes) or not hasattr(signals, "__iter__"):
        raise EcgnetError(f"The signals are one {type(signals).__name__}. Give an array of recordings, or a list.")
    return list(signals)


def as_array(values: Any) -> np.ndarray:
    """A NumPy array, also of a tensor that is on a GPU or has a gradient."""
    if not hasattr(values, "requires_grad"):
        return np.asarray(values)
    is_half = values.is_floating_point() and values.element_size() < 4  # NumPy has no bfloat16
    return (values.float() if is_half else values).numpy(force=True)


def _recording(name: str, values: Any, fs: float) -> Recording:
    try:
        signal = np.array(as_array(values), ndmin=2, order="C")
    except ValueError as error:
        raise EcgnetError(f"Recording {name} has leads of different lengths. Cut them to one length.") from error
    if signal.ndim != 2 or signal.dtype.kind not in "iuf" or len(signal) > min(MOST_LEADS, signal.shape[1] - 1):
        raise EcgnetError(
            f"Recording {name} has the shape {np.shape(values)} and type {signal.dtype}. It must be real numbers, as "
            f"(time,) or (leads, time) with up to {MOST_LEADS} leads. If time comes first, swap the last two axes."
        )
    check_limits(f"Recording {name}", fs, signal.shape[1])
    if not np.diff(signal).any():
        raise EcgnetError(f"Recording {name} is flat. Leave it out.")
    return Recording(name, signal, fs, tuple(str(number) for number in range(1, len(signal) + 1)))


def _column(argument: str, values: Any, count: int) -> list[str]:
    """One text for each recording, or none if `values` is None. The number 1.0 reads as 1."""
    if values is None:
        if not count:
            raise EcgnetError("There are no recordings. Give at least one.")
        return []
    array = as_array(values) if hasattr(values, "shape") else np.array(values, dtype=object)
    if array.shape not in ((count,), (count, 1)) or any(np.ndim(value) for value in array.ravel()):
        raise EcgnetError(
            f"{argument} has the shape {array.shape}, and there are {count} recordings. Give one value for each."
        )
    texts = []
    for number, value in enumerate(array.ravel().tolist()):
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
        if not text or (not isinstance(value, str) and text in ("None", "nan", "<NA>")):
            raise EcgnetError(f"{argument}[{number}] is missing. Fill it in, or leave that recording out.")
        texts.append(text)
    return texts
