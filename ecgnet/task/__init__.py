"""The task: what a model's outputs mean, and so its loss, activation, decisions and metrics."""

from ecgnet.task.multi_label import AsymmetricLoss, BinaryCrossEntropy, MultiLabel
from ecgnet.task.single_label import Array, CrossEntropy, SingleLabel

__all__ = ["Array", "AsymmetricLoss", "BinaryCrossEntropy", "CrossEntropy", "MultiLabel", "SingleLabel", "Task"]

Task = SingleLabel | MultiLabel
