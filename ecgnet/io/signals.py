"""Opens a recording by its content, and finds the recordings in a folder."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.io.budget import one_budget
from ecgnet.io.formats import archives, clinical, edf, excel, hdf5, ishne, matlab, numpy_files, parquet
from ecgnet.io.formats.wfdb import records as wfdb_records
from ecgnet.io.reading import spend_on_leads
from ecgnet.io.source import Lead

SUFFIXES = (
    *(".hea", ".edf", ".bdf", ".npy", ".npz", ".mat", ".csv", ".tsv", ".txt", ".log", ".xlsx"),
    *(".xml", ".scp", ".dcm", ".ecg", ".h5", ".hdf5", ".parquet"),
)
_TOLD_BY_CONTENT = (".xml", ".ecg")  # Most files with these suffixes are something else.
_WFDB_SIGNALS = (".dat", ".mat")
_COMPANIONS = re.compile(r"(reference|labels|readme|licen[sc]e|sha256sums|records)\b|~\$", re.IGNORECASE)
_NOT_READ = {
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON",
}
_HEAD_BYTES = 4096

Reader = Callable[[Path], list[Lead]]
_BY_CONTENT: list[tuple[Callable[[bytes], bool], Reader]] = [
    (edf.recognises, edf.read),
    (ishne.recognises, ishne.read),
    (numpy_files.recognises, numpy_files.read),
    (matlab.recognises, matlab.read),
    (hdf5.recognises, hdf5.read),
    (parquet.recognises, parquet.read),
    (clinical.recognises, clinical.read),
]


def open_leads(path: Path) -> list[Lead]:
    """The channels of a recording in any format of `docs/formats.md`, not yet read where the format allows."""
    suffix = path.suffix.lower()
    if suffix == ".hea" or (suffix in _WFDB_SIGNALS and path.with_suffix(".hea").is_file()):
        return wfdb_records.open_leads(path.with_suffix(""))
    if not path.is_file():
        if Path(f"{path}.hea").is_file():
            return wfdb_records.open_leads(path)
        raise EcgnetError(f"{path} does not exist. Check the path.")
    with one_budget(path):
        leads = _reader(path)(path)
        spend_on_leads(path, leads)
    return leads


def _reader(path: Path) -> Reader:
    head, suffix = _head(path), path.suffix.lower()
    for recognises, read in _BY_CONTENT:
        if recognises(head):
            return read
    if archives.is_zip(head):
        names = archives.members(path)
        if excel.is_workbook(names):
            return excel.read
        if numpy_files.is_archive(names):
            return numpy_files.read_archive
    if archives.recognises(head):
        return lambda path: archives.read(path, lambda inner: _reader(inner)(inner))
    if excel.is_old_workbook(head):
        return excel.refuse_old_workbook
    if clinical.is_markup(head):
        return clinical.refuse_markup
    for mark, kind in _NOT_READ.items():
        if re.match(mark, head):
            raise EcgnetError(f"{path} is {kind}, which ecgnet does not read. Export the samples as CSV or EDF.")
    from ecgnet.io.formats.table.reader import read_table  # Only a table needs pandas, whose import is slow.

    if re.search(rb"[\0-\x08]", head) and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
        # The content is binary and unknown, so the suffix says whose message fits.
        if suffix == ".dat":
            return lambda path: wfdb_records.open_leads(path.with_suffix(""))
        return {".edf": edf.read, ".bdf": edf.read, ".mat": matlab.read}.get(suffix, read_table)
    return read_table


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def record_name(path: str) -> str:
    """A file's path without the suffixes of its format: `a/b` for `a/b.csv.gz`, but `a.1` for `a.1`."""
    for suffixes in (archives.SUFFIXES, (*SUFFIXES, *_WFDB_SIGNALS)):
        stem, suffix = os.path.splitext(path)
        path = stem if suffix.lower() in suffixes else path
    return path


def files_below(folder: Path) -> Iterator[Path]:
    """Every file that is not hidden, in order."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def recordings_below(folder: Path) -> Iterator[Path]:
    """A WFDB record comes once, by its header if it has one, and without its segments."""
    files = list(files_below(folder))
    parts = {part for file in files if file.suffix.lower() == ".hea" for part in wfdb_records.parts_of(file)}
    return (file for file in files if file not in parts and _is_recording(file))


def _is_recording(file: Path) -> bool:
    suffix = file.suffix.lower()
    if suffix in _WFDB_SIGNALS:
        return not file.with_suffix(".hea").exists()
    if _COMPANIONS.match(file.name):
        return False
    if suffix in archives.SUFFIXES:
        return Path(file.stem).suffix.lower() in SUFFIXES
    if suffix in SUFFIXES and suffix not in _TOLD_BY_CONTENT:
        return True
    try:
        head = _head(file) if file.is_file() else b""
    except OSError:
        return suffix in SUFFIXES  # Reading it then gives the reason.
    return any(recognises(head) for recognises, _ in _BY_CONTENT)
