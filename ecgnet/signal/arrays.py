"""Small helpers for arrays of samples."""

from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError


def as_array(values: Any) -> np.ndarray:
    """A NumPy array, also of a tensor that is on a GPU or has a gradient."""
    if not hasattr(values, "requires_grad"):
        return np.asarray(values)
    is_half = values.is_floating_point() and values.element_size() < 4  # NumPy has no bfloat16
    return (values.float() if is_half else values).numpy(force=True)


def each_recording(signals: Any) -> list[Any]:
    """The items of a list, or the rows of an array, tensor or data frame of two or three axes."""
    if hasattr(signals, "shape"):
        signals = as_array(signals)
        if signals.dtype != object and signals.dtype.kind not in "US" and signals.ndim not in (2, 3):
            raise EcgnetError(
                f"The signals have the shape {signals.shape}. Give (recordings, time), (recordings, leads, time), "
                "or a list of recordings."
            )
    if isinstance(signals, str | bytes) or not hasattr(signals, "__iter__"):
        raise EcgnetError(f"The signals are one {type(signals).__name__}. Give an array of recordings, or a list.")
    return list(signals)


def runs_of(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each stretch of true values, as rows."""
    framed = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(framed[1:] != framed[:-1]).reshape(-1, 2)
