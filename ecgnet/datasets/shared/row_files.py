"""Which files of a folder hold rows of signals, and which stand beside them."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgnet.errors import EcgnetError, some
from ecgnet.io.rows import SUFFIXES, Hints, NoRows, RowFile, open_rows
from ecgnet.io.rows.arrays import names_labels
from ecgnet.io.rows.base import split_in
from ecgnet.io.signals import files_below

Files = list[str] | str | None
_PROSE = re.compile(r"(readme|licen[sc]e|sha256sums|requirements)\b|~\$", re.IGNORECASE)


@dataclass(frozen=True)
class FoundFiles:
    """The files of a set. `others` may hold labels or patients, and `passed_over` are rows that are not read."""

    root: Path
    rows: list[RowFile]
    others: list[Path]
    passed_over: list[Path]

    def split_of(self, path: Path, part: str = "") -> str:
        """The word such as `train` in an array's or a file's name or in its folders below the root, if any."""
        return part or split_in(self.shown(path))[1]

    def shown(self, path: Path) -> str:
        """A file's path below the root."""
        return path.relative_to(self.root).as_posix() if path.is_relative_to(self.root) else path.name


def named_files(root: Path, setting: str, names: Files) -> list[Path]:
    """The files that a setting names, by paths or patterns in `root` or the working folder."""
    files = []
    for name in [names] if isinstance(names, str) else names or []:
        given = Path(name).expanduser()
        found = [path for path in (root / given, given) if path.is_file()][:1]
        found = found or [root / match for match in sorted(glob.glob(str(given), root_dir=root))]
        if not found:
            raise EcgnetError(f"{setting}={name} names no file in {root}. Check it, and data.root.")
        files += [path.absolute() for path in found]
    return list(dict.fromkeys(files))


def find_files(root: Path, signals: Files, hints: Hints) -> FoundFiles:
    """The rows that `data.signals` names, or else all below `root`. That may itself be their file."""
    if root.is_file():
        root, signals = root.parent, signals or root.name
    if named := named_files(root, "data.signals", signals):
        beside = {file for path in named for file in path.parent.iterdir() if file.is_file()} - set(named)
        rows = [part for path in named for part in open_rows(path, hints)]
        return FoundFiles(root, rows, sorted(filter(_may_be_data, beside)), [])
    rows, others, copies, causes = [], [], [], []
    ranks = {suffix: rank for rank, suffix in enumerate(SUFFIXES)}
    files = sorted(filter(_may_be_data, files_below(root)), key=lambda file: ranks.get(file.suffix.lower(), len(ranks)))
    for file in files:
        try:
            found = [] if names_labels(file.stem) and file.suffix == ".npy" else open_rows(file, hints)
        except NoRows as error:
            found = []
            causes.append(f" {error}")
        if not found:
            others.append(file)
        elif any(each.path.with_suffix("") == file.with_suffix("") for each in rows):
            copies.append(file)
        else:
            rows += found
    if not rows:
        raise EcgnetError(
            f"data.root={root} has no file with a recording in each row.{''.join(causes[:1])} "
            "For a file of each recording, use data=folder."
        )
    return _one_set(FoundFiles(root, sorted(rows, key=lambda each: each.path), sorted(others), copies))


def _may_be_data(file: Path) -> bool:
    return file.suffix.lower() in (*SUFFIXES, ".xlsx") and not _PROSE.match(file.name) and file.name[0] != "."


def _one_set(found: FoundFiles) -> FoundFiles:
    """Where a train and a test file stand among others, as in Kaggle's download, these two are the set."""
    by_set: dict[str, list[RowFile]] = {}
    for rows in found.rows:
        before, split, _ = split_in(f"{found.shown(rows.path)}/{rows.part}")
        if split:
            by_set.setdefault(before, []).append(rows)
    whole = [each for each in by_set.values() if len({found.split_of(rows.path, rows.part) for rows in each}) > 1]
    if len(whole) > 1:
        raise EcgnetError(
            f"{found.root} holds several sets: {some(_paths(found, found.rows), 8)}. Name the files of one, "
            f"as in 'data.signals=[{','.join(_paths(found, whole[0]))}]'."
        )
    if not whole:
        return found
    kept = {rows.path for rows in whole[0]}
    rest = [rows.path for rows in found.rows if rows.path not in kept]
    return FoundFiles(found.root, whole[0], found.others, [*found.passed_over, *rest])


def _paths(found: FoundFiles, rows: Sequence[RowFile]) -> list[str]:
    return list(dict.fromkeys(found.shown(each.path) for each in rows))
