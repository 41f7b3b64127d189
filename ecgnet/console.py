"""Messages and progress go to standard error, so that standard output holds results alone."""

import sys
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


def say(message: str) -> None:
    """Prints a message to standard error."""
    print(message, file=sys.stderr, flush=True)


def progress(items: Sequence[T], description: str) -> Iterator[T]:
    """Yields the items, with a progress bar on a terminal."""
    from tqdm import tqdm

    yield from tqdm(items, description, leave=False, disable=None, delay=0.5)


def clock(seconds: float) -> str:
    """A time or a duration as hours, minutes and seconds, such as `0:30:06`."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
