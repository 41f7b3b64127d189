"""For the commands that take many files: finds the files, and reports a failed one without stopping the others."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ecgnet.console import say
from ecgnet.errors import EcgnetError, describe
from ecgnet.io.text import printable


def expand(paths: list[Path], more_suffixes: tuple[str, ...] = ()) -> list[Path]:
    """The files, and below the folders the recordings and the files with `more_suffixes`, each once."""
    from ecgnet.io.signals import SUFFIXES, files_below, recordings_below

    files: dict[Path, Path] = {}
    for path in paths:
        found = list(recordings_below(path)) if path.is_dir() else [path]
        if more_suffixes and path.is_dir():
            found += [file for file in files_below(path) if file.suffix.lower() in more_suffixes]
        if not found:
            raise EcgnetError(f"{path} holds no recording. Give a folder with {', '.join(SUFFIXES)} files.")
        for file in found:  # A shell's pattern names both files of a WFDB record.
            files.setdefault(file.with_suffix(".hea") if file.suffix in (".dat", ".mat") else file, file)
    return list(files.values())


def tell_fault(file: Path, error: Exception) -> str:
    """Prints and returns the message for a file that failed, in whatever way."""
    if isinstance(error, EcgnetError | OSError):
        message = describe(error)
    elif os.environ.get("ECGNET_TRACEBACK"):
        raise error
    elif isinstance(error, MemoryError):
        message = f"{file} does not fit in memory. Split it up, or choose fewer leads with --lead."
    else:  # Its text is left out, since a library may quote the file, and with it a patient's name.
        message = f"{file} met an unexpected {type(error).__name__}. Set ECGNET_TRACEBACK=1 to see where."
    say(printable(f"Error: {message}"))
    return message


def as_json(result: dict[str, Any]) -> str:
    """One file's result. Each is written alone, so that a value that JSON cannot hold fails only its own file."""
    return json.dumps(result, allow_nan=False, default=_plain)


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")
