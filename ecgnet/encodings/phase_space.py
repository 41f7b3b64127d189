import itertools
from typing import Annotated, Any, Literal

import torch
from pydantic import Field
from torch import Tensor
from torch.nn import functional

from ecgnet.encodings.base import ImageEncoding, Size, as_pair, unit_range
from ecgnet.encodings.embedding import estimate_delay, estimate_dimension
from ecgnet.encodings.lines import draw, to_pixels
from ecgnet.errors import EcgnetError
from ecgnet.settings import Positive, checked

_LONGEST_ESTIMATE_S = 0.25


class PhaseSpace(ImageEncoding):
    """A plot of each lead against a delayed copy of itself, `(batch, leads * pairs, height, width)`, from 0 to 1.

    Each pair of coordinates is a channel, so two dimensions give one channel for each lead, and three give three.

    Args:
        fs: The sampling rate in hertz.
        delay_s: The delay in seconds. With `"auto"`, `estimate` takes the first minimum of the mutual information.
        size: `(height, width)`, or one number for both.
        dimension: The number of coordinates, from 2 to 10. With `"auto"`, `estimate` finds it by false neighbours.
        plane: `"delay"` draws the line through `(x[n], x[n + delay])`, and `"derivative"` the one through
            `(x[n], x[n + 1] - x[n])`.
        style: `"line"` marks each pixel that the line crosses, and `"density"` shows how often, on a log scale.
        colour: None keeps the channels as they are. `"repeat"` or a Matplotlib colour map makes three of each.

    Examples:
        >>> PhaseSpace(fs=150, size=64, dimension=3)(torch.randn(8, 1, 600)).shape
        torch.Size([8, 3, 64, 64])
    """

    @checked
    def __init__(
        self,
        fs: Positive,
        delay_s: Positive | Literal["auto"] = 0.02,
        size: Size = 400,
        dimension: Annotated[int, Field(ge=2, le=10)] | Literal["auto"] = 2,
        plane: Literal["delay", "derivative"] = "delay",
        style: Literal["line", "density"] = "line",
        colour: str | None = None,
    ) -> None:
        super().__init__(colour)
        if plane == "derivative" and dimension != 2:
            raise EcgnetError("encoding.plane=derivative has two dimensions. Set encoding.dimension=2.")
        if delay_s != "auto" and round(delay_s * fs) < 1:
            raise EcgnetError(f"encoding.delay_s={delay_s:g} is under one sample. Use at least {1 / fs:.3g}.")
        self.fs, self.size, self.plane, self.style = fs, as_pair(size), plane, style
        self.lag = None if delay_s == "auto" else round(delay_s * fs)
        self.dimension = None if dimension == "auto" else dimension

    def estimate(self, x: Tensor) -> dict[str, Any]:
        signals, found = x.flatten(0, 1), dict[str, Any]()
        if self.lag is None:
            self.lag = estimate_delay(signals, round(_LONGEST_ESTIMATE_S * self.fs))
            found["delay_s"] = self.lag / self.fs
        if self.dimension is None:
            self.dimension = found["dimension"] = estimate_dimension(signals, self.lag)
        return found

    def encode(self, x: Tensor) -> Tensor:
        if self.lag is None or self.dimension is None:
            raise EcgnetError("This PhaseSpace has a setting left as auto. Call estimate(signals) first.")
        height, width = self.size
        self.check_size(x, height, width)
        reach = 1 if self.plane == "derivative" else self.lag * (self.dimension - 1)
        if x.shape[-1] <= reach:
            x = functional.pad(x, (0, reach + 1 - x.shape[-1]), mode="replicate")
        level, points = unit_range(x), x.shape[-1] - reach
        if self.plane == "derivative":
            axes = [level[..., :points], unit_range(x.diff())]
        else:
            axes = [level[..., start : start + points] for start in range(0, reach + 1, self.lag)]
        across, up = (torch.stack(side, dim=2) for side in zip(*itertools.combinations(axes, 2), strict=True))
        density = self.style == "density"
        image = draw(to_pixels(1 - up, height), to_pixels(across, width), height, width, density).flatten(1, 2)
        return image.log1p() / image.amax((2, 3), keepdim=True).log1p() if density else image
