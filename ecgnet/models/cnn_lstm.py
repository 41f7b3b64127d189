import torch
from torch import nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape, one_each
from ecgnet.models.layers import ChannelsLast, Columns, Recurrent, conv_norm
from ecgnet.settings import Count, Fraction, Index, checked


class CnnLstm(Model):
    """Strided convolutions, 1D on a sequence and 2D on an image, then an LSTM over the columns.

    `stem_stride` replaces the first convolution's stride, and widens its kernel in proportion.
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
