"""WFDB headers of no signal, which a database has for a record of which only the annotations were kept."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ecgnet.datasets.shared.left_out import NO_SIGNALS
from ecgnet.errors import EcgnetError, NoSignal
from ecgnet.io.text import read_text


def has_no_signals(file: Path) -> bool:
    """Whether `file` is a header that counts 0 signals. One that cannot be read is left for its reader to explain."""
    if file.suffix.lower() != ".hea":
        return False
    try:
        lines = [line.split() for line in read_text(file).splitlines() if line.strip()[:1] not in "#"]
    except (EcgnetError, OSError):
        return False
    return bool(lines) and lines[0][1:2] == ["0"]


@contextlib.contextmanager
def unless_without_signals(file: Path, record: str) -> Iterator[None]:
    """Turns the refusal of such a header into `NoSignal`."""
    try:
        yield
    except EcgnetError as error:
        if has_no_signals(file):
            raise NoSignal(f"Record {record} {NO_SIGNALS}") from error
        raise
