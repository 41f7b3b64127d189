"""Any folder in the form of the PhysioNet/CinC Challenges 2020 and 2021."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ecgnet.data import splits
from ecgnet.data.store import Entry, open_store, stamps
from ecgnet.datasets.records import LabelledRecords, RecordSet
from ecgnet.datasets.shared import repairs, snomed
from ecgnet.datasets.shared.empty_headers import unless_without_signals
from ecgnet.datasets.shared.leads import Leads, SameLeads, notes_on_choice
from ecgnet.errors import EcgnetError, some
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.io.labels import join_labels
from ecgnet.io.text import read_text
from ecgnet.preprocessing.pipeline import Preprocess


class Cinc2021(RecordSet):
    """The WFDB records below `root`, of any rates and lengths, with SNOMED CT codes after `Dx:` in their headers."""

    name: str = "cinc2021"
    diagnoses: Literal["scored", "all"] = "scored"
    leads: Leads = "all"
    split: Literal["auto", "all_test"] = "auto"
    skip_unreadable: bool = False
    repair: bool | None = None  # The config says true.

    def read(self, preprocess: Preprocess) -> LabelledRecords:
        root = self.folder("cinc2021")
        headers = (header.relative_to(root) for header in root.rglob("*.hea"))
        visible = (header for header in headers if not any(part.startswith(".") for part in header.parts))
        names = sorted(header.with_suffix("").as_posix() for header in visible)
        if not names:
            raise EcgnetError(f"There is no .hea file below {root}. Set data.root to the folder with the records.")
        may_repair = repairs.is_allowed(self.repair, self.skip_unreadable)
        wanted = SameLeads(self.leads or "all", derives=may_repair)

        def read(name: str) -> Entry:
            with unless_without_signals(Path(f"{root / name}.hea"), name):
                whole, mended = replace(read_record(root / name), name=name), repairs.Repairs(name, may_repair)
            mended.done += notes_on_choice(self.leads or "all", whole.leads)
            mended.check_header(root / name)
            codes = read_codes(Path(f"{root / name}.hea"))
            recording = mended.bridge(mended.select(whole, wanted(name, whole.leads)), preprocess)
            return Entry(recording, arrays={"codes": np.array(codes, dtype=str)} | mended.as_array(), whole=whole)

        files = stamps(f"{root / name}{suffix}" for name in names for suffix in (".hea", ".mat", ".dat"))
        key = [files, self.leads, "codes", may_repair]
        store = wanted.settled(lambda: open_store(self.cache(), key, names, read, preprocess, self.skip_unreadable))
        labels = [{snomed.class_name(code) for code in codes} for codes in store.arrays["codes"]]
        unscored = sorted(set().union(*labels) - snomed.SCORED.keys())
        notes = ["The headers name no patients, so one person's records may lie in different splits."]
        notes += repairs.repair_notes(store)
        takes_all = self.diagnoses == "all" or self.classes is not None
        if unscored and not takes_all:
            notes.append(f"Ignored, as the challenge did not score them: {some(unscored)}. See data.diagnoses=all.")
        return LabelledRecords(
            store,
            [join_labels(sorted(each)) for each in labels],
            [*snomed.SCORED, *unscored] if takes_all else list(snomed.SCORED),
            f"Challenge folder {root.name}, {self.diagnoses} diagnoses",
            notes=notes,
            multi_label=True,
        )

    def split_records(self, records: LabelledRecords) -> tuple[np.ndarray, str]:
        if self.split == "all_test":
            return np.full(len(records.labels), splits.TEST), "all for test"
        return super().split_records(records)


def read_codes(header: Path) -> list[str]:
    """The SNOMED CT codes on a header's `#Dx:` or `# Dx:` lines."""
    lines = re.findall(r"^[ \t]*#[ \t]*Dx[ \t]*:(.*)", read_text(header), re.MULTILINE | re.IGNORECASE)
    if not lines:
        raise EcgnetError(f"{header} has no line with #Dx: and its SNOMED CT codes. Add one.")
    codes = re.findall(r"[^\s,;]+", ",".join(lines))
    if wrong := [code for code in codes if not code.isdecimal()]:
        raise EcgnetError(f"{header} has {wrong[0]!r} after Dx:, which is not a SNOMED CT code. Correct it.")
    return codes
