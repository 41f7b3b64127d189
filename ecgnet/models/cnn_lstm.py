import torch
from torch import nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape, one_each
from ecgnet.models.layers import ChannelsLast, Columns, Recurrent, conv_norm
from ecgnet.settings import Count, Fraction, Index, checked


class CnnLstm(Model):
    """Strided convolutions, 1D on a sequence and 2D on an image, then an LSTM along time.

    Args:
        input_shape: The shape of one encoded example: `(channels, steps)` or `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features that `forward` gets as `side`, or 0.
        widths: The output channels of each convolution.
        strides: The stride of each convolution. One value, or a shorter list, is repeated.
        kernel: The kernel size. The default is 9 on a sequence and 3 on an image.
        hidden: The LSTM's width in each direction.
        bidirectional: Whether the LSTM reads in both directions.
        dropout: The dropout probability before the LSTM.
        head: The settings of the head, as in `Model`.
        stem_stride: Replaces the first convolution's stride, and widens its kernel in proportion.

    Examples:
        >>> CnnLstm(input_shape=(1, 600), n_classes=4)(torch.randn(8, 1, 600)).shape
        torch.Size([8, 4])
    """

    @checked
    def __init__(
        self,
        input_shape: Shape,
        n_classes: Count,
        n_side: Index = 0,
        widths: Counts = (16, 32, 48, 64, 64),
        strides: Count | Counts = 2,
        kernel: Count | None = None,
        hidden: Count = 64,
        bidirectional: bool = True,
        dropout: Fraction = 0,
        head: HeadSettings = None,
        stem_stride: Count | None = None,
    ) -> None:
        image = len(input_shape) == 3
        front = nn.Sequential(ChannelsLast() if image else Columns())
        steps, sizes = one_each(strides, len(widths), "strides"), [kernel or (3 if image else 9)] * len(widths)
        if stem_stride:
            sizes[0], steps[0] = (sizes[0] - 1) * stem_stride // steps[0] + 1, stem_stride
        for inputs, outputs, size, step in zip([input_shape[0], *widths], widths, sizes, steps, strict=False):
            front.extend([conv_norm(inputs, outputs, (size if image else 1, size), (step, step)), nn.ReLU(True)])
        front.append(Columns())
        with torch.no_grad():
            channels = front.eval()(torch.zeros(1, *input_shape)).shape[1]
        features = nn.Sequential(front, nn.Dropout(dropout), Recurrent(channels, hidden, bidirectional))
        super().__init__(features, input_shape, n_classes, n_side, head)
