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
    """A raw signal `(leads, time)` at `fs` hertz."""

    name: str
    signal: np.ndarray  # (leads, time)
    fs: float
    leads: tuple[str, ...]
    units: tuple[str | None, ...] = ()  # of each lead, where the file states them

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
