"""The one exception that users see as a message and not as a traceback."""

import difflib
from collections.abc import Iterable


class EcgnetError(ValueError):
    """Bad input. The message names the file or setting, the cause and the fix."""


class NoSignal(EcgnetError):
    """A record has nothing to learn from. A source that can skip records leaves it out unasked, and counts it."""


class RunPruned(Exception):
    """A search has stopped the run, since its trial lags behind the others. The message says when."""


def suggest(given: object, choices: Iterable[str]) -> str:
    """The end of a message: the nearest choice, and all of them."""
    valid = sorted(choices)
    if not valid:
        return "There is nothing to choose from here, so leave it out."
    nearest = difflib.get_close_matches(str(given), valid, n=1)
    guess = f"Did you mean {nearest[0]}? " if nearest else ""
    return f"{guess}Valid choices: {', '.join(valid)}."


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def describe(error: BaseException) -> str:
    """An error as one line for the user."""
    if isinstance(error, EcgnetError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. Check the path, its permissions and the free space, then run again."
    return f"{type(error).__name__}: {error}"
