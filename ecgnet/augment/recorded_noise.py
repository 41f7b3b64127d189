"""Noise that was recorded from electrodes, added to signals."""

import numpy as np
import torch
from torch import Tensor

from ecgnet.augment.base import Augmentation, uniform

_PROBABILITY = 0.4
_BEAT_S = 0.8  # how far the noise moves on from one beat of a run to the next


class RecordedNoise(Augmentation):
    """Adds a random segment of recorded noise to each example with probability 0.4.

    The signal is `(batch, channels, time)`, or for runs of beats `(runs, beats, channels, time)`.

    Args:
        noise: Recordings of noise, `(recordings, time)`. Each is scaled to a standard deviation of 1.
        fs: The sampling rate of both the noise and the signal, in hertz.
        level: The largest factor on the scaled noise.
        leads: The number of leads. Each gets a segment of its own, which all channels made from that lead share.

    Examples:
        >>> noise = np.random.default_rng(0).normal(size=(2, 9000))
        >>> augment = RecordedNoise(noise, fs=150, level=0.5, leads=1)
        >>> augment({"signal": torch.zeros(8, 1, 600)})["signal"].shape
        torch.Size([8, 1, 600])
    """

    noise: Tensor

    def __init__(self, noise: np.ndarray, fs: float, level: float, leads: int) -> None:
        super().__init__()
        self.level, self.leads, self.hop = level, leads, round(_BEAT_S * fs)
        self.register_buffer("noise", torch.tensor(noise / noise.std(1, keepdims=True)).float(), persistent=False)

    def change(self, x: Tensor) -> Tensor:
        beats, length = x.shape[1] if x.ndim == 4 else 1, x.shape[-1]
        stretches = self.noise.unfold(1, length, 1)  # (recordings, starts, time)
        shape = (len(x), 1, self.leads)
        recording = torch.randint(len(stretches), shape, device=x.device)
        start = torch.randint(stretches.shape[1], shape, device=x.device)
        start = (start + self.hop * torch.arange(beats, device=x.device)[:, None]) % stretches.shape[1]
        noise = stretches[recording, start].repeat(1, 1, x.shape[-2] // self.leads, 1).view(x.shape)
        return x + uniform(x, 0, self.level) * (uniform(x) < _PROBABILITY) * noise
