"""Physical units, for the scalings that keep a lead's size."""

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.signal.recording import Recording
from ecgnet.signal.voltage import millivolts_in

_FIX = "Give its units as mV, uV or V: with data.units to train, with --units to predict, or with units= in Python."


def to_millivolts(recording: Recording) -> np.ndarray:
    """`(leads, 1)`: the factor that brings each lead to millivolts. A lead with unknown units is refused."""
    factors = []
    for lead, unit in zip(recording.leads, recording.units or [None] * len(recording.leads), strict=True):
        if (factor := millivolts_in(unit)) is None:
            stated = f"is in {unit!r}, which is not a voltage" if unit else "has no stated units"
            raise EcgnetError(f"Record {recording.name}: lead {lead} {stated}, and the scaling needs them. {_FIX}")
        factors.append([factor])
    return np.array(factors)


def to_shared_unit(recording: Recording) -> np.ndarray | float:
    """The factors that bring all leads to one unit. Which unit that is need not be known."""
    return to_millivolts(recording) if len(set(recording.units)) > 1 else 1.0
