"""`data.leads`: which leads of each record a source uses."""

from collections.abc import Sequence

from ecgnet.errors import EcgnetError, some
from ecgnet.io.lead_names import TWELVE, in_standard_order, lead_key, names_ecg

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
    """Whether `leads` is `all` or a set's size. Where a file numbers its leads, a number is the name of one."""
    if not isinstance(leads, str):
        return False
    return leads == "all" or (leads in LEAD_SETS and leads not in map(lead_key, present))


def wanted_leads(leads: Leads, present: Sequence[str]) -> list[str]:
    """The names that `leads` stands for in a record that has the leads `present`.

    `all` is every lead whose name says ECG, or else every one, with the twelve standard ones in their usual order.
    """
    if leads == "all":
        return in_standard_order([name for name in present if names_ecg(name)] or present)
    if is_lead_set(leads, present):
        return list(LEAD_SETS[str(leads)])
    return [leads] if isinstance(leads, str) else list(leads or ())


class SameLeads:
    """Gives each record's `wanted_leads`, and under `all` refuses a record with other leads than the first one's."""

    def __init__(self, leads: Leads) -> None:
        self.leads = leads
        self.first: tuple[str, list[str]] | None = None

    def __call__(self, record: str, present: Sequence[str]) -> list[str]:
        wanted = wanted_leads(self.leads, present)
        first_record, first_leads = self.first = self.first or (record, wanted)
        if sorted(map(lead_key, wanted)) != sorted(map(lead_key, first_leads)):
            raise EcgnetError(
                f"Record {record} has the leads {some(wanted, 16)}, and record {first_record} has "
                f"{some(first_leads, 16)}. Name those that all records have in data.leads."
            )
        return first_leads


def check_single_lead(leads: Leads, source: str) -> None:
    """Refuses a choice that a source with lead I alone cannot meet."""
    if [lead_key(name) for name in wanted_leads(leads, ["I"])] not in ([], ["i"]):
        raise EcgnetError(f"data={source} has only lead I, so data.leads={leads} cannot be met. Use data.leads=all.")
