"""Reads a CSV file's columns of names several times faster than pandas, which makes a string of every cell."""

import csv
import functools
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

Coded = tuple[np.ndarray, list[str]]  # for each line a number, and the name that each number stands for
_WORD = 8  # bytes that are read as one integer
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD + 1)], np.uint64)


def read_text_columns(file: Path, names: Sequence[str]) -> list[Coded]:
    """The columns with these headings."""
    _keep_freed_memory()
    content = file.read_bytes()
    header = next(csv.reader([content[: content.find(b"\n")].decode()]), [])
    is_inner = all(name in header[1:-1] for name in names)
    if is_inner and (commas := _commas(content, len(header) - 1)) is not None:
        return [_coded(content, commas[:, at - 1] + 1, commas[:, at]) for at in map(header.index, names)]
    table = pd.read_csv(io.BytesIO(content), usecols=list(names), dtype=str, keep_default_na=False)
    return [(codes, cells.tolist()) for codes, cells in (table[name].factorize() for name in names)]


@functools.cache
def _keep_freed_memory() -> None:
    """glibc keeps twice the largest block that was freed. Otherwise each file's megabytes are paged in anew."""
    np.empty(24 << 20, np.uint8)


def _commas(content: bytes, a_line: int) -> np.ndarray | None:
    """`(lines, a_line)`: where the commas lie below the header. It is `None` unless they alone divide the cells."""
    letters = np.frombuffer(content, np.uint8)
    commas, lines = np.flatnonzero(letters == ord(",")), np.count_nonzero(letters == ord("\n"))
    if b'"' in content or lines < 2 or len(commas) != lines * a_line:
        return None
    return commas.reshape(lines, a_line)[1:]


def _coded(content: bytes, starts: np.ndarray, stops: np.ndarray) -> Coded:
    """Equal cells get equal numbers, by comparing their bytes eight at a time."""
    lengths = stops - starts
    longest = int(lengths.max())
    if starts[-1] + longest + _WORD > len(content):
        content += bytes(longest + _WORD)
    word_at = np.ndarray(len(content) - _WORD + 1, "<u8", content, strides=(1,))
    codes = np.zeros(len(starts), np.intp)
    for offset in range(0, longest, _WORD):
        words = word_at[offset:][starts] & _FIRST_BYTES.take(lengths - offset, mode="clip")
        of_words, distinct = pd.factorize(words, size_hint=64)
        codes = pd.factorize(codes * len(distinct) + of_words)[0] if offset else of_words
    line = np.empty(codes.max() + 1, np.intp)  # one that has each number
    line[codes] = np.arange(len(codes))
    return codes, [
        content[start:stop].decode() for start, stop in zip(starts[line].tolist(), stops[line].tolist(), strict=True)
    ]
