"""One recording, packed with gzip, bzip2, xz or zip. What would expand without end is refused early."""

import bz2
import contextlib
import gzip
import lzma
import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.io.reading import check_expansion, readable_as
from ecgnet.io.source import Lead

SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP_MARK = b"PK\3\4"
_PIECE_BYTES = 1 << 22


def recognises(head: bytes) -> bool:
    return head.startswith((*_STREAMS, _ZIP_MARK))


def is_zip(head: bytes) -> bool:
    return head.startswith(_ZIP_MARK)


def members(path: Path) -> list[str]:
    """The files in a zip archive, such as an .npz or an .xlsx. zipfile reads no further than the sizes checked here."""
    with readable_as("zip", path), zipfile.ZipFile(path) as archive:
        listed = archive.infolist()
    check_expansion(path, path.stat().st_size, sum(member.file_size for member in listed))
    return [each.filename for each in listed if not each.is_dir() and not re.search(r"(^|/)\.", each.filename)]


def check_deflated(path: Path, packed: bytes, raw: bool = False) -> None:
    """For a zlib stream inside a file, before a library inflates all of it."""
    stream, unpacked = zlib.decompressobj(-15 if raw else 15), 0
    for start in range(0, len(packed), 1 << 14):
        unpacked += len(stream.decompress(packed[start : start + (1 << 14)]))
        check_expansion(path, start, unpacked)


class _Unpacked:
    """A temporary file, which lasts as long as a lead may still read it."""

    def __init__(self, name: str) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="ecgnet-"), name)
        weakref.finalize(self, shutil.rmtree, self.path.parent, ignore_errors=True)

    def kept_by(self, lead: Lead) -> Lead:
        def read(start: int, stop: int, keep: object = self) -> np.ndarray:
            return lead.read(start, stop)

        return replace(lead, read=read)


def read(path: Path, open_leads: Callable[[Path], list[Lead]]) -> list[Lead]:
    """Unpacks to a temporary file, and gives that to `open_leads`."""
    inner = _Unpacked("recording" + Path(path.stem).suffix)
    with (
        readable_as("compressed", path),
        path.open("rb") as file,
        _opened(path, file) as stream,
        inner.path.open("wb") as target,
    ):
        while piece := stream.read(_PIECE_BYTES):
            check_expansion(path, file.tell(), target.tell() + len(piece))
            target.write(piece)
    with inner.path.open("rb") as file:
        head = file.read(512)
    if head.startswith(tuple(_STREAMS)) or is_zip(head) or head[257:262] == b"ustar":
        raise EcgnetError(f"{path} holds another archive. Unpack it, and give the recordings in it.")
    try:
        return [inner.kept_by(lead) for lead in open_leads(inner.path)]
    except EcgnetError as error:
        raise EcgnetError(str(error).replace(str(inner.path), str(path))) from error


@contextlib.contextmanager
def _opened(path: Path, file: IO[bytes]) -> Iterator[IO[bytes]]:
    head = file.read(8)
    file.seek(0)
    if not is_zip(head):
        with next(opener for mark, opener in _STREAMS.items() if head.startswith(mark))(file) as stream:
            yield stream
        return
    names = members(path)
    if len(names) != 1:
        raise EcgnetError(f"{path} is an archive of {len(names)} files. Unpack it, and give the folder.")
    with zipfile.ZipFile(file) as archive, archive.open(names[0]) as stream:
        yield stream
