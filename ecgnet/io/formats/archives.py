"""One recording, packed with gzip, bzip2, xz or zip. What would expand without end is refused early."""

import bz2
import contextlib
import gzip
import io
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
from ecgnet.io.budget import OBJECT, budget_of, check_expansion, one_budget
from ecgnet.io.reading import readable_as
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
    """The files in a zip archive, such as an .npz or an .xlsx. One whose stated sizes are too great is refused."""
    with readable_as("zip", path), zipfile.ZipFile(path) as archive:
        listed = archive.infolist()
    check_expansion(path, path.stat().st_size, sum(member.file_size for member in listed))
    budget_of(path).spend(OBJECT * len(listed), "many files")
    return [each.filename for each in listed if not each.is_dir() and not re.search(r"(^|/)\.", each.filename)]


def inflate(path: Path, packed: bytes, raw: bool = False) -> bytes:
    """A zlib stream inside the file at `path`, on that file's budget."""
    budget, stream, content = budget_of(path), zlib.decompressobj(-15 if raw else 15), io.BytesIO()
    for start in range(0, len(packed), 1 << 14):
        budget.unpack(content.write(stream.decompress(packed[start : start + (1 << 14)])))
        check_expansion(path, start, content.tell())  # which need not wait until a large file's budget is spent
        if stream.eof:
            break
    return content.getvalue()


def check_deflated(path: Path, packed: bytes, raw: bool = False) -> None:
    """For a zlib stream inside a file, before a library inflates all of it."""
    inflate(path, packed, raw)


class _Member(io.RawIOBase):
    def __init__(self, stream: Any, step: int, draw: Callable[[bytes], None]) -> None:
        self._stream, self._step, self._draw = stream, step, draw
        stream.MIN_READ_SIZE = step

    def close(self) -> None:
        self._stream.close()
        super().close()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._stream.read1(min(len(buffer), self._step))
        self._draw(piece)
        buffer[: len(piece)] = piece
        return len(piece)


def open_member(archive: zipfile.ZipFile, name: str, draw: Callable[[bytes], None]) -> IO[bytes]:
    """A zip archive's file, open for reading. `draw` is given each piece that is unpacked."""
    # With bzip2 and LZMA, zipfile unpacks all that it reads, whatever size the archive states.
    is_bounded = archive.getinfo(name).compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    return io.BufferedReader(_Member(zipfile.ZipFile.open(archive, name), 1 << 16 if is_bounded else 64, draw))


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
    with one_budget(path):
        _unpack(path, inner.path)
        try:
            return [inner.kept_by(lead) for lead in open_leads(inner.path)]
        except EcgnetError as error:
            raise EcgnetError(str(error).replace(str(inner.path), str(path))) from error


def _unpack(path: Path, inner: Path) -> None:
    with (
        readable_as("compressed", path),
        path.open("rb") as file,
        _opened(path, file) as stream,
        inner.open("wb") as target,
    ):
        while piece := stream.read(_PIECE_BYTES):
            check_expansion(path, file.tell(), target.tell() + len(piece))
            budget_of(path).unpack(target.write(piece))
    with inner.open("rb") as file:
        head = file.read(512)
    if head.startswith(tuple(_STREAMS)) or is_zip(head) or head[257:262] == b"ustar":
        raise EcgnetError(f"{path} holds another archive. Unpack it, and give the recordings in it.")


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
    with zipfile.ZipFile(file) as archive, open_member(archive, names[0], lambda _: None) as stream:
        yield stream
