"""A raw signal with its sampling rate and the names of its leads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.signal.lead_aliases import aliases
from ecgnet.signal.lead_names import lead_key
from ecgnet.signal.voltage import millivolts_in


@dataclass(frozen=True)
class Recording:
    """A raw signal with its sampling rate and the names of its leads. A data source reads each record into one.

    Args:
        name: The record's name, as messages give it.
        signal: The samples, `(leads, time)`.
        fs: The sampling rate in hertz.
        leads: The name of each lead.
        units: The unit of each lead, such as `"mV"`, or None for one that is unknown. Empty if none is known.

    Examples:
        >>> recording = Recording("a01", np.zeros((3, 5000)), fs=500, leads=("I", "II", "V1"))
        >>> recording.select(["v1", "I"]).leads
        ('V1', 'I')
    """

    name: str
    signal: np.ndarray
    fs: float
    leads: tuple[str, ...]
    units: tuple[str | None, ...] = ()

    def with_units(self, units: str | None) -> Self:
        """The recording with `units` on every lead for which its file states no unit of voltage."""
        if units is None:
            return self
        stated = self.units or [None] * len(self.leads)
        return replace(self, units=tuple(unit if millivolts_in(unit) else units for unit in stated))

    def select(self, leads: Sequence[str], setting: str = "data.leads") -> Self:
        """The named leads, in that order, however their names are spelt."""
        numbered = list(enumerate(self.leads))[::-1]  # so that the first of two alike is found
        by_key = {lead_key(name): row for row, name in numbered}
        by_name = {name.casefold(): row for row, name in numbered}
        by_alias = {lead_key(alias.name): alias for alias in aliases(self.leads)}
        rows, names, inverted = [], [], []
        for lead in leads:
            if (row := by_name.get(lead.casefold(), by_key.get(lead_key(lead)))) is not None:
                name, sign = self.leads[row], 1
            elif alias := by_alias.get(lead_key(lead)):
                row, name, sign = alias.index, alias.name, alias.sign
            else:
                raise EcgnetError(
                    f"Record {self.name} has no lead {lead}; it has {', '.join(self.leads)}. "
                    f"Change {setting}, or leave the record out."
                )
            rows.append(row)
            names.append(name)
            inverted.append(sign < 0)
        signal = self.signal[rows]
        if any(inverted):
            signal = np.where(np.array(inverted)[:, None], -signal.astype(float), signal)
        units = tuple(self.units[row] for row in rows) if self.units else ()
        return replace(self, signal=signal, leads=tuple(names), units=units)
