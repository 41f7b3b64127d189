"""Standard leads that a file holds under another name, and the four limb leads that follow from I and II.

Many carts, such as GE's, store only those two and V1 to V6.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.signal.lead_aliases import Alias, aliases
from ecgnet.signal.lead_names import in_standard_order, lead_key
from ecgnet.signal.voltage import millivolts_in

if TYPE_CHECKING:
    from ecgnet.io.source import Lead

# The weights of I and II, by Einthoven's and Goldberger's equations.
_WEIGHTS = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}


def derivable(present: Iterable[str]) -> list[str]:
    """The limb leads that a recording with the leads `present` lacks, and that follow from its I and II."""
    keys = set(map(lead_key, present))
    return [name for name in _WEIGHTS if lead_key(name) not in keys] if {"i", "ii"} <= keys else []


def under_standard_names(leads: Sequence["Lead"], wanted: Iterable[str], unnamed: bool = True) -> list["Lead"]:
    """Those of the `wanted` leads that are among `leads` as an alias, such as V1 as `C1`, or aVR as `-aVR`."""

    def renamed(lead: "Lead", alias: Alias) -> "Lead":
        def inverted(start: int, stop: int) -> np.ndarray:
            return -np.asarray(lead.read(start, stop), float)

        notes = (*lead.notes, alias.note) if alias.note else lead.notes
        read = inverted if alias.sign < 0 else lead.read
        return replace(lead, name=alias.name, read=read, notes=notes, original=lead.original or lead)

    keys, found = set(map(lead_key, wanted)), aliases([lead.name for lead in leads], unnamed)
    return [renamed(leads[alias.index], alias) for alias in found if lead_key(alias.name) in keys]


def with_wanted_leads(
    recording: str, leads: Sequence["Lead"], wanted: Sequence[str], unnamed: bool = True
) -> tuple[list["Lead"], list["Lead"]]:
    """The `wanted` leads that `leads` hold under another name, and those that are derived."""
    sources = [*wanted, "I", "II"] if _WEIGHTS.keys() & set(in_standard_order(wanted)) else wanted
    renamed = under_standard_names(leads, sources, unnamed)
    return renamed, derive_limb_leads(recording, [*leads, *renamed], wanted)


def derive_limb_leads(recording: str, leads: Sequence["Lead"], wanted: Iterable[str]) -> list["Lead"]:
    """Those of the `wanted` leads that are `derivable` from `leads`, in the unit of lead I and with a note."""
    from ecgnet.io.source import Lead

    keys = set(map(lead_key, wanted))
    if not (names := [name for name in derivable(lead.name for lead in leads) if lead_key(name) in keys]):
        return []
    first, second = (next(lead for lead in leads if lead_key(lead.name) == key) for key in ("i", "ii"))
    lacks = f"{recording} has no lead {', '.join(names)}, and none can be derived from I and II"
    if first.fs != second.fs:
        raise EcgnetError(f"{lacks}, which differ in their sampling rates. Export all leads at the same one.")
    own, other = millivolts_in(first.unit), millivolts_in(second.unit)
    if not (own and other) and first.unit != second.unit:
        raise EcgnetError(f"{lacks}, whose units cannot be compared. Give the unit with --units, units= or data.units.")
    scale = other / own if own and other else 1.0
    length = min(first.length, second.length)
    notes = (*first.notes, f"Derived lead {', '.join(names)} from I and II.")

    def derived(name: str) -> Lead:
        def read(start: int, stop: int) -> np.ndarray:
            one, two = (np.asarray(lead.read(start, min(stop, length)), float) for lead in (first, second))
            return _WEIGHTS[name][0] * one + _WEIGHTS[name][1] * scale * two

        return Lead(name, first.fs, length, read, first.unit, notes)

    return [derived(name) for name in names]
