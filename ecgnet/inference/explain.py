"""Where a model's evidence lay, found by hiding one stretch of its input at a time.

That asks nothing of the model or the encoding, some of which have no gradient and no time axis.
"""

import bisect
from dataclasses import dataclass

import numpy as np
import torch

from ecgnet.errors import EcgnetError, suggest
from ecgnet.inference.inputs import Inputs
from ecgnet.inference.predictor import Predictor
from ecgnet.inference.results import Prediction, Window
from ecgnet.io.source import Source

_HIDDEN_S = 0.6
_OVERLAP = 4


@dataclass(frozen=True)
class Explanation:
    """One window or beat, with the model's evidence along it."""

    window: Window
    target: str
    start_s: float
    fs: float
    signal: np.ndarray  # (channels, time), preprocessed
    encoded: np.ndarray
    evidence: np.ndarray  # for each sample, how far the target's log-odds fall when it is hidden
    less_median_beat: bool = False


def explain(predictor: Predictor, source: Source, at_s: float | None = None, target: str | None = None) -> Explanation:
    """For the window at `at_s`; or else the one most in favour of `target`, by default the file's label."""
    prediction = predictor.classify(source)
    if prediction.label is None:
        raise EcgnetError(f"{source.name} gets no diagnosis to explain: {prediction.reason}.")
    if target is not None and target not in predictor.classes:
        raise EcgnetError(f"The model has no class {target}. {suggest(target, predictor.classes)}")
    window = _choose_window(prediction, at_s, target)
    target = target or str(window.label)
    middle_s, index = (window.start_s + window.end_s) / 2, predictor.classes.index(target)
    piece = _piece_at(predictor, source, middle_s)
    length_s = piece.signals.shape[-1] / predictor.cutter.fs
    if window.end_s - window.start_s > 1.01 * length_s and at_s is None:
        row = int(predictor.forward(piece.signals, piece.side)[:, index].argmax())
    else:
        row = int(np.abs(piece.starts_s + length_s / 2 - (middle_s if at_s is None else at_s)).argmin())
    signal = piece.signals[row]
    with torch.no_grad():
        encoded = predictor.classifier.encoding(torch.from_numpy(signal[None]).to(predictor.device))[0].cpu().numpy()
    evidence = _occlusion(predictor, signal, piece.side[row], index)
    start_s, difference = float(piece.starts_s[row]), predictor.cutter.unit.shows_difference
    return Explanation(window, target, start_s, predictor.cutter.fs, signal, encoded, evidence, difference)


def _choose_window(prediction: Prediction, at_s: float | None, target: str | None) -> Window:
    windows = [window for window in prediction.windows if window.label is not None]
    if at_s is None:
        return max(windows, key=lambda window: window.probabilities[target or str(prediction.label)])
    if not 0 <= at_s <= (prediction.duration_s or 0):
        raise EcgnetError(f"--at {at_s:g} lies outside the recording. Give 0 to {prediction.duration_s:g} seconds.")
    return min(windows, key=lambda w: (not w.start_s <= at_s <= w.end_s, abs((w.start_s + w.end_s) / 2 - at_s)))


def _piece_at(predictor: Predictor, source: Source, seconds: float) -> Inputs:
    blocks = predictor.cutter.blocks(source)
    bounds = blocks[bisect.bisect_right([block[0] for block in blocks], seconds * source.fs) - 1]
    return next(piece for piece in predictor.cutter.cut(source, bounds) if piece.end_s > seconds)


def _occlusion(predictor: Predictor, signal: np.ndarray, side: np.ndarray, target: int) -> np.ndarray:
    length = signal.shape[-1]
    width = max(_OVERLAP, min(round(_HIDDEN_S * predictor.cutter.fs), length // 6))
    starts = np.arange(width // _OVERLAP - width, length, width // _OVERLAP)[:, None]
    hidden = (np.arange(length) >= starts) & (np.arange(length) < starts + width)
    variants = np.where(hidden[:, None], np.median(signal, axis=1, keepdims=True), signal)
    rows = predictor.forward(np.concatenate([signal[None], variants]), np.tile(side, (len(variants) + 1, 1)))
    odds = np.log(rows[:, target].clip(1e-30) / np.delete(rows, target, axis=1).sum(1).clip(1e-30))
    return (odds[0] - odds[1:]) @ hidden / hidden.sum(0)
