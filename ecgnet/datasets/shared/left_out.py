"""The records that a source does not use, by reason.

A reason reads well after "as", such as `unreadable`, or it begins with "no", such as `no signals`.
"""

from collections.abc import Iterable, Mapping, Sequence

from ecgnet.errors import some

LeftOut = Mapping[str, Sequence[str]]

# How the message of each `NoSignal` ends, by its reason.
NO_SIGNALS = "has a header with no signals."
EMPTY_LEAD = "has no samples in a lead that is used. Choose others with data.leads."
LONG_GAP = "has a gap that is too long to bridge. preprocess.max_gap_s sets the limit."
_REASONS = {NO_SIGNALS: "no signals", EMPTY_LEAD: "no samples in a lead", LONG_GAP: "broken by a long gap"}


def by_cause(messages: Mapping[str, str]) -> dict[str, list[str]]:
    """From the message of each record that a store lacks."""
    left_out: dict[str, list[str]] = {}
    for name, message in messages.items():
        reason = next((reason for ending, reason in _REASONS.items() if message.endswith(ending)), "unreadable")
        left_out.setdefault(reason, []).append(name)
    return left_out


def gathered(*groups: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """All of them as one. A record counts once, under its first reason, and a reason with no record is dropped."""
    reasons: dict[str, str] = {}
    for group in groups:
        for reason, names in group.items():
            for name in names:
                reasons.setdefault(str(name), reason)
    left_out: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        left_out.setdefault(reason, []).append(name)
    return left_out


def left_out_notes(left_out: LeftOut, used: int) -> list[str]:
    """A line for each reason with the first names, and one that counts them. `used` is the number of the others."""
    names = {f"{'with' if why.startswith('no ') else 'as'} {why}": each for why, each in left_out.items() if each}
    if not names:
        return []
    total = used + sum(map(len, names.values()))
    counts = "; ".join(f"{len(each):,} {reason}" for reason, each in names.items())
    lines = [f"Left out, {reason}: {some(each, 10)}." for reason, each in names.items()]
    return [*lines, f"{used:,} of {total:,} records are used. Left out: {counts}."]
