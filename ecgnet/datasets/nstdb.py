"""The noise recordings of the MIT-BIH Noise Stress Test Database."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ecgnet.datasets.shared.databases import NOISE
from ecgnet.io.formats.wfdb.records import read_record
from ecgnet.preprocessing.pipeline import Preprocess
from ecgnet.signal.recording import Recording

KINDS = ("bw", "em", "ma")  # baseline wander, electrode motion and muscle noise


def read_noise(root: Path, kind: str, split: Literal["train", "test"], mirror: str | None = None) -> Recording:
    """Two channels of one kind of noise: the first two thirds for training, or the last third for tests."""
    recording = read_record(NOISE.folder(root, mirror) / kind)
    train, test = np.split(recording.signal, [recording.signal.shape[1] * 2 // 3], axis=1)
    return replace(recording, signal=train if split == "train" else test)


def training_noise(root: Path, preprocess: Preprocess, mirror: str | None = None) -> np.ndarray:
    """`(6, time)`: every kind's training channels, filtered as the signals are."""
    filters = preprocess.model_copy(update={"scale": "none", "clip": None})
    channels = [channel for kind in KINDS for channel in filters(read_noise(root, kind, "train", mirror))]
    return np.array([channel[: min(map(len, channels))] for channel in channels])
