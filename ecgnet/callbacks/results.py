"""What follows a run's test: calibration, thresholds, metrics, figures, and their copies in the loggers."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lightning import Callback, Trainer

from ecgnet.callbacks import logged
from ecgnet.data.corpus import Corpus
from ecgnet.evaluation.predictions import Predictions, fit_on_validation, mean_over_windows, predict
from ecgnet.evaluation.report import Report, report_on


class Results(Callback):
    """Turns the test of an `ECGModule` on an `ECGDataModule` into a `report`, and sends its figures to the loggers.

    `calibrate` first fits a temperature on the validation split. With several labels, each class's threshold is always
    fitted there. `varied` names the settings of `config` that TensorBoard's HParams tab shows.
    Only the first process gets a report.
    """

    def __init__(self, config: Mapping[str, Any], calibrate: bool = False, varied: Sequence[str] = ()) -> None:
        self.config, self.calibrate, self.varied = config, calibrate, varied
        self.report: Report | None = None
        self.logging_s = 0.0

    def on_fit_start(self, trainer: Trainer, module: Any) -> None:
        if trainer.is_global_zero:
            logged.log_config(trainer, self.config, _corpus(trainer).protocol)

    def on_test_epoch_start(self, trainer: Trainer, module: Any) -> None:
        self._started = time.perf_counter()

    def on_test_end(self, trainer: Trainer, module: Any) -> None:
        seconds = (time.perf_counter() - self._started) * trainer.world_size
        if not trainer.is_global_zero:
            return
        classifier = module.classifier
        predictions = fit_on_validation(classifier, self._predictions(trainer, module), self.calibrate)
        self.report = report_on(classifier, predictions, seconds)
        started = time.perf_counter()
        logged.log_results(trainer, self.config, self.varied, self.report, classifier)
        self.logging_s = time.perf_counter() - started

    def _predictions(self, trainer: Any, module: Any) -> dict[str, Predictions]:
        corpus, classifier = _corpus(trainer), module.classifier
        examples = corpus.parts["test"]
        test = Predictions(corpus, "test", mean_over_windows(module.windows, len(examples), len(corpus.classes)))
        if trainer.num_test_batches[0] < len(trainer.test_dataloaders):
            protocol = f"{corpus.protocol}, PART of the test split"
            corpus = replace(corpus, parts=corpus.parts | {"test": examples[test.seen]}, protocol=protocol)
            test = Predictions(corpus, "test", test.probabilities[test.seen])
        predictions = {}
        if len(corpus.parts["val"]) and not trainer.fast_dev_run:
            predictions["val"] = predict(classifier, corpus, "val", trainer.datamodule.batch_size)
        return predictions | {"test": test.calibrated(classifier.blueprint.temperature)}


def _corpus(trainer: Trainer) -> Corpus:
    return trainer.datamodule.corpus  # type: ignore[attr-defined]
