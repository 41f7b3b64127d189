"""Recordings that the user holds in memory."""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from pydantic import PrivateAttr

from ecgnet.data import splits
from ecgnet.data.store import Entry, open_store
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared.array_labels import in_order, read_label_sets
from ecgnet.datasets.shared.leads import Leads, notes_on_choice, wanted_leads
from ecgnet.datasets.shared.repairs import Repairs, repair_notes
from ecgnet.errors import EcgnetError
from ecgnet.io.labels import split_labels
from ecgnet.io.source import MOST_LEADS, check_limits
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.arrays import as_array, each_recording
from ecgnet.signal.lead_names import lead_key
from ecgnet.signal.recording import Recording
from ecgnet.signal.voltage import check_units
from ecgnet.task.detection import MultiLabelSetting, flags_are_several, has_several


@dataclass(frozen=True, eq=False)
class LabelledArrays:
    """What `ecgnet.from_arrays` returns. It holds a copy of the signals, so later changes to them do not reach it."""

    recordings: Sequence[Recording] = field(repr=False)
    labels: Sequence[str] = field(repr=False)
    classes: Sequence[str]
    patients: Sequence[str] = field(repr=False)  # empty if unknown
    sides: Sequence[int] = field(repr=False)  # empty if ecgnet is to split
    label_sets: bool = False  # whether the labels came as 0/1 columns or as lists, and are joined by `;` here

    @classmethod
    def of(
        cls,
        signals: Any,
        labels: Any,
        fs: float,
        patients: Any,
        split: Any,
        names: Any,
        classes: Any = None,
        leads: Any = None,
        units: str | None = None,
    ) -> Self:
        """Checks and copies the arguments of `ecgnet.from_arrays`."""
        if isinstance(fs, bool) or not isinstance(fs, int | float | np.number):
            raise EcgnetError(f"fs={fs!r} is not a number. Give the sampling rate in hertz.")
        rows = each_recording(signals)
        width = len(str(len(rows) - 1))
        record_names = _column("names", names, len(rows)) or [f"{number:0{width}d}" for number in range(len(rows))]
        if len(set(record_names)) < len(rows):
            raise EcgnetError("names has a name twice. Give each recording its own, and group them with patients=.")
        check_units("units", units)
        recordings = [
            _recording(name, row, float(fs), leads).with_units(units)
            for name, row in zip(record_names, rows, strict=True)
        ]
        if labels is None:
            raise EcgnetError("labels is None. Give one label for each recording.")
        label_sets = read_label_sets(labels, classes, len(rows))
        texts, known = label_sets or (_column("labels", labels, len(rows), may_be_empty=_any_joined(labels)), [])
        split_names = _column("split", split, len(rows))
        if unknown := sorted({name for name in split_names if name.casefold() not in splits.SPLIT_NAMES}):
            raise EcgnetError(f"split has the value {unknown[0]!r}. Use train, val or test.")
        sides = [splits.SPLIT_NAMES[name.casefold()] for name in split_names]
        patient_ids = _column("patients", patients, len(rows))
        return cls(recordings, texts, known or in_order(texts), patient_ids, sides, label_sets is not None)

    @functools.cached_property
    def signal_digest(self) -> str:
        """A hash of the signals, which keys the cache."""
        digest = hashlib.sha256()
        for recording in self.recordings:
            digest.update(repr((recording.signal.shape, recording.signal.dtype.str, recording.fs)).encode())
            digest.update(recording.signal.tobytes())
            if recording.units or recording.leads != _numbers(len(recording.leads)):
                digest.update(repr((recording.leads, recording.units)).encode())
        return digest.hexdigest()[:20]

    @property
    def digest(self) -> str:
        """A hash of everything, by which a run folder knows its data."""
        names = [recording.name for recording in self.recordings]
        described = repr((self.signal_digest, names, self.labels, self.patients, self.sides))
        if self.label_sets:
            described += repr(self.classes)
        return hashlib.sha256(described.encode()).hexdigest()[:16]


class Arrays(RecordSet):
    """The source behind `data=ecgnet.from_arrays(...)`. A config holds only the arrays' `digest`."""

    name: str = "arrays"
    digest: str | None = None
    leads: Leads = None
    multi_label: MultiLabelSetting = False  # The config says `auto`. A run from before this setting had one label.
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

        def read(name: str) -> Entry:
            whole, mended = by_name[name], Repairs(name, allowed=True)
            mended.done += notes_on_choice(self.leads, whole.leads)
            recording = mended.select(whole, wanted_leads(self.leads, whole.leads) or whole.leads)
            return Entry(recording, arrays=mended.as_array(), whole=whole)

        several, notes = self._has_several_labels(arrays)
        classes = arrays.classes
        if several and not arrays.label_sets:
            classes = in_order(part for text in arrays.labels for part in split_labels(text))
        store = open_store(
            self.cache(), ["arrays", arrays.signal_digest, self.leads, "repairs"], list(by_name), read, preprocess
        )
        return LabelledRecords(
            store,
            arrays.labels,
            classes,
            "Arrays",
            notes=[*notes, *repair_notes(store)],
            patients=dict(zip(by_name, arrays.patients, strict=False)),
            sides=arrays.sides,
            multi_label=several,
        )

    def _has_several_labels(self, arrays: LabelledArrays) -> tuple[bool, list[str]]:
        if arrays.label_sets:
            return flags_are_several(arrays.labels, self.multi_label, "labels")
        several, notes = has_several(arrays.labels, self.multi_label)
        if not several and "" in arrays.labels:
            raise EcgnetError(
                f"labels[{arrays.labels.index('')}] is missing. Fill it in, or set data.multi_label=true."
            )
        return several, notes


def _numbers(count: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(1, count + 1))


def _any_joined(labels: Any) -> bool:
    return any(isinstance(text, str) and len(split_labels(text)) > 1 for text in np.array(labels, dtype=object).ravel())


def _recording(name: str, values: Any, fs: float, leads: Any) -> Recording:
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
    if leads is None:
        return Recording(name, signal, fs, _numbers(len(signal)))
    lead_names = tuple(map(str, np.atleast_1d(leads)))
    if not len(signal) == len(lead_names) == len(set(map(lead_key, lead_names))):
        raise EcgnetError(f"Recording {name} has {len(signal)} leads, and leads={leads}. Give each its own name.")
    return Recording(name, signal, fs, lead_names)


def _column(argument: str, values: Any, count: int, may_be_empty: bool = False) -> list[str]:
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
            if not may_be_empty:
                other = " If a recording may have none, give a list of labels for each." if argument == "labels" else ""
                raise EcgnetError(f"{argument}[{number}] is missing. Fill it in, or leave that recording out.{other}")
            text = ""
        texts.append(text)
    return texts
