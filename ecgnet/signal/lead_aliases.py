"""Standard leads under names that say so only beside the other names of their recording."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecgnet.signal.lead_names import TWELVE, lead_key

UNNAMED_NOTE = f"The leads have no standard names, and are taken to be {', '.join(TWELVE)}, in that order."
_NUMBERED = re.compile(r"(ch|chan|channel|col|column|sig|signal|data|val|x)?(?P<number>\d+)")


@dataclass(frozen=True)
class Alias:
    """The standard lead `name` is `sign` times the channel at `index`."""

    name: str
    index: int
    sign: int = 1
    note: str = ""


def aliases(names: Sequence[str], unnamed: bool = True) -> tuple[Alias, ...]:
    """The standard leads that are there under another name. With `unnamed`, twelve numbered channels count too."""
    return _aliases(tuple(names), unnamed)


def are_twelve_unnamed(names: Sequence[str]) -> bool:
    """Whether these are twelve channels that are only counted, from 0 or 1, as in `1` or `ch1`."""
    if len(names) != len(TWELVE):
        return False
    numbers = [int(found["number"]) for name in names if (found := _NUMBERED.fullmatch(lead_key(name)[:20]))]
    return numbers in (list(range(12)), list(range(1, 13)))


def standard_spelling(names: Sequence[str]) -> list[str]:
    """The names, with the standard one in place of each alias."""
    standard = {alias.index: alias.name for alias in aliases(names)}
    return [standard.get(index, name) for index, name in enumerate(names)]


@functools.lru_cache(maxsize=64)
def _aliases(names: tuple[str, ...], unnamed: bool) -> tuple[Alias, ...]:
    if are_twelve_unnamed(names):
        return tuple(Alias(name, index, note=UNNAMED_NOTE) for index, name in enumerate(TWELVE) if unnamed)
    keys = [lead_key(name) for name in names]
    meanings = {"-avr": "aVR"}
    # Elsewhere C3 is an electrode on the scalp, and D1 a digital input.
    chest = {f"c{number}": f"V{number}" for number in range(1, 7)}
    has_limb_leads = not {"avr", "-avr", "avl", "avf"}.isdisjoint(keys)
    if (has_limb_leads or set(chest) <= set(keys)) and {"c0", "c7", "cz"}.isdisjoint(keys):
        meanings |= chest
    if has_limb_leads or {"v1", "v6"} <= set(keys):
        meanings |= {f"{letter}{number}": "I" * number for letter in ("d", "l", "") for number in (1, 2, 3)}
    if {"vr", "vl", "vf"} <= set(keys):
        meanings |= {"vr": "aVR", "vl": "aVL", "vf": "aVF"}
    found: dict[str, Alias] = {}
    for index, key in enumerate(keys):
        if (name := meanings.get(key)) and lead_key(name) not in keys:
            is_inverted = key.startswith("-")
            note = "Turned lead -aVR over, which gives aVR." if is_inverted else ""
            found.setdefault(name, Alias(name, index, -1 if is_inverted else 1, note))
    return tuple(found.values())
