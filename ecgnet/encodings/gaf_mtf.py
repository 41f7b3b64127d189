from typing import Literal

import torch
from torch import Tensor

from ecgnet.encodings.base import ImageEncoding
from ecgnet.encodings.gaf import GramianAngularField
from ecgnet.encodings.mtf import Bins, MarkovTransitionField
from ecgnet.settings import Count, checked


class GramianMarkovFields(ImageEncoding):
    """The Gramian angular field of each lead, then each one's Markov field: `(batch, 2 * leads, size, size)`.

    Args:
        size: The image's height and width. The signal is averaged down to this many steps, or with None kept whole.
        method: As in `GramianAngularField`.
        bins: As in `MarkovTransitionField`.
        colour: None keeps the channels as they are. `"repeat"` or a Matplotlib colour map makes three of each.

    Examples:
        >>> GramianMarkovFields(size=64)(torch.randn(8, 1, 600)).shape
        torch.Size([8, 2, 64, 64])
    """

    @checked
    def __init__(
        self,
        size: Count | None = 224,
        method: Literal["summation", "difference"] = "summation",
        bins: Bins = 8,
        colour: str | None = None,
    ) -> None:
        super().__init__(colour)
        self.gramian = GramianAngularField(size, method)
        self.markov = MarkovTransitionField(size, bins)

    def encode(self, x: Tensor) -> Tensor:
        return torch.cat([self.gramian(x), self.markov(x)], dim=1)
