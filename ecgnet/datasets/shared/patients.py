"""The patient in a record's name."""

import re
from collections.abc import Sequence

from ecgnet.errors import EcgnetError

# Such as `data_12_3` and `100m (3)`, and MIMIC's folder for each patient.
_LIKELY = (r"(?:^|/)((?:p|patient|subject|sub)[-_ ]?\d+)/[^/]+/[^/]+$", r"([^/]*\d[a-z]*)[ _(-]+[a-z]*\d+\)?$")


def patient_in_name(record: str, pattern: str) -> str:
    """What `data.patient_pattern` finds, or its first group if it has one."""
    try:
        found = re.search(pattern, record)
    except re.error as error:
        raise EcgnetError(f"data.patient_pattern={pattern} is no regular expression: {error}.") from error
    if not found:
        raise EcgnetError(f"data.patient_pattern={pattern} does not match record {record}. Correct it.")
    return found[1 if found.groups() else 0]


def warn_of_shared_names(records: Sequence[str]) -> list[str]:
    """A warning if the names fall into groups, as the numbered recordings of each patient would."""
    for pattern in _LIKELY:
        groups: dict[str | None, list[str]] = {}
        for name in records:
            found = re.search(pattern, name)
            groups.setdefault(found[1] if found else None, []).append(name)
        if None not in groups and 1 < len(groups) < len(records):
            first, second, *_ = max(groups.values(), key=len)
            return [
                f"Warning: {first} and {second} are named as if of one patient, and no patients are given, so scores "
                f"may leak between the splits. If they are, set \"data.patient_pattern='{pattern}'\"."
            ]
    return []
