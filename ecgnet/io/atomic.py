"""Writes that leave the old file or the new one, whatever stops the process."""

import contextlib
import os
import sys
import time
from pathlib import Path

_WAITS_S = (0.05, 0.2, 1, 3)


def write_atomically(path: Path, content: bytes | str) -> None:
    """Writes a file beside `path`, and renames it once it is on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while another program, such as a virus scanner or `ecgnet compare`, has either file open."""
    for wait_s in _WAITS_S if sys.platform == "win32" else ():
        with contextlib.suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(wait_s)
    partial.replace(path)
