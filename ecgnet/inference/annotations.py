"""A prediction as a WFDB annotation file."""

import re
import tempfile
from pathlib import Path

import numpy as np
import wfdb

from ecgnet.inference.results import Prediction
from ecgnet.io.atomic import write_atomically

EXTENSION = "ecgnet"
_BEATS = {"N": "N", "S": "S", "V": "V", "F": "F", "normal": "N"}
_RHYTHMS = {"normal": "N", "sinus": "N", "af": "AFIB", "bigeminy": "B", "noisy": "NOISE", "": "NONE", None: "UNKNOWN"}


def write_annotations(prediction: Prediction, file: Path) -> None:
    """A mark for each beat, or a rhythm note at the start of each episode."""
    if prediction.beats is None:
        marks = [(e.start_s, "+", f"({_RHYTHMS.get(e.label) or str(e.label).upper()}") for e in prediction.episodes]
    else:
        beats = [(window.peak_s, str(window.label)) for window in prediction.windows if window.peak_s is not None]
        marks = [(peak, _BEATS.get(label, "Q"), "" if label in _BEATS else label) for peak, label in beats]
    seconds, symbols, notes = zip(*marks, strict=True)
    samples = np.round(np.multiply(seconds, prediction.fs or 0)).astype(int)
    plain = [re.sub(r"[^ -~]", "?", note)[:200] for note in notes]
    with tempfile.TemporaryDirectory() as folder:  # wfdb takes only some names
        wfdb.wrann("marks", EXTENSION, samples, list(symbols), aux_note=plain, fs=prediction.fs, write_dir=folder)
        write_atomically(file, Path(folder, f"marks.{EXTENSION}").read_bytes())
