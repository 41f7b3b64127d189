"""`data.multi_label`: whether a user's labels are one a record, or several."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

from ecgnet.errors import EcgnetError
from ecgnet.io.labels import split_labels

MultiLabelSetting = bool | Literal["auto"]


def has_several(texts: Iterable[str], setting: MultiLabelSetting, from_columns: bool = False) -> tuple[bool, list[str]]:
    """Whether `texts` are labels joined by `;` or `|`, with a note wherever they could be read either way.

    Under `auto` they are, if a part of one also occurs in another, as in `MI;STTC` beside `MI`. Otherwise a text such
    as `AF|AFL` may be the name of one merged class, and stays that. Texts that were joined `from_columns` of
    a table leave no such doubt.
    """
    if setting is True or (from_columns and setting == "auto"):
        return True, []
    distinct = sorted({text.casefold(): text for text in texts}.values())
    joined = [text for text in distinct if len(split_labels(text)) > 1]
    if not joined:
        listed = (text for text in distinct if "," in text and text.partition(",")[0] in distinct)
        if example := next(listed, None):
            return False, [f"{example!r} is read as one class. If it lists several, join them by ; and not by commas."]
        return False, []
    found_in = defaultdict(set)
    for text in distinct:
        for part in split_labels(text):
            found_in[part.casefold()].add(text)
    if setting == "auto" and any(len(places) > 1 for places in found_in.values()):
        return True, [f"{joined[0]!r} is read as several labels. To make it one class, set data.multi_label=false."]
    return False, [f"{joined[0]!r} is read as one class. If it is several labels, set data.multi_label=true."]


def flags_are_several(
    texts: Sequence[str], setting: MultiLabelSetting, source: str, notes: Sequence[str] = ()
) -> tuple[bool, list[str]]:
    """The same for the joined labels of 0/1 columns, which are one label a record only on request."""
    odd = [text for text in texts if len(split_labels(text)) != 1]
    if setting is False and odd:
        raise EcgnetError(
            f"{source} has a record with {repr(odd[0]) if odd[0] else 'no label'}, and data.multi_label=false needs "
            "exactly one label for each. Set data.multi_label=true."
        )
    if setting == "auto" and not odd:
        either = "Each record has exactly one 1. If the classes exclude one another, set data.multi_label=false."
        return True, [*notes, either]
    return setting is not False, list(notes)
