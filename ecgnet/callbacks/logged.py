"""A run's config, final figures and images, in the form that each kind of logger takes."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import yaml
from lightning import Trainer
from lightning.pytorch.loggers import MLFlowLogger, TensorBoardLogger, WandbLogger
from PIL import Image

from ecgnet.callbacks import tensorboard
from ecgnet.classifier import Classifier
from ecgnet.console import say
from ecgnet.drawing import as_png
from ecgnet.errors import EcgnetError, describe
from ecgnet.evaluation import embedding
from ecgnet.evaluation.insight import insight_figures
from ecgnet.evaluation.predictions import Predictions
from ecgnet.evaluation.report import Report, as_text, main_split
from ecgnet.settings import flatten

# The HParams tab shows the first five scalars by name, and the last point of each. So the scores of the kept epoch are
# under `hparam/`, as in PyTorch's own examples. The module logs `test/score` itself.
_FINAL = {
    "hparam/val_score": ("val", "score"),
    "hparam/test_score": ("test", "score"),
    "test/accuracy": ("test", "accuracy"),
    "test/macro_f1": ("test", "macro_f1"),
    "test/macro_auprc": ("test", "macro_auprc"),
}


def log_config(trainer: Trainer, config: Mapping[str, Any], protocol: str) -> None:
    """Logs the config as hyperparameters, and to TensorBoard also as text."""
    for logger in trainer.loggers:
        if isinstance(logger, TensorBoardLogger):
            if trainer.enable_autolog_hparams:
                tensorboard.write_settings(logger, config, protocol)
            dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
            text = yaml.dump({"protocol": protocol, **config}, Dumper=dumper, sort_keys=False, allow_unicode=True)
            tensorboard.add_text(logger, "config", text)
        elif trainer.enable_autolog_hparams:
            logger.log_hyperparams(flatten({"protocol": protocol, **config}))


def log_results(
    trainer: Trainer,
    config: Mapping[str, Any],
    varied: Sequence[str],
    report: Report,
    classifier: Classifier,
    draw: bool = True,
) -> None:
    """The final figures go to every logger. With `draw`, images and the projector's points go to those that take them.

    `varied` is not needed, since every setting is logged.
    """
    final = {tag: report.metrics.get(split, {}).get(name) for tag, (split, name) in _FINAL.items()}
    final = {tag: value for tag, value in final.items() if value is not None and not math.isnan(value)}
    takes_images = any(isinstance(each, TensorBoardLogger | WandbLogger | MLFlowLogger) for each in trainer.loggers)
    images, step = _images(report, classifier) if draw and takes_images else {}, trainer.global_step
    for logger in trainer.loggers:
        if isinstance(logger, TensorBoardLogger):
            _to_tensorboard(logger, report, images, step)
            if draw and "val" in report.predictions:
                _to_projector(logger, classifier, report.predictions["val"])
            if trainer.enable_autolog_hparams:
                tensorboard.mark_finished(logger, step)
        for tag, png in images.items():
            if isinstance(logger, WandbLogger):
                logger.log_image(tag, [Image.open(io.BytesIO(png))], step)
            elif isinstance(logger, MLFlowLogger):
                logger.experiment.log_image(logger.run_id, Image.open(io.BytesIO(png)), f"{tag}.png")
        logger.log_metrics(final, step)


def _images(report: Report, classifier: Classifier) -> dict[str, bytes]:
    """PNG files by their tags."""
    files = dict(report.pictures)
    if "val" in report.predictions:
        for name, figure in insight_figures(classifier, report.predictions["val"]):
            files[name.replace("/", "_")] = as_png(figure)
    return {f"figures/{name}": png for name, png in files.items()}


def _to_tensorboard(logger: TensorBoardLogger, report: Report, images: Mapping[str, bytes], step: int) -> None:
    tensorboard.add_text(logger, "results", as_text(report.metrics), step)
    for tag, png in images.items():
        tensorboard.add_png(logger, tag, png, step)
    split = main_split(report.predictions)
    for name, (probability, truth) in report.predictions[split].one_against_rest().items():
        logger.experiment.add_pr_curve(f"{split}_pr/{name}", truth.numpy(), probability.numpy(), step)


def _to_projector(logger: TensorBoardLogger, classifier: Classifier, found: Predictions) -> None:
    sample = embedding.balanced_sample(found)
    try:
        features = embedding.features_of(classifier, sample)
    except (EcgnetError, RuntimeError) as error:  # A user's network need not have a layer of features.
        say(f"TensorBoard's projector gets nothing from this run. {describe(error)}")
        return
    tensorboard.write_projector(logger, features, embedding.descriptions(sample))
