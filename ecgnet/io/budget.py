"""One budget for each file, in proportion to its size, so that a small file cannot take gigabytes or hours.

A reader charges it before it unpacks, allocates or loops. Costs are in bytes of memory, and slow work counts as the
bytes that could be filled in that time.
"""

import contextlib
import math
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from ecgnet.errors import EcgnetError

LARGEST_BYTES = 8 * 10**9  # of text, and of what is unpacked
SAMPLE = 8  # the cost of a number in an array
OBJECT = 1000  # the cost of what a library builds in Python, such as an XML element or a MATLAB cell
_RATIO = 200  # ECG shrinks by 2 to 10 times.
_ANY_FILE, _ANY_FILE_UNPACKED = 128 * 10**6, 32 * 10**6  # what even the smallest file may cost, and unpack to


class OverBudget(EcgnetError):
    """A file would cost more than its size allows."""


class Budget:
    """What reading one file has cost so far. The files inside an archive draw on the archive's."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = self.spent = self.unpacked = 0
        self._files: set[Path] = set()
        self.include(path)

    def include(self, file: Path) -> None:
        """Adds the size of a file that is part of the recording, such as the signal file beside a header."""
        if file not in self._files and file.is_file():
            self._files.add(file)
            self.size += file.stat().st_size

    def spend(self, cost: int, what: str) -> None:
        """Charges `cost`, or refuses the file. `what` names the cause in the message, such as `XML elements`."""
        self.spent += max(0, cost)
        if self.spent > max(_ANY_FILE, _RATIO * self.size):
            raise OverBudget(
                f"{self.path} expands to over {_RATIO} times its size when it is read, through its {what}. "
                "If it is a recording, save the signal alone and without compression, with no gap of days in it."
            )

    def spend_on_array(self, shape: Iterable[int], item_cost: int = SAMPLE) -> None:
        """An empty axis or type counts too, since a loop over the other axes would still take its time."""
        self.spend(math.prod(max(1, abs(int(size))) for size in shape) * max(SAMPLE, item_cost), "arrays")

    def unpack(self, count: int) -> None:
        """Charges `count` bytes that came out of compression."""
        self.unpacked += count
        check_expansion(self.path, self.size, self.unpacked)
        self.spend(count, "compressed content")


_open: ContextVar[Budget | None] = ContextVar("budget", default=None)


def budget_of(path: Path | str) -> Budget:
    """The budget of the file that is being read, or a new one for a reader that is called on its own."""
    return _open.get() or Budget(Path(path))


@contextlib.contextmanager
def one_budget(path: Path) -> Iterator[Budget]:
    """Within this, every reader draws on the same budget."""
    budget = budget_of(path)
    token = _open.set(budget)
    try:
        yield budget
    finally:
        _open.reset(token)


def check_expansion(path: Path, packed: int, unpacked: int) -> None:
    """Refuses compressed content that grows as no recording does. Sizes are in bytes."""
    if unpacked > min(LARGEST_BYTES, max(_ANY_FILE_UNPACKED, _RATIO * packed)):
        raise OverBudget(
            f"{path} expands to over {_RATIO} times its size, or to over {LARGEST_BYTES / 1e9:g} GB. "
            "If it is a recording, save it without compression."
        )
