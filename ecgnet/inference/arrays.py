"""Arrays that users hand to a predictor, which may hold one recording or many."""

from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError, some
from ecgnet.io.source import MOST_LEADS, Source
from ecgnet.signal.arrays import as_array

_MOST_USUAL_LEADS = 15
_USE_PREDICT_MANY = "If the rows are separate recordings, use predict_many."


def rectangular(name: str, signal: Any, fix: str = "Cut its leads to one length.") -> np.ndarray:
    """The signal as an array. Rows of different lengths are refused."""
    try:
        return as_array(signal)
    except ValueError as error:
        raise EcgnetError(f"{name} has rows of different lengths. {fix}") from error


def one_recording(signal: Any) -> np.ndarray:
    """The signal as an array of at most two axes. What can only be several recordings is refused."""
    array = rectangular("The signal", signal, _USE_PREDICT_MANY)
    axes = array.squeeze().shape
    if array.dtype.kind in "OUS" or len(axes) > 2 or (len(axes) == 2 and min(axes) > MOST_LEADS):
        raise EcgnetError(
            f"The signal has the shape {array.shape} and type {array.dtype}, and one recording is numbers with at most "
            f"{MOST_LEADS} leads. {_USE_PREDICT_MANY}"
        )
    return array


def rows_as_leads(array: np.ndarray, source: Source, takes_any_leads: bool) -> str | None:
    """A warning that says what was read, if the array's rows may be recordings and not leads."""
    rows = array.size // source.length
    read = f"The array of shape {array.shape} was read as one recording with {rows} leads"
    if rows > len(source.leads):
        used = some(lead.name for lead in source.leads)
        return f"{read}, and lead {used} was classified. {_USE_PREDICT_MANY} If not, set lead=."
    if takes_any_leads and rows > _MOST_USUAL_LEADS:
        return f"{read}. {_USE_PREDICT_MANY}"
    return None
