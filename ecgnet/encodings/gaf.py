from typing import Literal

import torch
from torch import Tensor

from ecgnet.encodings.base import ImageEncoding, large_output, unit_range
from ecgnet.encodings.segments import segment_means
from ecgnet.settings import Count, checked


class GramianAngularField(ImageEncoding):
    """cos(φi + φj) or sin(φi − φj), where cos φ is the signal rescaled to [-1, 1]."""

    @checked
    def __init__(
        self,
        size: Count | None = 224,
        method: Literal["summation", "difference"] = "summation",
        colour: str | None = None,
    ) -> None:
        super().__init__(colour)
        self.size, self.method = size, method

    def encode(self, x: Tensor) -> Tensor:
        size = self.size or x.shape[-1]
        self.check_size(x, size, size)
        # Taking off the first sample keeps a flat signal exactly flat through the averaging.
        level = unit_range(segment_means(x - x[..., :1], size))
        cos, sin = 2 * level - 1, 2 * (level * (1 - level)).sqrt()
        first, second = (cos, sin) if self.method == "summation" else (sin, cos)
        # One matrix product could write this in a single pass, but is about three times slower on an AMD EPYC.
        field = torch.mul(first.unsqueeze(-1), cos.unsqueeze(-2), out=large_output(x, *x.shape[:2], size, size))
        return field.addcmul_(second.unsqueeze(-1), sin.unsqueeze(-2), value=-1)
