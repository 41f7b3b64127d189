"""A run's config, final figures and images, in the form that each kind of logger takes."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import yaml
from lightning import Trainer
from lightning.pytorch.loggers import MLFlowLogger, TensorBoardLogger, WandbLogger
from PIL import Image

from ecgnet.classifier import Classifier
from ecgnet.evaluation.figures import as_png
from ecgnet.evaluation.insight import insight_figures
from ecgnet.evaluation.report import Report, as_text, main_split
from ecgnet.settings import flatten

_ALWAYS_SHOWN = ("data", "model", "encoding", "seed")
_FINAL = (("val", "score"), ("test", "score"), ("test", "macro_auprc"), ("test", "macro_f1"), ("test", "accuracy"))
# TensorBoard sorts its groups of cards by name and opens the first two, so these come after `train` and `val`.
_FINAL_GROUP, _IMAGE_GROUP = "verdict", "views"


def log_config(trainer: Trainer, config: Mapping[str, Any], protocol: str) -> None:
    """As text in TensorBoard, and as hyperparameters elsewhere."""
    for logger in trainer.loggers:
        if isinstance(logger, TensorBoardLogger):
            text = yaml.safe_dump({"protocol": protocol, **config}, sort_keys=False, allow_unicode=True)
            logger.experiment.add_text("config", _verbatim(text))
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
    """The final figures go to every logger, and with `draw` the images to those that take them."""
    final = {f"{_FINAL_GROUP}/{split}_{name}": report.metrics.get(split, {}).get(name) for split, name in _FINAL}
    final = {name: value for name, value in final.items() if value is not None and not math.isnan(value)}
    takes_images = any(isinstance(each, TensorBoardLogger | WandbLogger | MLFlowLogger) for each in trainer.loggers)
    images, step = _images(report, classifier) if draw and takes_images else {}, trainer.global_step
    for logger in trainer.loggers:
        if isinstance(logger, TensorBoardLogger):
            if trainer.enable_autolog_hparams:
                logger.log_hyperparams(_shown(config, varied, report.metrics["protocol"]), final, step)
            _to_tensorboard(logger.experiment, report, images, step)
            continue
        logger.log_metrics(final, step)
        for name, image in images.items():
            if isinstance(logger, WandbLogger):
                logger.log_image(name, [image], step)
            elif isinstance(logger, MLFlowLogger):
                logger.experiment.log_image(logger.run_id, image, f"{name}.png")


def _images(report: Report, classifier: Classifier) -> dict[str, Image.Image]:
    files = {f"{main_split(report.predictions)}_{name}": png for name, png in report.pictures.items()}
    if "val" in report.predictions:
        for name, figure in insight_figures(classifier, report.predictions["val"]):
            files[name.replace("/", "_")] = as_png(figure)
    return {f"{_IMAGE_GROUP}/{name}": Image.open(io.BytesIO(png)).convert("RGB") for name, png in files.items()}


def _to_tensorboard(writer: Any, report: Report, images: Mapping[str, Image.Image], step: int) -> None:
    writer.add_text("results", _verbatim(as_text(report.metrics)), step)
    for name, image in images.items():
        writer.add_image(name, np.asarray(image), step, dataformats="HWC")
    split = main_split(report.predictions)
    for name, (probability, truth) in report.predictions[split].one_against_rest().items():
        writer.add_pr_curve(f"{split}_pr/{name}", truth.numpy(), probability.numpy(), step)


def _shown(config: Mapping[str, Any], varied: Sequence[str], protocol: str) -> dict[str, Any]:
    known = flatten(config) | config["choices"]
    for group in ("callbacks", "logger"):
        known[group] = ",".join(config.get(group) or ["none"])
    shown = {key: known.get(key) for key in dict.fromkeys([*varied, *_ALWAYS_SHOWN])} | {"protocol": protocol}
    return {key: value if isinstance(value, bool | int | float) else str(value) for key, value in shown.items()}


def _verbatim(text: str) -> str:
    return textwrap.indent(text, "    ")  # TensorBoard reads Markdown, in which indented lines stay as they are.
