"""Messages and progress go to standard error, so that standard output holds results alone."""

import contextlib
import contextvars
import sys
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")
_said: contextvars.ContextVar[set[str] | None] = contextvars.ContextVar("said", default=None)


def say(message: str) -> None:
    """Prints a message to standard error."""
    print(message, file=sys.stderr, flush=True)


def say_once(message: str) -> None:
    """Like `say`, but under `without_repeats` only the first time."""
    if (said := _said.get()) is None or message not in said:
        say(message)
    if said is not None:
        said.add(message)


@contextlib.contextmanager
def without_repeats() -> Iterator[None]:
    """For a sweep, whose jobs have most of their notes in common."""
    token = _said.set(_said.get() or set())
    try:
        yield
    finally:
        _said.reset(token)


def progress(items: Sequence[T], description: str) -> Iterator[T]:
    """Yields the items, with a progress bar on a terminal."""
    from tqdm import tqdm

    yield from tqdm(items, description, leave=False, disable=None, delay=0.5)


def clock(seconds: float) -> str:
    """A time or a duration as hours, minutes and seconds, such as `0:30:06`."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
