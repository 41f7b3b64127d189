"""`data.repair`: the small faults of a record that a source mends, and the notes that count them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgnet.data.store import Store
from ecgnet.datasets.shared.left_out import EMPTY_LEAD, LONG_GAP
from ecgnet.errors import EcgnetError, NoSignal, some
from ecgnet.io.formats.cart_fillers import PULSE_NOTE
from ecgnet.io.formats.wfdb.names import has_suffix_in_name
from ecgnet.io.limb_leads import with_wanted_leads
from ecgnet.io.source import Lead, Source, lead_of, notes_of
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.arrays import runs_of
from ecgnet.signal.recording import Recording

_LONGEST_GAP_S = 1.0  # as in prediction


def is_allowed(repair: bool | None, skip_unreadable: bool) -> bool:
    """A run from before this setting has None. If it left such records out it still does, and so keeps its folds."""
    return not skip_unreadable if repair is None else repair


class Repairs:
    """Mends one record, and keeps a sentence on each thing that was done."""

    def __init__(self, record: str, allowed: bool) -> None:
        self.record, self.allowed = record, allowed
        self.done: list[str] = []

    def add(self, fault: str, sentence: str) -> None:
        """Notes a repair, or refuses the record for its `fault` where none is allowed."""
        if not self.allowed:
            raise EcgnetError(f"Record {self.record} {fault}. data.repair=true mends that.")
        self.done.append(sentence)

    def check_header(self, stem: Path) -> None:
        """Counts a WFDB header that begins with a file's name. The reader copes with it."""
        if has_suffix_in_name(stem):
            self.add("has a suffix after its name in its header", "Read a header that begins with a file's name.")

    def leads(self, in_file: Sequence[Lead], wanted: Sequence[str]) -> list[Lead]:
        """A file's leads as their reader has mended them, and after them the `wanted` ones that follow from them."""
        leads = list(in_file) if self.allowed else [lead.original or lead for lead in in_file]
        if PULSE_NOTE in leads[0].notes:
            self.done.append(PULSE_NOTE)
        renamed, derived = with_wanted_leads(f"Record {self.record}", leads, wanted)
        self.done += [note for note in notes_of(renamed) if note not in notes_of(leads)]
        if derived:
            self.add(f"has no lead {some(lead.name for lead in derived)}", derived[0].notes[-1])
        return [*leads, *renamed, *derived]

    def select(self, recording: Recording, wanted: Sequence[str]) -> Recording:
        """The `wanted` leads, of which limb leads may be derived."""
        stored = zip(recording.leads, recording.signal, recording.units or [None] * len(recording.leads), strict=True)
        leads = self.leads([lead_of(name, recording.fs, samples, unit) for name, samples, unit in stored], wanted)
        return Source(recording.name, leads, recording.fs).read().select(wanted)

    def bridge(self, recording: Recording, preprocess: Preprocess, leave_out: bool = False) -> Recording:
        """With a line across each short gap. A longer one is left for `preprocess` to refuse, unless `leave_out`."""
        missing = ~np.isfinite(recording.signal)
        if not missing.any():
            return recording
        is_empty = missing.all(axis=1).any()
        longest_s = np.diff(runs_of(missing.any(axis=0))).max() / recording.fs
        if is_empty or longest_s > (preprocess.max_gap_s or (_LONGEST_GAP_S if self.allowed else 0)):
            if self.allowed and leave_out:
                raise NoSignal(f"Record {self.record} {EMPTY_LEAD if is_empty else LONG_GAP}")
            return recording
        from ecgnet.preprocessing.filters import interpolate

        self.done.append("Bridged missing samples with a line.")
        return replace(recording, signal=interpolate(recording.signal, missing))

    def as_array(self) -> dict[str, np.ndarray]:
        """For the record's `Entry`, from which `repair_notes` reads it."""
        return {"repairs": np.array(self.done, dtype=str)}


def repair_notes(store: Store) -> list[str]:
    """Each kind of repair, with the number of records that got it and the first of their names."""
    records = defaultdict(list)
    for name, sentences in zip(store.names, store.arrays["repairs"], strict=True):
        for sentence in sentences.tolist():
            records[sentence].append(name)
    return [
        f"{sentence.removesuffix('.')}, in {len(names):,} of {len(store.names):,} records: {some(names)}."
        for sentence, names in records.items()
    ]
