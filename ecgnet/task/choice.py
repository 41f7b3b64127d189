"""Which task a corpus, a model or a stored run has."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from ecgnet.task.base import Task
from ecgnet.task.multi_label import MultiLabel
from ecgnet.task.single_label import SingleLabel


class Labelled(Protocol):
    """A `Corpus` or a `Blueprint`."""

    @property
    def classes(self) -> Sequence[str]: ...

    @property
    def scored(self) -> Sequence[str] | None: ...

    @property
    def multi_label(self) -> bool: ...


def task_class(multi_label: bool) -> type[Task]:
    """The kind of task for labels that are one an example, or several."""
    return MultiLabel if multi_label else SingleLabel


def task_of(labelled: Labelled, thresholds: Sequence[float] | None = None) -> Task:
    """The task of a corpus or a blueprint, with the `thresholds` that were fitted for it, if any."""
    classes = tuple(labelled.classes)
    return task_class(labelled.multi_label)(classes, tuple(labelled.scored or classes)).with_thresholds(thresholds)


def stored_task(metrics: Mapping[str, Any]) -> Task:
    """The task of a run, from the content of its `metrics.json`."""
    return task_class(metrics.get("multi_label", False))(tuple(metrics["classes"]), tuple(metrics["scored"]))
