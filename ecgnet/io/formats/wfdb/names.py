"""Headers that begin with a file's name, such as `JS00005.mat`, and not with the record's, as in the challenge sets."""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ecgnet.io.text import read_text

_RECORD_LINE = re.compile(r"^[ \t]*(?P<name>[^#\s][^\s/]*)", re.MULTILINE)
_SIGNAL_FILE = re.compile(r"^[ \t]*([-\w]+\.?\w*)[ \t]", re.MULTILINE)


def header_text(stem: Path) -> str:
    """The text of `stem.hea`. Nearly every header is plain ASCII, which needs no guess at its encoding."""
    with open(f"{stem}.hea", "rb", buffering=0) as file:
        content = file.read()
    if content.isascii() and b"\0" not in content:
        return content.decode().replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return read_text(Path(f"{stem}.hea"))


def has_suffix_in_name(stem: Path) -> bool:
    """Whether the header `stem.hea` is such a one, which `wfdb` refuses."""
    found = _RECORD_LINE.search(header_text(stem))
    return bool(found and "." in found["name"])


@contextlib.contextmanager
def for_wfdb(stem: Path) -> Iterator[str]:
    """The path under which `wfdb` can read a record: its own, or that of a mended header in a temporary folder."""
    if not has_suffix_in_name(stem):
        yield str(stem.absolute())
        return
    _, _, rest = _RECORD_LINE.split(header_text(stem), maxsplit=1)
    with tempfile.TemporaryDirectory(prefix="ecgnet-") as folder:
        Path(folder, f"{stem.name}.hea").write_text(f"record{rest}", encoding="utf-8")
        for name in set(_SIGNAL_FILE.findall(rest)):
            file, link = stem.absolute().parent / name, Path(folder, name)
            if file.is_file() and not link.exists():
                try:
                    link.symlink_to(file)
                except OSError:  # as on Windows, without the privilege
                    shutil.copyfile(file, link)
        yield str(Path(folder, stem.name))
