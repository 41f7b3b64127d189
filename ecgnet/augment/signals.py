"""Random changes to signals `(batch, channels, time)`. Amplitudes are in the units of the scaled signal."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.augment.base import Augmentation, Batch, uniform
from ecgnet.devices import full_precision

_NOISE_TABLE, _LARGE_BATCH = 2**20, 2**16  # samples


class CropAndStretch(nn.Module):
    """Resamples a signal that has margins to `batch["length"]` samples, at a random position and rate.

    The position varies over `crop_s` seconds, and the rate by the share `stretch` either way.
    """

    def __init__(self, fs: float, crop_s: float = 0, stretch: float = 0) -> None:
        super().__init__()
        self.reach, self.stretch = crop_s * fs / 2, stretch

    def forward(self, batch: Batch) -> Batch:
        x, length = batch["signal"], batch.get("length")
        loaded = x.shape[-1]
        if length is None or loaded == length:
            return batch
        # `grid_sample` reads the batch as images of height 1, whose samples lie from -1 to 1.
        scale = 2 / (loaded - 1)
        steps = (torch.arange(length, device=x.device) - (length - 1) / 2) * scale
        centre = uniform(x, -self.reach * scale, self.reach * scale).view(-1, 1)
        rate = uniform(x, 1 - self.stretch, 1 + self.stretch).view(-1, 1)
        grid = torch.zeros(len(x), 1, length, 2, device=x.device)
        torch.addcmul(centre, rate, steps, out=grid[:, 0, :, 0])
        grid.clamp_(-1, 1)  # which holds the edge, as the border padding that MPS lacks would
        with full_precision(x.device):
            images = x.reshape(len(x), -1, 1, loaded)
            signal = functional.grid_sample(images, grid, align_corners=True)
        return batch | {"signal": signal.view(*x.shape[:-1], length)}


class Gain(Augmentation):
    """Scales each example by a factor whose logarithm lies within `spread` of 0."""

    def __init__(self, spread: float) -> None:
        super().__init__()
        self.spread = spread

    def change(self, x: Tensor) -> Tensor:
        return x * uniform(x, -self.spread, self.spread).exp()


class LeadGain(Gain):
    """The same with a factor of its own for each lead, as electrodes that lie elsewhere give."""

    def change(self, x: Tensor) -> Tensor:
        return x * torch.empty_like(x[..., :1]).uniform_(-self.spread, self.spread).exp()


class LeadDropout(Augmentation):
    """Sets each lead to zero with probability `p`. At least one lead of every example stays."""

    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def change(self, x: Tensor) -> Tensor:
        draws = torch.rand_like(x[..., :1])  # (batch, leads, 1)
        if x.shape[-2] == 1:
            return x
        return x * ((draws >= self.p) | (draws == draws.amax(-2, keepdim=True)))


class Polarity(Augmentation):
    """Turns an example upside down with probability `p`, as swapped electrodes do."""

    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def change(self, x: Tensor) -> Tensor:
        return x * torch.where(uniform(x) < self.p, -1.0, 1.0)


class BaselineWander(Augmentation):
    """Adds a sine of 0.05 to 0.5 Hz and up to `amplitude`, as breathing does."""

    def __init__(self, fs: float, amplitude: float) -> None:
        super().__init__()
        self.fs, self.amplitude = fs, amplitude

    def change(self, x: Tensor) -> Tensor:
        seconds = torch.arange(x.shape[-1], device=x.device) / self.fs
        phase = 2 * math.pi * (uniform(x, 0.05, 0.5) * seconds + uniform(x))
        return x + uniform(x, 0, self.amplitude) * phase.sin()


class WhiteNoise(Augmentation):
    """Adds Gaussian noise with a standard deviation of up to `level`."""

    table: Tensor

    def __init__(self, level: float) -> None:
        super().__init__()
        self.level = level
        table = torch.randn(_NOISE_TABLE, generator=torch.Generator().manual_seed(0))
        self.register_buffer("table", table, persistent=False)

    def change(self, x: Tensor) -> Tensor:
        level = uniform(x, 0, self.level)
        return self._noise(x).mul_(level).add_(x)

    def _noise(self, x: Tensor) -> Tensor:
        size = x[0].numel()
        if x.device.type != "cpu" or x.numel() < _LARGE_BATCH or size > _NOISE_TABLE // 8:
            return torch.randn_like(x)
        # A CPU draws normal numbers on one core, and copies a random stretch of the table several times faster.
        stretches = self.table.unfold(0, size, 1)
        return stretches[torch.randint(len(stretches), (len(x),))].view(x.shape)


class SignalDropout(Augmentation):
    """With probability `p`, sets one stretch of up to `longest_s` seconds to zero."""

    def __init__(self, fs: float, p: float, longest_s: float) -> None:
        super().__init__()
        self.fs, self.p, self.longest_s = fs, p, longest_s

    def change(self, x: Tensor) -> Tensor:
        seconds = torch.arange(x.shape[-1], device=x.device) / self.fs
        centre = uniform(x, 0, x.shape[-1] / self.fs)
        inside = (seconds - centre).abs() < uniform(x, 0, self.longest_s / 2)
        return x.masked_fill(inside & (uniform(x) < self.p), 0)
