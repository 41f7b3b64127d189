import torch
from torch import Tensor

from ecgnet.encodings.base import ImageEncoding, Size, as_pair, unit_range
from ecgnet.encodings.lines import draw, to_pixels
from ecgnet.settings import checked


class Waveform(ImageEncoding):
    """A plot of each lead against time, `(batch, leads, height, width)`, scaled to fill the height.

    Args:
        size: `(height, width)`, or one number for both.
        colour: None keeps the channels as they are. `"repeat"` or a Matplotlib colour map makes three of each.

    Examples:
        >>> Waveform(size=3)(torch.tensor([[[0.0, 1.0, 2.0]]]))[0, 0]
        tensor([[0., 0., 1.],
                [0., 1., 0.],
                [1., 0., 0.]])
    """

    @checked
    def __init__(self, size: Size = 224, colour: str | None = None) -> None:
        super().__init__(colour)
        self.size = as_pair(size)

    def encode(self, x: Tensor) -> Tensor:
        height, width = self.size
        self.check_size(x, height, width)
        time = torch.linspace(0, 1, x.shape[-1], device=x.device).expand_as(x)
        return draw(to_pixels(1 - unit_range(x), height), to_pixels(time, width), height, width)
