"""Random changes to a whole batch, on its device. Amplitudes are in the units of the scaled signal."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from ecgnet.encodings.base import full_precision
from ecgnet.settings import Fraction, NonNegative, Positive, Probability, Settings


class Augment(Settings):
    crop_s: NonNegative = 0
    stretch: Fraction = 0
    gain: NonNegative = 0
    polarity: Probability = 0
    noise: NonNegative = 0
    wander: NonNegative = 0
    bursts: Probability = 0
    burst_s: Positive = 0.5
    borrowed_noise: NonNegative = 0
    irregular_rr: Probability = 0
    simulated_rhythms: Probability = 0
    borrowed_v: Probability = 0
    faint_v: Fraction = 0
    borrowed_qrs: Probability = 0
    beat_gain: Fraction = 0
    artefacts: NonNegative = 0
    lead_mix: Probability = 0
    mirror: Probability = 0
    shift: Fraction = 0
    both_polarities: bool = False

    def signals(self, x: Tensor, length: int, fs: float) -> Tensor:
        """`x` is longer than `length` by the room that cropping and stretching need."""
        x = self._crop_and_stretch(x, length, fs)
        seconds = torch.arange(length, device=x.device) / fs
        if self.gain:
            x = x * uniform(x, -self.gain, self.gain).exp()
        if self.polarity:
            x = x * torch.where(uniform(x) < self.polarity, -1, 1)
        if self.wander:
            phase = 2 * math.pi * (uniform(x, 0.05, 0.5) * seconds + uniform(x))
            x = x + uniform(x, 0, self.wander) * phase.sin()
        if self.noise:
            level = uniform(x, 0, self.noise)
            x = torch.randn_like(x).mul_(level).add_(x)
        if self.bursts:
            near = (seconds - uniform(x, 0, length / fs)).abs() < uniform(x, 0, self.burst_s / 2)
            x = x.masked_fill(near & (uniform(x) < self.bursts), 0)
        return x

    def pictures(self, x: Tensor) -> Tensor:
        """A sequence passes unchanged."""
        if x.ndim == 4 and self.mirror:
            x = torch.where(uniform(x) < self.mirror, x.flip(-1), x)
        if x.ndim == 4 and self.shift:
            moves = torch.cat([uniform(x, -2 * self.shift, 2 * self.shift) for _ in "xy"], dim=1).flatten(2)
            transform = torch.cat([torch.eye(2, device=x.device).expand(len(x), 2, 2), moves], dim=2)
            with full_precision(x.device):
                grid = functional.affine_grid(transform, list(x.shape), align_corners=False)
                x = functional.grid_sample(x, grid, mode="nearest", align_corners=False)
        return x

    def _crop_and_stretch(self, x: Tensor, length: int, fs: float) -> Tensor:
        loaded = x.shape[-1]
        if loaded == length:
            return x
        steps = torch.arange(length, device=x.device) - (length - 1) / 2
        centre = (loaded - 1) / 2 + uniform(x, -self.crop_s * fs / 2, self.crop_s * fs / 2)
        position = (steps * uniform(x, 1 - self.stretch, 1 + self.stretch)).add_(centre).clamp_(0, loaded - 1)
        left = position.floor().clamp_max_(loaded - 2)
        index = left.long().expand(-1, x.shape[1], -1)
        return x.gather(2, index).lerp_(x[..., 1:].gather(2, index), position.sub_(left))


def uniform(like: Tensor, low: float = 0, high: float = 1) -> Tensor:
    """One draw for each example."""
    return torch.empty(len(like), *[1] * (like.ndim - 1), device=like.device).uniform_(low, high)
