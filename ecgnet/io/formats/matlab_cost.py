"""Walks a MATLAB file of version 4 to 7 as SciPy will, and charges its variables to the file's budget first."""

import io
import math
import struct
from pathlib import Path
from typing import IO

from ecgnet.io.budget import OBJECT, budget_of
from ecgnet.io.formats.archives import inflate

_MATRIX, _COMPRESSED = 14, 15  # types of data element
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # SciPy can crash on any other.
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17  # classes of array
_COMPLEX = 0x800
_DEEPEST = 100  # SciPy reads nested cells by recursion in C, which has no such limit.
_VERSION_4_BYTES = (8, 4, 4, 2, 2, 1)  # of each type of number


def spend_on_variables(path: Path) -> None:
    """Raises `EcgnetError` for a file that would cost too much, and another error for one that is damaged."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(128)
        if 0 in head[:4]:
            _walk_version_4(path, file, size)
            return
        order = "<" if head[126:] == b"IM" else ">"
        while (start := file.tell()) < size:
            kind, length = struct.unpack(f"{order}2I", file.read(8))
            if kind == _COMPRESSED:
                content = inflate(path, file.read(min(length, size)))
                _Variable(path, io.BytesIO(content), len(content), order).walk()
            else:
                file.seek(start)
                _Variable(path, file, size, order).walk()
            file.seek(start + 8 + length)


def _walk_version_4(path: Path, file: IO[bytes], size: int) -> None:
    budget, place = budget_of(path), 0
    file.seek(0)
    order = "<" if int.from_bytes(file.read(4), "little") <= 5000 else ">"
    while place < size:
        file.seek(place)
        kind, rows, columns, is_complex, letters = struct.unpack(f"{order}5I", file.read(20))
        budget.spend(OBJECT + letters, "variables")
        budget.spend_on_array((rows, columns))
        parts = 2 if is_complex == 1 and kind % 10 != 2 else 1  # A sparse one has its imaginary part as a column.
        place += 20 + letters + rows * columns * parts * _VERSION_4_BYTES[kind // 10 % 10]


class _Variable:
    """The data elements of one variable, in a stream of `size` bytes."""

    def __init__(self, path: Path, stream: IO[bytes], size: int, order: str) -> None:
        self.budget, self.stream, self.size, self.order = budget_of(path), stream, size, order

    def walk(self, depth: int = 0) -> None:
        """Goes past one array, and those inside it."""
        self.budget.spend(OBJECT, "variables")
        kind, length = struct.unpack(f"{self.order}2I", self.stream.read(8))
        if kind != _MATRIX or depth > _DEEPEST:
            raise ValueError("an array is missing, or nested too deeply")
        if length:
            for _ in range(self._header_and_data()):
                self.walk(depth + 1)

    def _header_and_data(self) -> int:
        """Goes past an array's own elements, and gives the number of arrays that it holds."""
        (flags,) = struct.unpack(f"{self.order}8xI4x", self.stream.read(16))
        kind = flags & 0xFF
        if kind == _OPAQUE:
            self._skip(3)
            return 1
        shape = self._integers()
        self._skip(1)  # the name
        if kind == _FUNCTION:
            return 1
        if kind == _SPARSE:
            self._skip(3 + bool(flags & _COMPLEX))
            return 0
        if kind not in (_CELL, _STRUCT, _OBJECT):
            self.budget.spend_on_array(shape)
            self._skip(1 + bool(flags & _COMPLEX))
            return 0
        fields = 1
        if kind != _CELL:
            self._skip(kind == _OBJECT)  # the name of its class
            (name_length,) = self._integers()
            fields = self._element()[0] // name_length
        self.budget.spend_on_array((*shape, fields), OBJECT)
        return math.prod(shape) * fields

    def _element(self) -> tuple[int, bytes]:
        """Goes past an element of numbers or text, and gives its length and its first bytes."""
        tag = self.stream.read(8)
        kind, length = struct.unpack(f"{self.order}2I", tag)
        if kind >> 16:  # A small element lies inside its tag.
            kind, length, start = kind & 0xFFFF, kind >> 16, tag[4:]
        else:
            end = self.stream.tell() + length
            if end > self.size:
                raise ValueError("an element is cut short")
            start = self.stream.read(min(length, 128))
            self.stream.seek(end + -length % 8)
        if kind not in _PLAIN_TYPES:
            raise ValueError("an element has an unknown type")
        return length, start[:length]

    def _integers(self) -> tuple[int, ...]:
        content = self._element()[1]
        return struct.unpack(f"{self.order}{len(content) // 4}I", content)

    def _skip(self, count: int) -> None:
        for _ in range(count):
            self._element()
