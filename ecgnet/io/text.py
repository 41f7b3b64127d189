"""Text as editors and spreadsheets save it, and text that a spreadsheet will not run."""

import codecs
from pathlib import Path
from typing import TextIO

from ecgnet.errors import EcgnetError
from ecgnet.io.code_pages import code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def encoding_of(content: bytes) -> str:
    """The encoding of a text, or of its start."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 3:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder(encoding := encoding or "utf-8-sig")().decode(content)
    except UnicodeDecodeError:
        letters = [letter for letter in content.decode("utf-8", errors="replace") if not letter.isascii()]
        # A code page's text is hardly ever nearly valid UTF-8, so this is UTF-8 with a stray byte.
        return "utf-8-sig" if 10 * letters.count("\ufffd") < len(letters) else code_page(content)
    return encoding


def open_text(path: Path, judged_bytes: int = 1 << 20) -> TextIO:
    """With `\\n` line ends and without a byte-order mark. The start of the file decides the encoding."""
    with path.open("rb") as file:
        head = file.read(judged_bytes)
    encoding = encoding_of(head)
    if "\0" in head.decode(encoding, errors="replace"):
        raise EcgnetError(f"{path} is not a text file, nor in another format that ecgnet reads. Save it as CSV.")
    return path.open(encoding=encoding, errors="replace")


def read_text(path: Path) -> str:
    """The whole of a small file."""
    with open_text(path, judged_bytes=-1) as file:
        return file.read().rstrip("\x1a")


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def as_cell(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")
