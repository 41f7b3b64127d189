"""Which column of a table is the record, the patient and the split, and which hold labels."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ecgnet.errors import EcgnetError, suggest
from ecgnet.io.labels import headings
from ecgnet.io.labels.grid import Grid, holds_flags
from ecgnet.settings import Settings

IsRecord = Callable[[str], bool]
_SPLITS = {"train", "training", "val", "valid", "validation", "dev", "test", "testing"}
_SAMPLED_ROWS = 200


class Columns(Settings):
    """`data.columns`: each is a heading, or a column's number from 1. None goes by the headings.

    `patient` and `split` may be `none`, for a table whose column of that name is not to be used.
    """

    record: str | None = None
    label: str | list[str] | None = None
    patient: str | None = None
    split: str | None = None


@dataclass(frozen=True)
class Roles:
    """The indices of a table's columns. Those of `labels` that are also in `flags` hold 0 or 1 for one class."""

    record: int | None
    labels: Sequence[int]
    flags: Sequence[int] = ()
    patient: int | None = None
    split: int | None = None

    def unused(self, grid: Grid) -> list[int]:
        """The columns that hold something, and have no role."""
        used = {self.record, self.patient, self.split, *self.labels}
        return [index for index, cells in enumerate(grid.columns) if index not in used and any(cells)]


def find_roles(grid: Grid, setting: Columns, several: bool, is_record: IsRecord | None, needs_record: bool) -> Roles:
    """The columns that `setting` names, and the others by their headings and cells. An open choice is refused."""
    named = [setting.label] if isinstance(setting.label, str) else setting.label or []
    labels = list(dict.fromkeys(_named(grid, "label", name) for name in named))
    given = {role: _given(grid, role, getattr(setting, role)) for role in ("record", "patient", "split")}
    free = [index for index in range(len(grid.columns)) if index not in (*labels, *given.values())]
    patient = given["patient"] if setting.patient else _patient(grid, free)
    split = given["split"] if setting.split else _split(grid, free)
    free = [index for index in free if index != split]
    record = given["record"] if setting.record else _record(grid, free, patient, is_record, needs_record)
    labels = labels or _labels(grid, [index for index in free if index not in (record, patient)], several)
    return Roles(record, labels, _flags_among(grid, labels, several, is_named=bool(named)), patient, split)


