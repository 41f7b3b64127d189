"""Several labels in one text, as a table's cell holds them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np


def split_labels(text: str) -> list[str]:
    """The labels in a text such as `MI;STTC` or `MI | STTC`, each once."""
    return list(dict.fromkeys(part.strip() for part in re.split(r"[;|]", text) if part.strip()))


def join_labels(labels: Iterable[str]) -> str:
    """Several labels as one text."""
    return ";".join(labels)


def multi_hot(texts: Iterable[str], classes: Sequence[str]) -> np.ndarray:
    """`(records, classes)` of 0 and 1, from joined labels. A label that is not among `classes` is ignored."""
    present = [set(split_labels(text)) for text in texts]
    return np.array([[name in labels for name in classes] for labels in present], dtype=np.int64)
