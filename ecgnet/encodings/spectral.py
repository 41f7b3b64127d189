import math
from typing import Any, Literal

import torch
from torch import Tensor

from ecgnet.encodings.base import Encoding, peak
from ecgnet.encodings.frames import Frames
from ecgnet.errors import EcgnetError
from ecgnet.settings import NonNegative, Positive, checked


class Spectral(Encoding):
    """Two sequences for each lead, `(batch, 2 * leads, frames)`: instantaneous frequency and spectral entropy.

    Before `mean` and `std` are applied, the frequency is in hertz and the entropy lies between 0 and 1.

    Args:
        fs: The sampling rate in hertz.
        frame_s: The length of a frame of the short-time Fourier transform, in seconds.
        hop_s: The seconds from one frame to the next.
        kaiser_beta: The shape of the Kaiser window. A higher value leaks less and blurs frequencies more.
        mean: Subtracted from the frequency and from the entropy. With `"auto"`, `estimate` measures it.
        std: What the two are then divided by. With `"auto"`, `estimate` measures it.

    Examples:
        >>> sine = torch.sin(2 * torch.pi * 20 * torch.arange(600) / 150)  # 20 Hz
        >>> frequency, entropy = Spectral(fs=150)(sine[None, None])[0]
        >>> frequency[:3].round()
        tensor([20., 20., 20.])
    """

    @checked
    def __init__(
        self,
        fs: Positive,
        frame_s: Positive = 0.47,
        hop_s: Positive = 0.117,
        kaiser_beta: NonNegative = 20,
        mean: tuple[float, float] | Literal["auto"] = (0, 0),
        std: tuple[Positive, Positive] | Literal["auto"] = (1, 1),
    ) -> None:
        super().__init__()
        self.frames = Frames(fs, frame_s, hop_s, kaiser_beta)
        self.mean, self.std = mean, std

    def estimate(self, x: Tensor) -> dict[str, Any]:
        series = self._series(x).movedim(2, 0).flatten(1)
        measured = {"mean": series.mean(1).tolist(), "std": series.std(1).clamp_min(1e-6).tolist()}
        found = {name: values for name, values in measured.items() if getattr(self, name) == "auto"}
        vars(self).update(found)
        return found

    def encode(self, x: Tensor) -> Tensor:
        if self.mean == "auto" or self.std == "auto":
            raise EcgnetError("This Spectral has a setting left as auto. Call estimate(signals) first.")
        # With plain numbers, nothing is copied to the device in a step.
        series = zip(self._series(x).unbind(2), self.mean, self.std, strict=True)
        return torch.stack([(each - mean) / std for each, mean, std in series], dim=2).flatten(1, 2)

    def _series(self, x: Tensor) -> Tensor:
        power = self.frames.magnitudes(x / peak(x)).square()
        bins = torch.arange(power.shape[2], device=x.device).unsqueeze(-1)
        power = power * (1 + ((bins > 0) & (2 * bins < self.frames.length)))  # with the negative frequencies
        share = power / power.sum(2, keepdim=True).clamp_min(1e-30)
        frequency = (share * bins).sum(2) * self.frames.hz_per_bin
        entropy = -(share * share.clamp_min(1e-30).log()).sum(2) / math.log(len(bins))
        return torch.stack([frequency, entropy], dim=2)  # (batch, leads, 2, frames)
