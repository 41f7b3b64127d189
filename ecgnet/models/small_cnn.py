from collections.abc import Sequence

from torch import nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape, one_each
from ecgnet.models.layers import ChannelsLast
from ecgnet.settings import Count, Fraction, Index, checked


class SmallCnn(Model):
    """For each width a stage: `depth` convolutions with ReLU, spatial dropout, batch norm, max pooling.

    With `strided`, a stage's first convolution halves the image in place of the pooling, which is far cheaper. Once the
    image is down to one row, the later stages work along time alone.
    """

    needs_image = True

    @checked
    def __init__(
        self,
        input_shape: Shape,
        n_classes: Count,
        n_side: Index = 0,
        widths: Counts = (16, 32, 64, 64),
        kernels: Count | Counts = 3,
        depth: Count = 1,
        padded: bool | Sequence[bool] = True,
        batch_norm: bool = True,
        dropout: Fraction = 0,
        head: HeadSettings = None,
        strided: bool = False,
    ) -> None:
        features, channels, rows = nn.Sequential(ChannelsLast()), input_shape[0], input_shape[1]
        each = one_each(kernels, len(widths), "kernels"), one_each(padded, len(widths), "padded")
        for width, kernel, pads in zip(widths, *each, strict=True):
            size = (kernel if rows > 1 else 1, kernel)
            padding = (pads * (size[0] // 2), pads * (kernel // 2))
            for layer in range(depth):
                stride = 2 if strided and layer == 0 else 1
                features.extend([nn.Conv2d(channels, width, size, stride, padding), nn.ReLU(True)])
                channels, rows = width, (rows + 2 * padding[0] - size[0]) // stride + 1
            features.extend([nn.Dropout2d(dropout), nn.BatchNorm2d(width) if batch_norm else nn.Identity()])
            if not strided:
                features.append(nn.MaxPool2d((2 if rows > 1 else 1, 2)))
                rows = max(1, rows // 2)
        super().__init__(features, input_shape, n_classes, n_side, head)
