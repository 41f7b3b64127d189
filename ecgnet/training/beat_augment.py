"""Augmentation that needs a beat's label. It stands in for the noisy and the AF patients that DS1 has few of."""

import numpy as np
import torch
from torch import Tensor, nn

from ecgnet.data.beats import BEAT_FEATURES, rr_features
from ecgnet.data.corpus import Corpus
from ecgnet.training.augment import Augment

_DEFINED_BY_TIMING = ("S", "abnormal")


class BeatAugment(nn.Module):
    irregular: Tensor
    any_timing: Tensor

    def __init__(self, settings: Augment, corpus: Corpus, rr: str) -> None:
        super().__init__()
        self.noise = settings.borrowed_noise * (corpus.reference != "none")
        self.chance = settings.irregular_rr * (rr in BEAT_FEATURES)
        self.leads = corpus.store.leads
        irregular = _simulated_af(rr) if self.chance else np.empty(0)
        any_timing = [name not in _DEFINED_BY_TIMING for name in corpus.classes]
        self.register_buffer("irregular", torch.tensor(irregular, dtype=torch.float32), persistent=False)
        self.register_buffer("any_timing", torch.tensor(any_timing), persistent=False)

    def forward(self, x: Tensor, side: Tensor, label: Tensor) -> tuple[Tensor, Tensor]:
        if self.noise:
            # A normal beat's difference from its median beat is a sample of real noise.
            donor = torch.multinomial((label == 0) + 1e-9, len(x), replacement=True)
            weight = self.noise * torch.randn(len(x), 1, 1, device=x.device) * (label[donor] == 0)[:, None, None]
            x = x.clone()
            x[:, -self.leads :] += weight * x[donor, -self.leads :]
        if self.chance:
            swapped = (torch.rand(len(x), device=x.device) < self.chance) & self.any_timing[label]
            drawn = self.irregular[torch.randint(len(self.irregular), label.shape, device=x.device)]
            side = torch.where(swapped[:, None], drawn, side)
        return x, side


def _simulated_af(rr: str) -> np.ndarray:
    rng = np.random.default_rng(0)
    rhythms = [rng.uniform(0.5, 1) * rng.lognormal(0, rng.uniform(0.1, 0.35), 400) for _ in range(40)]
    return np.concatenate([rr_features(np.cumsum(rhythm), rr) for rhythm in rhythms])
