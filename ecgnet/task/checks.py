"""Whether a corpus has the classes that its task needs."""

from collections.abc import Sequence

from ecgnet.data.corpus import PARTS, Corpus
from ecgnet.errors import EcgnetError
from ecgnet.task.choice import task_of


def check_classes(corpus: Corpus, parts: Sequence[str] = PARTS) -> list[str]:
    """Refuses a corpus whose splits `parts` cannot be trained on or scored, and returns notes on what they lack."""
    task, notes = task_of(corpus), []
    if len(corpus.classes) < 2 and task.one_class_each:
        raise EcgnetError(f"The data has one class, {corpus.classes[0]}, and needs two or more. Check data.classes.")
    for split in parts:
        if not len(corpus.parts[split]):
            raise EcgnetError(f"The {split} split has no examples. Use more records, or another data.fold.")
        notes += task.check_split(corpus, split)
    return notes
