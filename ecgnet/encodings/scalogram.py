"""The continuous wavelet transform's magnitude, averaged over each column of the picture.

The mirrored signal has a real spectrum, and a wavelet passes a narrow band of it. Shifting that band to 0 Hz
leaves the magnitude as it is, so a short real FFT gives it on a grid just fine enough for the columns.
"""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from ecgnet.encodings.base import ImageEncoding, Size, as_pair, large_output, peak
from ecgnet.errors import EcgnetError
from ecgnet.settings import Positive, checked

LOG_FLOOR = 0.01
_NEGLIGIBLE_GAIN = 4e-4
_SAMPLES_AT_ONCE = 100_000
_FEW_POINTS = 8


class Scalogram(ImageEncoding):
    """Rows run from `high_hz` down to `low_hz` in equal ratios. A unit sine has magnitude 1 in its own row."""

    @checked
    def __init__(
        self,
        fs: Positive,
        size: Size = (80, 224),
        wavelet: Literal["morse", "morlet", "mexican_hat"] = "morse",
        low_hz: Positive = 0.5,
        high_hz: Positive | None = None,
        magnitude: Literal["linear", "log"] = "linear",
        gamma: Positive = 3,
        time_bandwidth: Positive = 60,
        colour: str | None = None,
    ) -> None:
        super().__init__(colour)
        high_hz = high_hz or min(40, 0.4 * fs)
        if not low_hz < high_hz <= fs / 2:
            raise EcgnetError(
                f"encoding.low_hz={low_hz:g} and encoding.high_hz={high_hz:g} must rise in that order, "
                f"to at most {fs / 2:g}, half the sampling rate."
            )
        self.fs, self.size, self.magnitude = fs, as_pair(size), magnitude
        self.frequencies = np.geomspace(high_hz, low_hz, self.size[0])
        self.wavelet = _Wavelet(wavelet, gamma, time_bandwidth / gamma)

    def encode(self, x: Tensor) -> Tensor:
        self.check_size(x, *self.size)
        plan = _plan.__wrapped__ if torch.compiler.is_compiling() else _plan
        shift, bands = plan(self.wavelet, tuple(self.frequencies / self.fs), x.shape[-1], self.size[1], x.device)
        image = large_output(x, *x.shape[:2], *self.size)
        if image is None:
            image = _magnitudes(x, shift, bands)
        else:  # A CPU takes a few signals at a time, whose spectra stay in its cache.
            at_once = max(1, _SAMPLES_AT_ONCE // x[0].numel())
            for signals, images in zip(x.split(at_once), image.split(at_once), strict=True):
                images.copy_(_magnitudes(signals, shift, bands))
        return (image / LOG_FLOOR).log1p() if self.magnitude == "log" else image


def _magnitudes(x: Tensor, shift: Tensor, bands: list["_Band"]) -> Tensor:
    time, scale = x.shape[-1], peak(x)
    spectrum = (torch.fft.rfft(x / scale, n=2 * time)[..., :time] * shift).real  # the cosine transform
    return torch.cat([band.magnitude(spectrum) for band in bands], dim=2) * scale.unsqueeze(-1)


@dataclass(frozen=True)
class _Wavelet:
    name: str
    gamma: float
    beta: float

    def gain(self, ratio: np.ndarray) -> np.ndarray:
        """At `ratio` times the peak frequency. All three are analytic, so the magnitude is an envelope."""
        if self.name == "morlet":
            return 2 * np.exp(-0.5 * (6 * (ratio - 1)) ** 2) * (ratio > 0)
        gamma, beta = (self.gamma, self.beta) if self.name == "morse" else (2, 2)
        with np.errstate(divide="ignore"):
            return 2 * np.exp(beta * np.log(ratio) + beta / gamma * (1 - ratio**gamma))


@dataclass(frozen=True)
class _Band:
    """Neighbouring rows that need the same number of points a column."""

    bins: Tensor  # (rows, width)
    gains: Tensor
    columns: int
    points: int

    def magnitude(self, spectrum: Tensor) -> Tensor:
        bins = self.bins.flatten().expand(*spectrum.shape[:-1], -1)
        passed = spectrum.gather(-1, bins).unflatten(-1, self.bins.shape) * self.gains
        wave = torch.fft.rfft(passed, n=2 * self.columns * self.points)
        fine = (wave.real * wave.real).addcmul_(wave.imag, wave.imag).sqrt_()
        edges = fine[..., :: self.points]
        total = edges[..., :-1].lerp(edges[..., 1:], 0.5)  # the trapezoid rule
        if self.points > _FEW_POINTS:
            return (total + fine[..., :-1].unflatten(-1, (-1, self.points))[..., 1:].sum(-1)) / self.points
        for inner in range(1, self.points):  # A sum over so short an axis would be several times slower.
            total = total + fine[..., inner :: self.points]
        return total / self.points


@functools.lru_cache(maxsize=32)
def _plan(
    wavelet: _Wavelet, cycles_per_sample: tuple[float, ...], time: int, columns: int, device: torch.device
) -> tuple[Tensor, list[_Band]]:
    gains = wavelet.gain(np.arange(time) / (2 * time) / np.array(cycles_per_sample)[:, None])
    passes = gains > _NEGLIGIBLE_GAIN
    first, widths = passes.argmax(axis=1), passes.sum(axis=1).clip(1)
    points = np.array([2 ** max(0, math.ceil(math.log2(1.5 * width / columns))) for width in widths])
    bands = []
    with torch.inference_mode(False):
        for rows in np.split(np.arange(len(points)), np.flatnonzero(np.diff(points)) + 1):
            bins = first[rows, None] + np.arange(widths[rows].max())
            inside = bins.clip(max=time - 1)
            gain = np.take_along_axis(gains[rows], inside, axis=1) * (bins < time) / time
            tensors = (
                torch.tensor(inside, device=device),
                torch.tensor(gain, dtype=torch.float32, device=device),
            )
            bands.append(_Band(*tensors, columns, int(points[rows[0]])))
        shift = np.exp(-0.5j * np.pi * np.arange(time) / time)
        return torch.tensor(shift, dtype=torch.complex64, device=device), bands
