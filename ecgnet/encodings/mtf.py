from typing import Annotated

import torch
from pydantic import Field
from torch import Tensor

from ecgnet.encodings.base import ImageEncoding, large_output
from ecgnet.encodings.segments import segment_means
from ecgnet.settings import Count, checked

Bins = Annotated[int, Field(ge=2, le=256)]


class MarkovTransitionField(ImageEncoding):
    """The Markov transition field of each lead, `(batch, leads, size, size)`, with values from 0 to 1.

    The samples are sorted into quantile bins. Pixel (i, j) is the probability that the signal goes, in one step, from
    the bin that it has at time i to the one that it has at time j.

    Args:
        size: The image's height and width. The field is averaged down to it, or with None has a pixel for each sample.
        bins: The number of quantile bins, from 2 to 256.
        colour: None keeps the channels as they are. `"repeat"` or a Matplotlib colour map makes three of each.

    Examples:
        >>> MarkovTransitionField(size=64, bins=8)(torch.randn(8, 1, 600)).shape
        torch.Size([8, 1, 64, 64])
    """

    @checked
    def __init__(self, size: Count | None = 224, bins: Bins = 8, colour: str | None = None) -> None:
        super().__init__(colour)
        self.size, self.bins = size, bins

    def encode(self, x: Tensor) -> Tensor:
        size = self.size or x.shape[-1]
        self.check_size(x, size, size)
        # No sample lies between two neighbours in rank, so the lower one bins as the exact quantile does.
        ranks = torch.arange(1, self.bins, device=x.device) * (x.shape[-1] - 1) // self.bins
        edges = x.sort(dim=-1).values.index_select(-1, ranks)
        above = (x.unsqueeze(-2) > edges.unsqueeze(-1)).float()  # (batch, leads, bins - 1, time)
        ones = torch.ones_like(above[..., :1, :])
        member = -above.diff(dim=-2, prepend=ones, append=0 * ones)  # (batch, leads, bins, time)
        steps = member[..., :-1] @ member[..., 1:].mT
        transitions = steps / steps.sum(-1, keepdim=True).clamp_min(1)
        shares = segment_means(member, size)
        return torch.matmul((transitions.mT @ shares).mT, shares, out=large_output(x, *x.shape[:2], size, size))
