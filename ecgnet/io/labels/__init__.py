"""Tables of labels, and the texts in their cells."""

from ecgnet.io.labels.joined import join_labels, multi_hot, split_labels
from ecgnet.io.labels.roles import Columns
from ecgnet.io.labels.table import LabelRow, LabelTable, check_all_labelled, read_label_table, read_labels

__all__ = [
    "Columns",
    "LabelRow",
    "LabelTable",
    "check_all_labelled",
    "join_labels",
    "multi_hot",
    "read_label_table",
    "read_labels",
    "split_labels",
]
