"""Which of a recording's leads go to a model that was trained on several of the twelve standard ones."""

from collections.abc import Sequence

from ecgnet.errors import EcgnetError, some
from ecgnet.io.limb_leads import derivable
from ecgnet.signal.lead_aliases import aliases
from ecgnet.signal.lead_names import TWELVE, lead_key

_STANDARD = {lead_key(name) for name in TWELVE}


def takes_standard_leads(trained_on: Sequence[str]) -> bool:
    """Whether a model's leads are matched by name, since no other lead can stand in for one of them."""
    return len(trained_on) > 1 and set(trained_on) <= set(TWELVE)


def match_leads(
    recording: str, present: Sequence[str], asked: Sequence[str], trained_on: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The names to read, in the order of `trained_on`, and a note if that rests on the order of unnamed leads."""
    named = [*present, *(alias.name for alias in aliases(present, unnamed=False))]
    needed, keys = [lead_key(name) for name in trained_on], [lead_key(name) for name in (*named, *derivable(named))]
    if asked:
        is_reordering = sorted(map(lead_key, asked)) == sorted(needed)
        return list(trained_on if is_reordering else asked), []
    if set(needed) <= set(keys):
        return list(trained_on), []
    if not _STANDARD & set(keys):
        for order in (trained_on, TWELVE):
            if len(present) == len(order):
                note = f"The leads have no standard names, and are taken to be {', '.join(order)}, in that order."
                return [present[list(order).index(name)] for name in trained_on], [note]
    missing = [name for name, key in zip(trained_on, needed, strict=True) if key not in keys]
    raise EcgnetError(
        f"{recording} has no lead {some(missing, 12)}; it has {some(present, 16)}. The model takes "
        f"{', '.join(trained_on)}. If the file names them otherwise, give them in that order with --lead or lead=."
    )
