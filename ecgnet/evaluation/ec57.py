"""Beat-by-beat comparison and the noise stress test, after ANSI/AAMI EC57."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import trim_mean

from ecgnet.datasets.wfdb_beats import AAMI, annotated_beats, in_flutter
from ecgnet.errors import EcgnetError, suggest
from ecgnet.io.formats.wfdb.records import Annotations
from ecgnet.metrics import class_metrics
from ecgnet.preprocessing.filters import resample
from ecgnet.preprocessing.peaks import match_peaks
from ecgnet.signal.recording import Recording

LEARNING_S = 300  # at the start of a record, which the standard does not score
CLASSES = tuple(AAMI)
# The class of atrial and nodal escape beats, `e` and `j`. Training follows de Chazal, and `bxb` is WFDB's EC57 program.
CONVENTIONS = {"de_chazal": "N", "bxb": "S"}
_NO_BEAT = len(CLASSES)
# A beat of these reference classes is neither right nor wrong when it is called S or V.
_NOT_COUNTED = {"S": ["Q"], "V": ["F", "Q"]}
_NOISE_STRETCH_S = 120


def compare_beats(
    reference: Annotations,
    found_s: Sequence[float],
    labels: Sequence[str],
    from_s: float = LEARNING_S,
    convention: str = "de_chazal",
) -> np.ndarray:
    """`(6, 6)`: the reference's `CLASSES` as rows against the found ones, each followed by "no beat".

    Beats match within 150 ms. What is found during ventricular flutter is not counted. The reference's escape beats,
    `e` and `j`, are N under the `convention` `de_chazal`, and S under `bxb`. Name the one that a figure uses.
    """
    if convention not in CONVENTIONS:
        raise EcgnetError(f"convention={convention} is unknown. {suggest(convention, CONVENTIONS)}")
    symbols = np.where(np.isin(reference.symbols, ["e", "j"]), CONVENTIONS[convention], reference.symbols)
    reference_s, truth = annotated_beats(reference.seconds, symbols, "")
    seconds, called = np.array(found_s, float), np.array([CLASSES.index(label) for label in labels], int)
    outside_flutter = ~in_flutter(seconds, reference.seconds, reference.symbols)
    seconds, called = seconds[outside_flutter], called[outside_flutter]
    matched = match_peaks(reference_s, seconds)
    called_at_reference = np.full(len(truth), _NO_BEAT)
    called_at_reference[matched[matched >= 0]] = called[matched >= 0]
    scored, false = reference_s >= from_s, called[(matched < 0) & (seconds >= from_s)]
    rows = np.concatenate([truth[scored], np.full(len(false), _NO_BEAT)])
    return class_metrics.confusion(rows, np.concatenate([called_at_reference[scored], false]), len(CLASSES))[0]


def statistics(matrix: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Sensitivity and positive predictivity `(...)` of `QRS`, `S` and `V`, from matrices `(..., 6, 6)`.

    The sum of the records' matrices gives the gross figures. A figure with nothing to count is NaN.
    """
    beats = matrix[..., :-1, :-1].sum((-2, -1))
    counts = {"QRS": (beats, matrix[..., :-1, :].sum((-2, -1)), matrix[..., :-1].sum((-2, -1)))}
    for name, excused in _NOT_COUNTED.items():
        index = CLASSES.index(name)
        called = np.delete(matrix[..., index], [CLASSES.index(other) for other in excused], axis=-1).sum(-1)
        counts[name] = matrix[..., index, index], matrix[..., index, :].sum(-1), called
    with np.errstate(invalid="ignore"):
        return {name: (hits / present, hits / called) for name, (hits, present, called) in counts.items()}


def with_noise(recording: Recording, reference: Annotations, noise: Recording, snr_db: float) -> np.ndarray:
    """The signal `(leads, time)` with noise in every other two minutes after the learning period.

    As in the Noise Stress Test Database, the signal's power is that of a sine as high as the usual QRS complex, and
    the noise's is its variance within each second. The noise repeats if it is shorter than the record.
    """
    signal, fs = recording.signal, recording.fs
    seconds, classes = annotated_beats(reference.seconds, reference.symbols, recording.name)
    peaks = np.round(seconds[classes == np.bincount(classes).argmax()][:300] * fs).astype(int)
    around = (peaks[:, None] + np.arange(-round(0.05 * fs), round(0.05 * fs) + 1)).clip(0, signal.shape[1] - 1)
    signal_power = trim_mean(np.ptp(signal[:, around], axis=2), 0.05, axis=1) ** 2 / 8

    channels = resample(noise.signal, noise.fs, fs)[np.arange(len(signal)) % len(noise.signal)]
    channels = channels - channels.mean(axis=1, keepdims=True)
    second = round(fs)
    each_second = channels[:, : channels.shape[1] // second * second].reshape(len(channels), -1, second)
    noise_power = trim_mean(each_second.std(axis=2), 0.05, axis=1) ** 2

    gain = np.sqrt(signal_power / noise_power / 10 ** (snr_db / 10))
    time = np.arange(signal.shape[1]) / fs - LEARNING_S
    noisy = (time >= 0) & (time // _NOISE_STRETCH_S % 2 == 0)
    added = np.zeros_like(signal)
    added[:, noisy] = channels[:, np.arange(noisy.sum()) % channels.shape[1]]
    return signal + gain[:, None] * added
