"""The names of leads, which files spell in many ways."""

import re
from collections.abc import Sequence

TWELVE = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


def lead_key(name: str) -> str:
    """Equal for two spellings of one lead, such as `ECG Lead II (mV)` and `ii`."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", "", name.casefold()).strip()
    return re.sub(r"lead|ableitung|e[ck]g|[\W_]", "", plain) or plain


def names_ecg(name: str) -> bool:
    """Whether a channel's name says that it is an ECG lead."""
    return bool(
        re.search(r"e[ck]g|lead", name, re.IGNORECASE)
        or re.fullmatch(r"(ml)?i+|av[rlf]|(mcl|ml|cm|cc|cs|mv|v|d)\d", lead_key(name))
    )


def in_standard_order(names: Sequence[str]) -> list[str]:
    """The twelve standard leads first, in their usual order and spelling, and then any others as they come."""
    standard = {lead_key(name): name for name in TWELVE}
    keys = {lead_key(name) for name in names}
    others = [name for name in names if lead_key(name) not in standard]
    return [name for key, name in standard.items() if key in keys] + others
