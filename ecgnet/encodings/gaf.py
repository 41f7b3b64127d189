from typing import Literal

import torch
from torch import Tensor

from ecgnet.encodings.base import ImageEncoding, large_output, unit_range
from ecgnet.encodings.segments import segment_means
from ecgnet.settings import Count, checked


class GramianAngularField(ImageEncoding):
    """The Gramian angular field of each lead, `(batch, leads, size, size)`, with values from -1 to 1.

    The signal is rescaled to [-1, 1] and read as cos φ. Pixel (i, j) combines the angles at times i and j.

    Args:
        size: The image's height and width. The signal is averaged down to this many steps, or with None kept whole.
        method: `"summation"` gives cos(φi + φj), and `"difference"` sin(φi − φj).
        colour: None keeps the channels as they are. `"repeat"` or a Matplotlib colour map makes three of each.

    Examples:
        >>> GramianAngularField(size=64)(torch.randn(8, 1, 600)).shape
        torch.Size([8, 1, 64, 64])
    """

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
