from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecgnet.errors import EcgnetError


@dataclass(frozen=True)
class Recording:
    """A raw signal `(leads, time)` at `fs` hertz."""

    name: str
    signal: np.ndarray  # (leads, time)
    fs: float
    leads: tuple[str, ...]
    units: tuple[str | None, ...] = ()  # of each lead, where the file states them

    def select(self, leads: Sequence[str], setting: str = "data.leads") -> Self:
        """The named leads, in that order."""
        known = [lead.casefold() for lead in self.leads]
        for lead in leads:
            if lead.casefold() not in known:
                raise EcgnetError(
                    f"Record {self.name} has no lead {lead}; it has {', '.join(self.leads)}. "
                    f"Change {setting}, or leave the record out."
                )
        rows = [known.index(lead.casefold()) for lead in leads]
        units = tuple(self.units[row] for row in rows) if self.units else ()
        return replace(self, signal=self.signal[rows], leads=tuple(self.leads[row] for row in rows), units=units)
