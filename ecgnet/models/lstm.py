import math

from torch import nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape
from ecgnet.models.layers import Columns, Recurrent
from ecgnet.settings import Count, Fraction, Index, checked


class Lstm(Model):
    """A stack of LSTM layers. It reads an image column by column.

    Args:
        input_shape: The shape of one encoded example: `(channels, steps)` or `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features that `forward` gets as `side`, or 0.
        widths: The width of each layer, in each direction.
        bidirectional: Whether the layers read in both directions.
        dropout: The dropout probability after each layer.
        head: The settings of the head, as in `Model`.
        input_norm: Applies batch norm to the input, which keeps the first layer's gates from saturating.
        pool: The number of steps that are max-pooled into one between two layers.

    Examples:
        >>> Lstm(input_shape=(2, 30), n_classes=4, widths=[16, 16])(torch.randn(8, 2, 30)).shape
        torch.Size([8, 4])
    """

    @checked
    def __init__(
        self,
        input_shape: Shape,
        n_classes: Count,
        n_side: Index = 0,
        widths: Counts = (100,),
        bidirectional: bool = True,
        dropout: Fraction = 0,
        head: HeadSettings = None,
        input_norm: bool = False,
        pool: Count = 1,
    ) -> None:
        features, channels = nn.Sequential(Columns()), math.prod(input_shape[:-1])
        if input_norm:
            features.append(nn.BatchNorm2d(channels))
        for number, width in enumerate(widths):
            if number and pool > 1:
                features.append(nn.MaxPool2d((1, pool), ceil_mode=True))
            layer = Recurrent(channels, width, bidirectional)
            features.extend([layer, nn.Dropout(dropout)])
            channels = layer.width
        super().__init__(features, input_shape, n_classes, n_side, head)
