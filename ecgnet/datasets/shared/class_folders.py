"""Labels from the names of the folders in which the recordings lie."""

import re
from collections.abc import Sequence
from pathlib import Path

from ecgnet.data.splits import SPLIT_NAMES
from ecgnet.datasets.shared.folder_files import name_below
from ecgnet.errors import EcgnetError, some
from ecgnet.io.labels import Columns, LabelRow, LabelTable

_PERSON = re.compile(r"(p|pt|pat|patient|s|sub|subj|subject|participant|person)[-_ ]?\d+", re.IGNORECASE)
_BATCH = re.compile(r"(g|a|part|batch|fold|records?)[-_ ]?\d+|\d{3,}", re.IGNORECASE)


def table_of_folders(files: Sequence[Path], root: Path, setting: Columns) -> LabelTable | None:
    """A row for each file in a class's folder, or None if no level of folders can be the classes.

    The levels below `root` are the columns, which `setting` names by their number from 1.
    """
    files = [file for file in files if file.parent != root]
    paths = [file.parent.relative_to(root).parts for file in files]
    depth = max(map(len, paths), default=0)
    levels = [[path[level] if level < len(path) else "" for path in paths] for level in range(depth)]
    names = [set(level) - {""} for level in levels]
    label, patient, split = (_given(role, getattr(setting, role), depth) for role in ("label", "patient", "split"))
    free = [level for level in range(depth) if level not in (label, patient, split)]
    if not setting.split:
        split = next((level for level in free if all(name.casefold() in SPLIT_NAMES for name in names[level])), None)
    free = [level for level in free if level != split and len(names[level]) > 1]
    numbered = [level for level in free if all(map(_PERSON.fullmatch, names[level]))]
    if not setting.patient and numbered:
        if len(numbered) > 1:  # MIMIC has a folder for each thousand patients, and one for each study.
            numbered = [level for level in numbered if len(names[level]) < len(files)] or numbered
        patient = numbered[-1]
    if label is None:
        open_ones = [
            level for level in free if not all(_PERSON.fullmatch(n) or _BATCH.fullmatch(n) for n in names[level])
        ]
        open_ones = [level for level in open_ones if len(names[level]) < len(files)]
        if not open_ones:
            return None
        if len(open_ones) > 1:
            choices = "; ".join(f"{level + 1} for {some(sorted(names[level]), 3)}" for level in open_ones)
            raise EcgnetError(
                f"{root} has no label table, and it is unclear which level of its folders are the classes. "
                f"Set data.columns.label to {choices}. data.columns.patient takes such a number too."
            )
        label = open_ones[0]
    roles = {"label": label, "patient": patient, "split": split}
    cells = [[""] * len(files) if level is None else levels[level] for level in roles.values()]
    rows = [LabelRow(0, name_below(file, root), *row) for file, *row in zip(files, *cells, strict=True) if row[0]]
    notes = [
        f"With no label table, each record's {role} is its folder: {some(sorted(names[level]))}."
        for role, level in roles.items()
        if level is not None
    ]
    unused = [level for level in free if level not in roles.values() and len(names[level]) < len(files)]
    if patient is None and unused:
        notes.append(
            f"Warning: the folders {some(sorted(names[unused[0]]), 3)} may be patients and are not used, so scores may "
            f"leak between the splits. If they are, set data.columns.patient={unused[0] + 1}."
        )
    return LabelTable(rows, [], notes)


def _given(role: str, name: str | list[str] | None, depth: int) -> int | None:
    if name is None or (name == "none" and role != "label"):
        return None
    if isinstance(name, list) or not name.isdecimal() or not 1 <= int(name) <= depth:
        raise EcgnetError(
            f"data.columns.{role}={name} names a column, and no label table was found. Give one with data.labels, "
            "or for classes in folders the number of their level, from 1."
        )
    return int(name) - 1
