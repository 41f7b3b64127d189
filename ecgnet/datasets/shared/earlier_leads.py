"""How a folder's leads were chosen before `data.columns`. A run from that time keeps its channels by it."""

import re
from dataclasses import replace

from ecgnet.datasets.shared.leads import LEAD_SETS, Leads
from ecgnet.io.source import Lead
from ecgnet.signal.lead_names import in_standard_order, lead_key, names_ecg


def as_earlier(setting: Leads, leads: list[Lead]) -> tuple[list[Lead], list[str] | None]:
    """The leads that were known, and the names that `setting` stood for where that differs from today."""
    leads = [replace(lead, name="aVR") if lead_key(lead.name) == "-avr" else lead for lead in leads]
    named = [lead for lead in leads if names_ecg(lead.name) and not re.match(r"\s*d\W?i+\b", lead.name, re.IGNORECASE)]
    if setting is None:
        return [lead for lead in leads if not named or lead in named or not names_ecg(lead.name)], None
    if setting == "all":
        return leads, in_standard_order([lead.name for lead in named or leads])
    is_name = isinstance(setting, str) and setting in LEAD_SETS and setting in [lead_key(lead.name) for lead in leads]
    return leads, [str(setting)] if is_name else None
