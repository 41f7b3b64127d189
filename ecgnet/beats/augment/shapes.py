"""Augmentations that change a beat against its record's median beat, in the ways that patients and electrodes differ.

They run inside `AgainstMedian`, where a batch has `beat` and `median`, both `(batch, leads, time)`.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.augment.base import Batch, uniform
from ecgnet.beats.features import PEAK_POSITION

N, S, V = range(3)
_QRS_ONSET_S = -0.07
_ARTEFACT_PROBABILITY, _ARTEFACT_KNOTS_HZ = 0.3, 15


def seconds_from_peak(batch: Batch, fs: float) -> Tensor:
    """`(time,)`: the time of each sample of a beat's window, in seconds from its R peak."""
    loaded, length = batch["signal"].shape[-1], batch["length"]
    peak = (loaded - length) / 2 + PEAK_POSITION * length
    return (torch.arange(loaded, device=batch["signal"].device) - peak) / fs


def after_qrs_onset(seconds: Tensor) -> Tensor:
    """`(time,)`: a smooth step from 0 over the P wave to 1 over the QRS complex and the T wave."""
    return ((seconds - _QRS_ONSET_S) / 0.01).sigmoid()


def beats_of(batch: Batch) -> Tensor:
    """The beats themselves, from a signal whose last channels are their difference from the median beat."""
    return batch["signal"][:, -batch["median"].shape[1] :] + batch["median"]


def with_beats(batch: Batch, beats: Tensor, median: Tensor) -> Batch:
    """The batch with its signal made anew from these beats and median beats."""
    channels = torch.cat([beats, beats - median], dim=1)[:, -batch["signal"].shape[1] :]
    return batch | {"signal": channels, "median": median}


def draw_donors(suitable: Tensor) -> Tensor:
    """For each example, the index of a random `suitable` example. If none is suitable, any example is drawn."""
    return torch.multinomial(suitable.flatten() + 1e-9, len(suitable), replacement=True)


class AgainstMedian(nn.Sequential):
    """Gives its modules the plain beats as `batch["beat"]`, and then makes the model's channels from them again."""

    def forward(self, batch: Batch) -> Batch:
        batch = super().forward(batch | {"beat": beats_of(batch)})
        beats = batch.pop("beat")
        return with_beats(batch, beats, batch["median"])


class FaintV(nn.Module):
    """Moves each V beat up to the share `reach` of the way to the median beat, since some look nearly normal."""

    def __init__(self, reach: float) -> None:
        super().__init__()
        self.reach = reach

    def forward(self, batch: Batch) -> Batch:
        beats, is_v = batch["beat"], batch["label"][..., None, None] == V
        return batch | {"beat": beats.lerp(batch["median"], is_v * uniform(beats, 0, self.reach))}


class BeatGain(nn.Module):
    """Changes a beat's size against the median beat by up to the share `reach`, as breathing does."""

    def __init__(self, reach: float) -> None:
        super().__init__()
        self.reach = reach

    def forward(self, batch: Batch) -> Batch:
        return batch | {"beat": batch["beat"] * uniform(batch["beat"], 1 - self.reach, 1 + self.reach)}


class BorrowedQrs(nn.Module):
    """With probability `p`, moves an N or S beat towards another patient's QRS complex and T wave.

    As in a passing bundle branch block, the P wave and the timing stay, and so does the label.
    """

    def __init__(self, fs: float, p: float) -> None:
        super().__init__()
        self.fs, self.p = fs, p

    def forward(self, batch: Batch) -> Batch:
        beats, median, label = batch["beat"], batch["median"], batch["label"][:, None, None]
        weight = (label <= S) * (uniform(beats) < self.p) * uniform(beats, 0.3, 1)
        after_onset = after_qrs_onset(seconds_from_peak(batch, self.fs))
        return batch | {"beat": beats + weight * after_onset * (median[draw_donors(label == N)] - median)}


class MotionArtefacts(nn.Module):
    """Adds bursts of noise of up to `size` in the band of the QRS complex, like those of a moving electrode."""

    def __init__(self, fs: float, size: float) -> None:
        super().__init__()
        self.fs, self.size = fs, size

    def forward(self, batch: Batch) -> Batch:
        beats, seconds = batch["beat"], seconds_from_peak(batch, self.fs)
        n_knots = 2 + int(len(seconds) / self.fs * _ARTEFACT_KNOTS_HZ)
        knots = torch.randn(*beats.shape[:2], n_knots, device=beats.device)
        envelope = (-(((seconds - uniform(beats, -0.4, 0.4)) / uniform(beats, 0.1, 0.6)) ** 2)).exp()
        size = uniform(beats) * (uniform(beats) < _ARTEFACT_PROBABILITY)
        noise = size * envelope * functional.interpolate(knots, len(seconds), mode="linear")
        return batch | {"beat": beats + self.size * noise}


class BorrowedV(nn.Module):
    """With probability `p`, gives a V beat the shape of another V beat of the batch."""

    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def forward(self, batch: Batch) -> Batch:
        beats, is_v = batch["beat"], batch["label"][:, None, None] == V
        donor = draw_donors(is_v)
        swapped = is_v & is_v[donor] & (uniform(beats) < self.p)
        return batch | {"beat": torch.where(swapped, beats[donor], beats)}


class LeadMix(nn.Module):
    """For two leads: turns the heart's axis in half the beats, by up to `reach` right angles.

    The second lead also gets any sign and gain, since it is a different chest lead from patient to patient.
    """

    def __init__(self, reach: float) -> None:
        super().__init__()
        self.reach = reach

    def forward(self, batch: Batch) -> Batch:
        median = batch["median"]
        if median.shape[1] != 2:
            return batch
        angle = uniform(median, -self.reach, self.reach) * (uniform(median) < 0.5) * math.pi / 2
        turn = torch.cat([angle.cos(), angle.sin(), -angle.sin(), angle.cos()], dim=1).view(-1, 2, 2)
        turned = _mix(turn, median)
        gain = (median.std(2, keepdim=True) / (turned.std(2, keepdim=True) + 1e-6)).clamp(0.5, 2)
        gain[:, 1:] *= (uniform(median) - 0.5).sign() * uniform(median, -0.5, 0.5).exp()
        return batch | {"beat": _mix(gain * turn, batch["beat"]), "median": _mix(gain * turn, median)}


def _mix(matrix: Tensor, leads: Tensor) -> Tensor:
    # A matrix product would run in bfloat16 under mixed precision.
    return (matrix[..., None] * leads[:, None]).sum(2)


class BorrowedNoise(nn.Module):
    """Adds a normal beat's difference from its median beat, which is a sample of real noise, to another beat's.

    `spread` is the standard deviation of its weight. This one runs on the signal, outside `AgainstMedian`.
    """

    def __init__(self, spread: float) -> None:
        super().__init__()
        self.spread = spread

    def forward(self, batch: Batch) -> Batch:
        x, is_normal, leads = batch["signal"].clone(), batch["label"] == N, batch["median"].shape[1]
        donor = draw_donors(is_normal)
        weight = self.spread * torch.randn(len(x), 1, 1, device=x.device) * is_normal[donor, None, None]
        x[:, -leads:] += weight * x[donor, -leads:]
        return batch | {"signal": x}
