from collections.abc import Sequence

from torch import nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape, one_each
from ecgnet.models.layers import ChannelsLast
from ecgnet.settings import Count, Fraction, Index, checked


class SmallCnn(Model):
    """A plain 2D CNN. Each stage has convolutions with ReLU, then spatial dropout, batch norm and max pooling.

    Once the image is down to one row, the later stages work along time alone.

    Args:
        input_shape: The shape of one encoded example, `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features that `forward` gets as `side`, or 0.
        widths: The channels of each stage.
        kernels: The kernel size of each stage. One value, or a shorter list, is repeated.
        depth: The number of convolutions in a stage.
        padded: Whether the convolutions are padded: one value, or one for each stage.
        batch_norm: Whether the stages have batch norm.
        dropout: The probability of the spatial dropout.
        head: The settings of the head, as in `Model`.
        strided: Halves the image with a stage's first convolution in place of the pooling, which is far cheaper.

    Examples:
        >>> SmallCnn(input_shape=(1, 32, 32), n_classes=4)(torch.randn(8, 1, 32, 32)).shape
        torch.Size([8, 4])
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
