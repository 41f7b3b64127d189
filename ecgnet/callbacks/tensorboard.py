"""What a run writes for TensorBoard beside its curves: settings, text, images and the projector's files."""

import io
import math
import os
import textwrap
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from lightning.fabric.utilities.cloud_io import get_filesystem
from lightning.pytorch.loggers import TensorBoardLogger
from PIL import Image
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.plugins.hparams import api_pb2, metadata, plugin_data_pb2
from tensorboard.summary.writer.record_writer import RecordWriter

from ecgnet.settings import flatten

# TensorBoard keeps the first settings that it reads, so a lengthened run must replace them, and they need a file of
# their own. It reads files in the order of their names, and only the last may grow.
_SETTINGS_FILE = "events.out.tfevents.0000000000.hparams"
_BEFORE_TRAINING = -1  # a step that no continued run drops
_PROJECTOR_CONFIG = """embeddings {
  tensor_name: "val"
  tensor_path: "projector/features.tsv"
  metadata_path: "projector/examples.tsv"
}
"""


def write_settings(logger: TensorBoardLogger, config: Mapping[str, Any], protocol: str) -> None:
    """Gives the HParams tab every setting of the run.

    `log_hyperparams` would also declare the tab's columns, and TensorBoard takes one run's for all. Where no run
    declares any, it makes a column of each setting of any run, and puts those that differ first.
    """
    start = plugin_data_pb2.SessionStartInfo(start_time_secs=time.time())
    for key, value in _settings(config, protocol).items():
        if isinstance(value, bool):
            start.hparams[key].bool_value = value
        elif isinstance(value, int | float) and math.isfinite(value):
            start.hparams[key].number_value = value
        elif value is not None:  # As text among numbers, a null would keep its column from being sorted.
            start.hparams[key].string_value = str(value)
    summary = _session_summary(metadata.SESSION_START_INFO_TAG, session_start_info=start)
    content = io.BytesIO()
    records = RecordWriter(content)
    records.write(Event(wall_time=time.time(), file_version="brain.Event:2").SerializeToString())
    records.write(Event(wall_time=time.time(), step=_BEFORE_TRAINING, summary=summary).SerializeToString())
    _write(logger, _SETTINGS_FILE, content.getvalue())


def mark_finished(logger: TensorBoardLogger, step: int) -> None:
    """Gives the run the status "success" in the HParams tab."""
    end = plugin_data_pb2.SessionEndInfo(status=api_pb2.STATUS_SUCCESS, end_time_secs=time.time())
    _add_summary(logger, _session_summary(metadata.SESSION_END_INFO_TAG, session_end_info=end), step)


def add_text(logger: TensorBoardLogger, tag: str, text: str, step: int = 0) -> None:
    """Logs the text as an indented block, so that TensorBoard does not render it as Markdown."""
    logger.experiment.add_text(tag, textwrap.indent(text, "    "), step)


def add_png(logger: TensorBoardLogger, tag: str, png: bytes, step: int) -> None:
    """Stores the file as it is. The writer's `add_image` takes pixels, and would compress them again."""
    width, height = Image.open(io.BytesIO(png)).size
    image = Summary.Image(height=height, width=width, colorspace=4, encoded_image_string=png)
    _add_summary(logger, Summary(value=[Summary.Value(tag=tag, image=image)]), step)


def write_projector(logger: TensorBoardLogger, features: np.ndarray, columns: Mapping[str, Sequence[str]]) -> None:
    """Points `(examples, features)` for the Projector tab, and the columns that it can colour and label them by.

    The writer's `add_embedding` formats one number at a time, and would add a second set for a lengthened run.
    """
    vectors = io.BytesIO()
    np.savetxt(vectors, features, fmt="%.4g", delimiter="\t")
    _write(logger, "projector/features.tsv", vectors.getvalue())
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    one_line = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})
    table = "".join("\t".join(cell.translate(one_line) for cell in row) + "\n" for row in rows)
    _write(logger, "projector/examples.tsv", table.encode(errors="backslashreplace"))
    _write(logger, "projector_config.pbtxt", _PROJECTOR_CONFIG.encode())


def _settings(config: Mapping[str, Any], protocol: str) -> dict[str, Any]:
    """With dotted keys, and each group's choice under the group's name, as on the command line."""
    settings = flatten({key: value for key, value in config.items() if key != "choices"}) | config.get("choices", {})
    for group in ("callbacks", "logger"):
        settings[group] = ",".join(config.get(group) or ["none"])
    return settings | {"protocol": protocol}


def _session_summary(tag: str, **content: Any) -> Summary:
    about = metadata.create_summary_metadata(plugin_data_pb2.HParamsPluginData(**content))
    return Summary(value=[Summary.Value(tag=tag, metadata=about, tensor=metadata.NULL_TENSOR)])


def _add_summary(logger: TensorBoardLogger, summary: Summary, step: int) -> None:
    logger.experiment._get_file_writer().add_summary(summary, step)


def _write(logger: TensorBoardLogger, name: str, content: bytes) -> None:
    path, files = os.path.join(logger.log_dir, name), get_filesystem(logger.log_dir)
    files.makedirs(os.path.dirname(path), exist_ok=True)
    files.pipe_file(path, content)
