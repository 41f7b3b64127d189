"""Augmentations that give real beats the timing of simulated rhythms, since a few dozen patients show too few."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ecgnet.augment.base import Batch, uniform
from ecgnet.beats.augment.shapes import N, S, V, seconds_from_peak
from ecgnet.beats.augment.simulator import Origin, feature_pools
from ecgnet.beats.features import rr_features

# For a beat of class N, S or V, the probability of each `Origin`. Some V beats get none.
_ORIGINS = ((0.49, 0.05, 0, 0.46), (0, 1, 0, 0), (0, 0, 0.27, 0.46))
_P_WAVE_S = (-0.28, -0.07)
_DEFINED_BY_TIMING = ("S", "abnormal")


def p_wave_of(median: Tensor, seconds: Tensor) -> Tensor:
    """The median beats `(batch, ..., time)` with all but their P wave faded out."""
    return median * ((seconds - _P_WAVE_S[0]) / 0.015).sigmoid() * ((_P_WAVE_S[1] - seconds) / 0.01).sigmoid()


def ectopic_p_wave(p_wave: Tensor, seconds: Tensor) -> Tensor:
    """What to add to a sinus beat to make it an atrial one: its own P wave shrinks, and another appears."""
    bump = (-(((seconds - uniform(p_wave, -0.25, -0.1)) / uniform(p_wave, 0.02, 0.04)) ** 2)).exp()
    return 0.12 * torch.randn_like(p_wave[..., :1]) * bump - uniform(p_wave, 0, 1.3) * p_wave


def fibrillatory_waves(like: Tensor, seconds: Tensor) -> Tensor:
    """The small waves of 4 to 8 Hz that take the place of the P wave in atrial fibrillation."""
    return uniform(like, 0, 0.08) * (2 * math.pi * (uniform(like, 4, 8) * seconds + uniform(like))).sin()


class SimulatedRhythms(nn.Module):
    """With probability `p`, gives an N, S or V beat the RR features of a beat in a simulated rhythm.

    That teaches that an early beat is supraventricular in bigeminy and in runs too, but not in atrial fibrillation.
    A normal beat that gets the timing of a premature atrial beat also gets an ectopic P wave, and the label S.
    """

    pools: Tensor
    origins: Tensor

    def __init__(self, fs: float, p: float, rr: str) -> None:
        super().__init__()
        self.fs, self.p = fs, p
        self.register_buffer("pools", torch.tensor(feature_pools(rr), dtype=torch.float32), persistent=False)
        self.register_buffer("origins", torch.tensor(_ORIGINS).cumsum(1), persistent=False)

    def forward(self, batch: Batch) -> Batch:
        label, rr_features = batch["label"], batch["side"]
        # Past the last origin, a beat stays in its own rhythm.
        origin = (uniform(rr_features) >= self.p * self.origins[label.clamp_max(V)]).sum(1)
        origin = origin.masked_fill(label > V, len(Origin))
        draw = torch.randint(self.pools.shape[1], label.shape, device=label.device)
        simulated = self.pools[origin.clamp_max(len(Origin) - 1), draw]
        if "beat" in batch:
            change = self._atrial_change(batch, origin[:, None, None])
            batch = batch | {"beat": batch["beat"] + change * (label == N)[:, None, None]}
        rr_features = torch.where((origin < len(Origin))[:, None], simulated, rr_features)
        return batch | {"side": rr_features, "label": label.masked_fill(origin == Origin.ATRIAL, S)}

    def _atrial_change(self, batch: Batch, origin: Tensor) -> Tensor:
        seconds = seconds_from_peak(batch, self.fs)
        p_wave = p_wave_of(batch["median"], seconds)
        ectopic = ectopic_p_wave(p_wave, seconds)
        # A record that is mostly AF has no P wave in its median beat either, so the difference shows none missing.
        fibrillating = fibrillatory_waves(p_wave, seconds) - (uniform(p_wave) < 0.3) * p_wave
        return (origin == Origin.ATRIAL) * ectopic + (origin == Origin.FIBRILLATION) * fibrillating


@functools.cache
def _irregular_features(rr: str) -> np.ndarray:
    rng = np.random.default_rng(0)
    rhythms = [rng.uniform(0.5, 1) * rng.lognormal(0, rng.uniform(0.1, 0.35), 400) for _ in range(40)]
    return np.concatenate([rr_features(np.cumsum(intervals), rr) for intervals in rhythms])


class IrregularRr(nn.Module):
    """With probability `p`, gives a beat the RR features of simulated AF, unless timing is what defines its class."""

    irregular: Tensor
    any_timing: Tensor

    def __init__(self, p: float, rr: str, classes: Sequence[str]) -> None:
        super().__init__()
        self.p = p
        any_timing = [name not in _DEFINED_BY_TIMING for name in classes]
        self.register_buffer("irregular", torch.tensor(_irregular_features(rr), dtype=torch.float32), persistent=False)
        self.register_buffer("any_timing", torch.tensor(any_timing), persistent=False)

    def forward(self, batch: Batch) -> Batch:
        label = batch["label"]
        swapped = (torch.rand(len(label), device=label.device) < self.p) & self.any_timing[label]
        drawn = self.irregular[torch.randint(len(self.irregular), label.shape, device=label.device)]
        return batch | {"side": torch.where(swapped[:, None], drawn, batch["side"])}