def patient_lookalikes(grid: Grid, roles: Roles) -> list[int]:
    """The unused columns that may say which records are of one person, if no column is used for that."""

    def looks_alike(heading: str, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        values = set(filled)
        if len(values) in (1, len(filled)):
            return False
        if headings.names_patient(heading):
            return True
        if headings.names_measure(heading) or (heading and headings.is_no_diagnosis(heading)) or holds_flags(cells):
            return False
        if headings.may_name_patient(heading):
            return len(values) > 2
        are_ids = all(re.fullmatch(r"[\w-]*\d[\w-]*(\.0)?", value) for value in values)
        return are_ids and len(values) >= max(4, math.sqrt(len(filled)) / 2)

    unused = roles.unused(grid) if roles.patient is None else []
    return [index for index in unused if looks_alike(grid.headings[index], grid.columns[index])]


def _given(grid: Grid, role: str, name: str | None) -> int | None:
    return None if not name or (name.casefold() == "none" and role != "record") else _named(grid, role, name)


def _named(grid: Grid, role: str, name: str) -> int:
    exact = [index for index, heading in enumerate(grid.headings) if heading == name]
    loose = [index for index, heading in enumerate(grid.headings) if headings.plain(heading) == headings.plain(name)]
    if len(found := exact or loose) > 1:
        numbers = " or ".join(str(index + 1) for index in found)
        raise EcgnetError(f"{grid.name} has the heading {name} twice. Set data.columns.{role} to {numbers}.")
    if found:
        return found[0]
    if name.isdecimal() and 1 <= int(name) <= len(grid.columns):
        return int(name) - 1
    choices = [grid.title(index) for index, cells in enumerate(grid.columns) if any(cells)]
    raise EcgnetError(f"data.columns.{role}={name} is not a column of {grid.name}. {suggest(name, choices)}")


def _unclear(grid: Grid, role: str, candidates: Sequence[int]) -> EcgnetError:
    several = ", or several as a list" if role == "label" else ""
    return EcgnetError(
        f"{grid.name}: it is unclear which column is the {role}, among {grid.titles(candidates)}. "
        f"Name it with data.columns.{role}{several}, such as data.columns.{role}={grid.title(candidates[0])}."
    )


def _group_alike(grid: Grid, indices: Sequence[int]) -> bool:
    """Whether these columns say the same in other words, as an id and a name do."""
    together = set(zip(*(grid.columns[index] for index in indices), strict=True))
    return all(len(set(grid.columns[index])) == len(together) for index in indices)


def _patient(grid: Grid, free: list[int]) -> int | None:
    found = [index for index in free if headings.names_patient(grid.headings[index]) and any(grid.columns[index])]
    if not _group_alike(grid, found):
        raise _unclear(grid, "patient", found)
    return found[0] if found else None


def _split(grid: Grid, free: list[int]) -> int | None:
    def lists_splits(index: int) -> bool:
        values = {cell.casefold() for cell in set(grid.columns[index])} - {""}
        return len(values) > 1 and values <= _SPLITS

    found = [index for index in free if headings.names_split(grid.headings[index])]
    found = [index for index in found if not holds_flags(grid.columns[index])]  # 0 and 1 do not say which is which.
    found = list(filter(lists_splits, found)) or found or list(filter(lists_splits, free))
    if any(grid.columns[index] != grid.columns[found[0]] for index in found):
        raise _unclear(grid, "split", found)
    return found[0] if found else None


def _record(grid: Grid, free: list[int], patient: int | None, is_record: IsRecord | None, needed: bool) -> int | None:
    """Of the columns whose cells name most records, the one with the best heading, or else the first."""
    free = [index for index in free if not headings.label_family(grid.headings[index])]
    ranks = {index: rank for index in free if (rank := headings.record_rank(grid.headings[index])) is not None}
    step = max(1, len(grid.lines) // _SAMPLED_ROWS)
    known = {index: sum(map(is_record, set(grid.columns[index][::step]))) if is_record else 0 for index in free}
    most = max(known.values(), default=0)
    if 2 * most <= len(grid.lines[::step]):  # Numbers may match a few names by chance.
        most, known = 0, dict.fromkeys(free, 0)
    best = [index for index in free if 2 * known[index] >= most]
    if headed := [index for index in best if index in ranks]:
        return min(headed, key=lambda index: (-known[index], -len(set(grid.columns[index])), ranks[index]))
    if not most and not needed:
        return None
    best = [index for index in best if known[index] == most]
    best = [index for index in best if index != patient] or best
    if most:
        best = [index for index in best if not headings.is_unnamed(grid.headings[index])] or best
        if any(grid.columns[index] != grid.columns[best[0]] for index in best):
            raise _unclear(grid, "record", best)
    if not best:
        raise EcgnetError(f"{grid.name} has no column for the record. Add one, or name it with data.columns.record.")
    return best[0]


def _labels(grid: Grid, free: list[int], several: bool) -> list[int]:
    flags = [index for index in free if holds_flags(grid.columns[index])]
    diagnoses = [index for index in flags if not headings.is_no_diagnosis(grid.headings[index])]
    if headed := _headed_as_labels(grid, free, surely=True):
        return diagnoses if several and set(headed) <= set(diagnoses) else headed
    perhaps = _headed_as_labels(grid, free, surely=False) if len(diagnoses) < 2 else []
    if perhaps and diagnoses and perhaps != diagnoses and not set(diagnoses) <= set(perhaps):
        raise _unclear(grid, "label", [*perhaps, *diagnoses])
    if perhaps or diagnoses:
        return perhaps or diagnoses
    rest = [index for index in free if any(grid.columns[index])]
    tests = (headings.is_no_diagnosis, headings.names_measure, headings.may_name_patient)
    open_ones = [index for index in rest if not any(test(grid.headings[index]) for test in tests)]
    if len(open_ones) == 1 and len(set(grid.columns[open_ones[0]])) < len(grid.lines):
        return open_ones
    choice = f", or name the labels with data.columns.label, among {grid.titles(rest)}" if rest else ""
    raise EcgnetError(
        f"{grid.name} has no column headed label, and no 0/1 column for each label. Give it either{choice}."
    )


def _headed_as_labels(grid: Grid, free: list[int], surely: bool) -> list[int]:
    """One column, or a family such as `dx1` and `dx2`. The heading `label` goes before the others."""
    families = defaultdict(list)
    for index in free:
        if family := headings.label_family(grid.headings[index], surely):
            families[family].append(index)
    found = [index for family in families.values() for index in family]
    if "label" in families or not found:
        return families.get("label", [])
    if len(families) > 1 and not _group_alike(grid, found):
        raise _unclear(grid, "label", found)
    return next(iter(families.values()))


def _flags_among(grid: Grid, labels: Sequence[int], several: bool, is_named: bool) -> list[int]:
    """A lone column of labels may have the classes 0 and 1, and a `Second_label` may hold only the code 1."""
    flags = [index for index in labels if grid.headings[index] and holds_flags(grid.columns[index])]
    titles = [grid.headings[index] for index in labels]
    is_headed = all(headings.label_family(title) or headings.label_family(title, surely=False) for title in titles)
    if len(labels) == 1:
        return flags if several or not (is_named or is_headed) else []
    if is_headed and not (len(flags) == len(labels) and all(all(grid.columns[index]) for index in flags)):
        return []
    return flags
