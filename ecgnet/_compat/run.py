"""The released interface to `ecgnet.training.runner`."""

from collections.abc import Mapping
from typing import Any

from ecgnet._compat.training_module import Training
from ecgnet.runs.folder import RunFolder
from ecgnet.training.runner import Runner


class Run(Runner):
    """A `Runner` whose module brings its own data, so that `run.trainer.fit(run.module)` works."""

    module: Training

    def __init__(self, config: Mapping[str, Any], folder: RunFolder, parallel_jobs: int | None = None) -> None:
        super().__init__(config, folder, parallel_jobs)
        self.card = self.module.card
        self.module = Training(self.recipe, self.corpus, self.module.classifier, self.history.rows)
        self.module.card, self.module.tracker = self.card, self.history
        # Until `finish`, the trainer is a bare one that writes nothing.
        trainer: Any = self.trainer
        self._held_callbacks = trainer.callbacks
        trainer.callbacks, trainer.loggers = [], []

    def _fit_and_test(self, complete: bool) -> None:
        trainer: Any = self.trainer
        trainer.callbacks += self._held_callbacks
        trainer.loggers = self.loggers
        super()._fit_and_test(complete)
