"""`data.leads`: which leads of each record a source uses."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from ecgnet.errors import EcgnetError, some
from ecgnet.io.limb_leads import derivable
from ecgnet.signal.lead_aliases import are_twelve_unnamed, standard_spelling
from ecgnet.signal.lead_names import TWELVE, in_standard_order, lead_key, names_ecg

T = TypeVar("T")
Leads = list[str] | str | None
# The reduced sets of the 2021 challenge, and lead I alone.
LEAD_SETS = {
    "12": TWELVE,
    "6": TWELVE[:6],
    "4": ("I", "II", "III", "V2"),
    "3": ("I", "II", "V2"),
    "2": ("I", "II"),
    "1": ("I",),
}


def is_lead_set(leads: Leads, present: Sequence[str]) -> bool:
    """Whether `leads` is `all` or a set's size. A smaller number is a lead's name where a file numbers its leads.

    Twelve numbered leads are the standard ones, so there it is a set's size too. A list such as `[2]` always names.
    """
    if not isinstance(leads, str):
        return False
    if leads in ("all", "12"):
        return True
    return leads in LEAD_SETS and (are_twelve_unnamed(present) or leads not in map(lead_key, present))


def wanted_leads(leads: Leads, present: Sequence[str]) -> list[str]:
    """The names that `leads` stands for in a record that has the leads `present`.

    `all` is every lead whose name says ECG, or else every one, with the twelve standard ones in their usual order.
    """
    if leads == "all":
        names = standard_spelling(present)
        return in_standard_order([name for name in names if names_ecg(name)] or names)
    if is_lead_set(leads, present):
        return list(LEAD_SETS[str(leads)])
    return [leads] if isinstance(leads, str) else list(leads or ())


def notes_on_choice(leads: Leads, present: Sequence[str]) -> list[str]:
    """What `wanted_leads` passes over or takes for granted, in a record that has the leads `present`."""
    if leads == "all":
        names = standard_spelling(present)
        others = [name for name in names if not names_ecg(name)]
        if 0 < len(others) < len(names):
            return [f"Passed over {some(others, 12)}, as no ECG by name (a list in data.leads takes any channel)."]
    elif isinstance(leads, str) and leads in LEAD_SETS and leads != "1" and not is_lead_set(leads, present):
        return [f"Took data.leads={leads} for the one channel of that number (data.leads=all takes every one)."]
    return []


class _MoreLeads(Exception):
    """A record has limb leads that the earlier ones can derive, so those must be read again."""


class SameLeads:
    """Gives each record's `wanted_leads`, and under `all` refuses a record with other leads than the first one's.

    With `derives`, records may differ in the limb leads that follow from I and II, and all get those that any has.
    """

    def __init__(self, leads: Leads, derives: bool = False) -> None:
        self.leads, self.derives = leads, derives
        self.first: tuple[str, list[str]] | None = None

    def settled(self, read_all: Callable[[], T]) -> T:
        """What `read_all` gives, which calls this object for each record. It starts again if the leads grow."""
        while True:
            with contextlib.suppress(_MoreLeads):
                return read_all()

    def __call__(self, record: str, present: Sequence[str]) -> list[str]:
        wanted = wanted_leads(self.leads, present)
        first_record, first_leads = self.first = self.first or (record, wanted)
        if self.derives and _keys([*wanted, *derivable(wanted)]) == _keys([*first_leads, *derivable(first_leads)]):
            if more := [name for name in wanted if lead_key(name) not in _keys(first_leads)]:
                self.first = first_record, in_standard_order([*first_leads, *more])
                raise _MoreLeads
        elif _keys(wanted) != _keys(first_leads):
            raise EcgnetError(
                f"Record {record} has the leads {some(wanted, 16)}, and record {first_record} has "
                f"{some(first_leads, 16)}. Name those that all records have in data.leads."
            )
        return first_leads


def _keys(names: Iterable[str]) -> list[str]:
    return sorted(map(lead_key, names))


def check_single_lead(leads: Leads, source: str) -> None:
    """Refuses a choice that a source with lead I alone cannot meet."""
    if [lead_key(name) for name in wanted_leads(leads, ["I"])] not in ([], ["i"]):
        raise EcgnetError(f"data={source} has only lead I, so data.leads={leads} cannot be met. Use data.leads=all.")
