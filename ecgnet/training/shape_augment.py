"""Changes a beat against its record's median beat, in the ways that patients and electrodes differ."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from ecgnet.data.batches import Batch
from ecgnet.data.beats import PEAK_POSITION
from ecgnet.data.corpus import Corpus
from ecgnet.training.augment import Augment, uniform

N, S, V = range(3)
_QRS_ONSET_S = -0.07
_ARTEFACT_CHANCE, _ARTEFACT_KNOTS_HZ = 0.3, 15


def has_aami_classes(corpus: Corpus) -> bool:
    return corpus.classes[:3] == ("N", "S", "V")


def seconds_from_peak(batch: Batch, fs: float) -> Tensor:
    loaded, length = batch["signal"].shape[-1], batch["length"]
    return (torch.arange(loaded, device=batch["signal"].device) - (loaded - length) / 2 - PEAK_POSITION * length) / fs


def with_beats(batch: Batch, beats: Tensor, median: Tensor) -> Batch:
    channels = torch.cat([beats, beats - median], dim=1)[:, -batch["signal"].shape[1] :]
    return batch | {"signal": channels, "median": median}


def beats_of(batch: Batch) -> Tensor:
    return batch["signal"][:, -batch["median"].shape[1] :] + batch["median"]


def change_shapes(batch: Batch, settings: Augment, corpus: Corpus) -> Batch:
    """Anything but beats with a reference passes unchanged."""
    if "median" not in batch:
        return batch
    beats, median, label = beats_of(batch), batch["median"], batch["label"][:, None, None]
    seconds, aami = seconds_from_peak(batch, corpus.store.fs), has_aami_classes(corpus)
    if settings.faint_v and aami:
        beats = beats.lerp(median, (label == V) * uniform(beats, 0, settings.faint_v))
    if settings.beat_gain:
        beats = beats * uniform(beats, 1 - settings.beat_gain, 1 + settings.beat_gain)
    if settings.borrowed_qrs and aami:
        # As with a passing bundle branch block, the P wave and the timing stay.
        weight = (label <= S) * (uniform(beats) < settings.borrowed_qrs) * uniform(beats, 0.3, 1)
        beats = beats + weight * ((seconds - _QRS_ONSET_S) / 0.01).sigmoid() * (median[_donors(label == N)] - median)
    if settings.artefacts:
        beats = beats + settings.artefacts * _artefacts(beats, seconds, corpus.store.fs)
    if settings.borrowed_v and aami:
        donor = _donors(label == V)
        beats = beats[donor].where((label == V) & (label[donor] == V) & (uniform(beats) < settings.borrowed_v), beats)
    if settings.lead_mix and beats.shape[1] == 2:
        mixing = _mixing(median, settings.lead_mix)
        beats, median = ((mixing[..., None] * each[:, None]).sum(2) for each in (beats, median))
    return with_beats(batch, beats, median)


def _donors(suitable: Tensor) -> Tensor:
    return torch.multinomial(suitable.flatten() + 1e-9, len(suitable), replacement=True)


def _artefacts(beats: Tensor, seconds: Tensor, fs: float) -> Tensor:
    """Bursts of noise in the band of the QRS complex, like those of a moving electrode."""
    knots = torch.randn(*beats.shape[:2], 2 + int(len(seconds) / fs * _ARTEFACT_KNOTS_HZ), device=beats.device)
    envelope = (-(((seconds - uniform(beats, -0.4, 0.4)) / uniform(beats, 0.1, 0.6)) ** 2)).exp()
    size = uniform(beats) * (uniform(beats) < _ARTEFACT_CHANCE)
    return size * envelope * functional.interpolate(knots, len(seconds), mode="linear")


def _mixing(median: Tensor, reach: float) -> Tensor:
    """`(batch, 2, 2)`: turns the heart's axis in half the beats, and gives the second lead any sign and gain."""
    angle = uniform(median, -reach, reach) * (uniform(median) < 0.5) * math.pi / 2
    turn = torch.cat([angle.cos(), angle.sin(), -angle.sin(), angle.cos()], dim=1).view(-1, 2, 2)
    turned = (turn[..., None] * median[:, None]).sum(2)
    gain = (median.std(2, keepdim=True) / (turned.std(2, keepdim=True) + 1e-6)).clamp(0.5, 2)
    gain[:, 1:] *= (uniform(median) - 0.5).sign() * uniform(median, -0.5, 0.5).exp()
    return gain * turn
