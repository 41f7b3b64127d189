"""Where a signal is no ECG, and where it is one without an organised rhythm.

The thresholds were set on PhysioNet 2017, MIT-BIH outside DS2, SVDB, half of a subset of PTB-XL, simulated signals and
a few real pulse waves. `benchmarks/ecg_check.py` measures the errors either way.
"""

from enum import IntEnum

import numpy as np

from ecgnet.preprocessing.waveform import FRAME_S, Frames, fast_repetition, measure
from ecgnet.signal.arrays import runs_of

NO_ORGANISED_RHYTHM = "no organised rhythm"  # how the reason starts where an ECG may show flutter or fibrillation
FEWEST_BEATS = 0.25  # the share of frames that must show a beat
_JUDGED_FRAMES = 8  # at a time
_FLUTTER_FRAMES = 2
_REPEATS = 0.55  # a correlation that noise does not reach
_PEAKED = 2.5  # a kurtosis that no sine or triangle wave reaches
_STEADY = 0.05  # A heart's waves vary in size by more than this share.


class Fault(IntEnum):
    """Why a sample gets no diagnosis. Where the leads differ, the highest value is taken."""

    NONE = 0
    MISSING = 1
    FLAT = 2
    NOISE = 3
    STEPS = 4
    SMOOTH = 5
    TOO_FAST = 6
    DISORGANISED = 7


REASONS = {
    Fault.MISSING: "the samples are missing",
    Fault.FLAT: "the signal is flat",
    Fault.NOISE: "no ECG was found, only noise",
    Fault.STEPS: "no ECG was found, only steps or ramps as of a counter, a sawtooth or a square wave",
    Fault.SMOOTH: "no ECG was found, only drift or smooth waves as of a sine, breathing, motion or a pulse",
    Fault.TOO_FAST: (
        "the signal repeats over 300 times a minute, which is too fast for a diagnosis; "
        "it may be a small animal's ECG, or have a wrong sampling rate"
    ),
    Fault.DISORGANISED: f"{NO_ORGANISED_RHYTHM}, which may be ventricular flutter, fibrillation or an artefact",
}


def find_faults(signal: np.ndarray, fs: float) -> np.ndarray:
    """A `Fault` for each sample of a raw `(leads, time)` signal. Missing samples are left to the caller."""
    if signal.shape[1] <= FRAME_S * fs:
        return np.zeros(signal.shape, np.int8)
    measured = [_measure_known(lead, fs) for lead in signal]
    beats = np.array([shows_beat(frames) & known for frames, known in measured])  # (leads, frames)
    faults = np.array([judge(frames, known) for frames, known in measured])
    for start, stop in runs_of(np.any(faults == Fault.DISORGANISED, axis=0)):
        # Flutter is in the heart, and so in every lead. Beside a lead with beats, it is an artefact.
        part = faults[:, start:stop]
        if beats[:, start:stop].mean(axis=1).max() > 0.5 and len(signal) > 1:
            part[part == Fault.DISORGANISED] = Fault.NOISE
        else:
            faults[:, max(0, start - 1) : stop + 1] = Fault.DISORGANISED  # It starts and ends in the frames beside.
    bounds = np.append(np.arange(faults.shape[1]) * FRAME_S * fs, signal.shape[1]).round().astype(int)
    for lead, found in zip(signal, faults, strict=True):
        for start, stop in runs_of((found == Fault.NOISE) | (found == Fault.SMOOTH)):
            excerpt = lead[bounds[start] : bounds[min(stop, start + 4 * _JUDGED_FRAMES)]]
            if stop - start > 2 and _beats_too_fast(excerpt, fs):
                found[start:stop] = Fault.TOO_FAST
    return np.repeat(faults, np.diff(bounds.clip(max=signal.shape[1])), axis=1)


def beat_share(lead: np.ndarray, fs: float) -> float:
    """How much a raw lead `(time,)` looks like an ECG: the share of its frames that show a beat."""
    frames, known = _measure_known(lead, fs)
    return float(shows_beat(frames)[known].mean()) if known.any() else 0.0


def shows_beat(frames: Frames) -> np.ndarray:
    """`(frames,)`: whether the strongest deflection is a QRS complex."""
    # The less a deflection stands out, the more exactly it must come again, and the sharper it must be.
    standing = np.log(frames.prominence.clip(1))
    stands_out = (frames.prominence > 3.9) & (frames.size > 0.04)
    recurs = (frames.likeness > 0.7) & (frames.likeness + 0.35 * standing > 1.31)
    narrow = (frames.sharpness > 1.5) & (frames.sharpness < 6) & (frames.symmetry > 0.14)
    wide = (frames.sharpness + 0.13 * standing > 1.44) & (frames.symmetry > 0.32) & (frames.likeness > 0.9)
    wide &= frames.sharpness <= 1.5
    return stands_out & recurs & (narrow | wide) & (frames.two_levels < 2.1) & (frames.purity < 0.89)


