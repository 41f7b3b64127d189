"""The short-time Fourier transform under the spectrogram and the spectral series."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgnet.errors import EcgnetError


class Frames(nn.Module):
    """Cuts a signal into overlapping frames under a Kaiser window."""

    window: Tensor

    def __init__(self, fs: float, frame_s: float, hop_s: float, kaiser_beta: float) -> None:
        super().__init__()
        self.length, self.hop, self.beta = round(frame_s * fs), max(1, round(hop_s * fs)), kaiser_beta
        if self.length < 4:
            raise EcgnetError(f"encoding.frame_s={frame_s:g} is under four samples. Use at least {4 / fs:.3g}.")
        self.hz_per_bin = fs / self.length
        window = torch.kaiser_window(self.length, periodic=False, beta=self.beta, device="cpu")  # MPS has no kernel.
        self.register_buffer("window", window / window.sum(), persistent=False)

    def magnitudes(self, x: Tensor) -> Tensor:
        """`(batch, leads, frequencies, frames)`, from 0 Hz up. A unit sine has magnitude 0.5."""
        x = functional.pad(x, (0, max(0, self.length - x.shape[-1])))
        return torch.fft.rfft(x.unfold(-1, self.length, self.hop) * self.window.to(x)).abs().mT
