"""Logs of a serial port, whose lines are such as `12:00:00.032 -> 512` or `ECG:512,HR:70`."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

_STAMP = re.compile(r"\[?((?:[\d/-]+[ T])?\d+:\d\d:\d\d(?:[.,:]\d+)?)(?:\]:?|\s*(?:->|→|>))\s*")
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_LABELLED = re.compile(rf"([^\W\d][\w ()\[\]/-]{{0,40}}?) ?[:=] ?({_NUMBER})(?![\d:.])")
_NUMBERS = re.compile(rf"{_NUMBER}(?:[\s,;]+{_NUMBER})*")


@dataclass(frozen=True)
class Log:
    """The form of a log's lines."""

    is_stamped: bool
    labels: list[str]  # of the values, if they have any
    width: int

    @property
    def names(self) -> list[str]:
        """Of the columns that `row` gives."""
        return (["time"] if self.is_stamped else []) + (self.labels or [""] * self.width)

    def row(self, line: str) -> str:
        """The line as a row with tabs. One with no sample, such as a status or a garbled one, becomes `!`."""
        stamp, text = _split_stamp(line)
        if not text:
            return "\n"
        if not self.labels:
            cells = re.split(r"[\s,;]+", text) if _NUMBERS.fullmatch(text) else []
        elif values := dict(_LABELLED.findall(text)):
            if values.keys().isdisjoint(self.labels):
                return "\n"  # another quantity, on a line of its own
            cells = [values.get(label, "") for label in self.labels]
        else:
            cells = []
        if len(cells) != self.width:
            return "!\n"
        return "\t".join([stamp, *cells] if self.is_stamped else cells) + "\n"


def recognise(lines: Sequence[str]) -> Log | None:
    """None for a plain table."""
    parts = [_split_stamp(line[:1000]) for line in lines if line.strip()]
    parts = [(stamp, text) for stamp, text in parts if re.search(r"\d", text)][-500:]
    if len(parts) < 100:  # Fewer may be the fields of a header.
        return None
    is_stamped = 2 * sum(bool(stamp) for stamp, _ in parts) > len(parts)
    labels = Counter(label for _, text in parts for label in dict(_LABELLED.findall(text)))
    if labels and 5 * max(labels.values()) > len(parts):
        frequent = [label for label, count in labels.items() if 2 * count > max(labels.values())]
        # Quantities that take turns on lines of their own cannot share rows, so the ECG or the first is kept.
        if not any(len(_LABELLED.findall(text)) >= len(frequent) for _, text in parts):
            frequent = sorted(frequent, key=lambda label: not re.search("e[ck]g", label, re.IGNORECASE))[:1]
        return Log(is_stamped, frequent, len(frequent))
    widths = Counter(len(re.split(r"[\s,;]+", text)) for _, text in parts if _NUMBERS.fullmatch(text))
    return Log(True, [], widths.most_common(1)[0][0]) if is_stamped and 2 * widths.total() > len(parts) else None


def _split_stamp(line: str) -> tuple[str, str]:
    found = _STAMP.match(line)
    return (found[1], line[found.end() :].strip(" \t\n,;")) if found else ("", line.strip(" \t\n,;"))