def judge(frames: Frames, known: np.ndarray) -> np.ndarray:
    """A `Fault` for each frame of one lead. Frames that are not `known` are ignored."""
    beats, faults = shows_beat(frames) & known, np.zeros(len(known), np.int8)
    rows = np.flatnonzero(known)
    if len(rows) < 2:
        return faults
    for start, stop in runs_of(_without_beats(beats[rows])):
        faults[rows[start] : rows[stop - 1] + 1] = _kind(frames, rows[start:stop])
    ecg = beats & (faults == Fault.NONE)
    waves = known & (frames.oscillation > 0.85) & (frames.prominence < 16) & (frames.sharpness < 2)
    flutter = waves & (frames.oscillation > 0.95) & (frames.prominence < 7) & ~beats
    for start, stop in runs_of(waves):
        swing = frames.swing[start:stop]
        if stop - start < _FLUTTER_FRAMES or flutter[start:stop].mean() < 0.5:
            continue
        if ecg.any():  # Small waves between beats come from the atria.
            is_ventricular = swing.mean() > 0.4 * np.median(frames.swing[ecg])
        else:  # Waves of constant size come from a machine, not a heart.
            is_ventricular = swing.std() > _STEADY * swing.mean() and np.median(frames.purity[start:stop]) < 0.99
        if is_ventricular:
            faults[start:stop] = Fault.DISORGANISED
    for start, stop in runs_of(faults != Fault.NONE):  # Fibrillation is not as regular in every frame.
        if (faults[start:stop] == Fault.DISORGANISED).mean() > 0.5:
            faults[start:stop] = Fault.DISORGANISED
    return faults


def _measure_known(lead: np.ndarray, fs: float) -> tuple[Frames, np.ndarray]:
    """The measures, and for each frame whether most of its samples are there."""
    missing = ~np.isfinite(lead)
    if not missing.any():
        frames = measure(lead, fs)
        return frames, np.ones(len(frames.swing), bool)
    present = np.flatnonzero(~missing)
    frames = measure(np.interp(np.arange(len(lead)), present, lead[present]) if len(present) else missing * 0.0, fs)
    bounds = (np.arange(len(frames.swing) + 1) * FRAME_S * fs).clip(max=len(lead))
    return frames, np.diff(np.searchsorted(present, bounds)) > np.diff(bounds) / 2


def _beats_too_fast(lead: np.ndarray, fs: float) -> bool:
    """Whether a raw lead `(time,)` has peaks that repeat faster than a human heart beats."""
    if not np.isfinite(lead).all():
        return False
    centred = (lead - lead.mean()) / (np.ptp(lead) or 1)
    return bool(np.mean(centred**4) > _PEAKED * np.mean(centred**2) ** 2 and fast_repetition(lead, fs) > _REPEATS)


def _without_beats(beats: np.ndarray) -> np.ndarray:
    """`(frames,)`: true in long stretches with hardly a beat. A pause or a burst of noise is too short to count."""
    if beats.mean() < FEWEST_BEATS and len(beats) <= 2 * _JUDGED_FRAMES:
        return np.ones(len(beats), bool)
    window = np.ones(min(_JUDGED_FRAMES, len(beats)))
    sparse = np.convolve(beats, window, mode="valid") < FEWEST_BEATS * len(window)
    without = np.convolve(sparse, window) > 0
    if not without.any():
        return without
    for start, stop in runs_of(~without):  # Chance lets a few frames of any signal pass.
        without[start:stop] = beats[start:stop].sum() < max(3, (stop - start) / 2)
    for start, stop in runs_of(without):  # The windows reach a beat beyond either end.
        without[start] = start == 0 or not beats[start]
        without[stop - 1] = stop == len(beats) or not beats[stop - 1]
    return without


def _kind(frames: Frames, rows: np.ndarray) -> Fault:
    """What frames without beats show."""
    usual = Frames(*(np.median(values[rows]) for values in vars(frames).values()))
    if usual.two_levels > 3 or (usual.symmetry < 0.2 and usual.sharpness > 1.6):
        return Fault.STEPS
    return Fault.SMOOTH if usual.purity > 0.8 or usual.likeness > 0.9 or usual.size < 0.07 else Fault.NOISE
