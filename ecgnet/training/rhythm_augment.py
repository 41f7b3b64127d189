"""Sets real beats in rhythms that they did not come from."""

import math

import torch
from torch import Tensor, nn

from ecgnet.data.batches import Batch
from ecgnet.data.beats import BEAT_FEATURES
from ecgnet.data.corpus import Corpus
from ecgnet.data.rhythm_simulator import Origin, feature_pools
from ecgnet.training.augment import Augment, uniform
from ecgnet.training.shape_augment import N, S, V, beats_of, has_aami_classes, seconds_from_peak, with_beats

# For a beat of class N, S or V, the chance of each `Origin`. An atrial one makes it an S. Some V beats get none.
_ORIGINS = ((0.49, 0.05, 0, 0.46), (0, 1, 0, 0), (0, 0, 0.27, 0.46))
_P_WAVE_S = (-0.28, -0.07)


class RhythmAugment(nn.Module):
    pools: Tensor
    origins: Tensor

    def __init__(self, settings: Augment, corpus: Corpus, rr: str) -> None:
        super().__init__()
        self.chance = settings.simulated_rhythms * (has_aami_classes(corpus) and rr in BEAT_FEATURES)
        self.fs = corpus.store.fs
        pools = torch.tensor(feature_pools(rr) if self.chance else [], dtype=torch.float32)
        self.register_buffer("pools", pools, persistent=False)
        self.register_buffer("origins", torch.tensor(_ORIGINS).cumsum(1), persistent=False)

    def forward(self, batch: Batch) -> Batch:
        if not self.chance:
            return batch
        label, side = batch["label"], batch["side"]
        # Past the last origin, a beat stays in its own rhythm.
        origin = (uniform(side) >= self.chance * self.origins[label.clamp_max(V)]).sum(1)
        origin = origin.masked_fill(label > V, len(Origin))
        draw = torch.randint(self.pools.shape[1], label.shape, device=label.device)
        drawn = self.pools[origin.clamp_max(len(Origin) - 1), draw]
        if "median" in batch:
            change = self._atrial_change(batch, origin) * (label == N)[:, None, None]
            batch = with_beats(batch, beats_of(batch) + change, batch["median"])
        side = torch.where((origin < len(Origin))[:, None], drawn, side)
        return batch | {"side": side, "label": label.masked_fill(origin == Origin.ATRIAL, S)}

    def _atrial_change(self, batch: Batch, origin: Tensor) -> Tensor:
        """An atrial beat gets another P wave. In AF there are fibrillatory waves, and the P wave may go."""
        median, origin, seconds = batch["median"], origin[:, None, None], seconds_from_peak(batch, self.fs)
        p_wave = median * ((seconds - _P_WAVE_S[0]) / 0.015).sigmoid() * ((_P_WAVE_S[1] - seconds) / 0.01).sigmoid()
        bump = (-(((seconds - uniform(median, -0.25, -0.1)) / uniform(median, 0.02, 0.04)) ** 2)).exp()
        ectopic = 0.12 * torch.randn_like(median[..., :1]) * bump - uniform(median, 0, 1.3) * p_wave
        waves = uniform(median, 0, 0.08) * (2 * math.pi * (uniform(median, 4, 8) * seconds + uniform(median))).sin()
        # A record that is mostly AF has no P wave in its median beat either, so the difference shows none missing.
        fibrillating = waves - (uniform(median) < 0.3) * p_wave
        return (origin == Origin.ATRIAL) * ectopic + (origin == Origin.FIBRILLATION) * fibrillating
