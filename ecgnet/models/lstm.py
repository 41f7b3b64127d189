import math

from torch import nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape
from ecgnet.models.layers import Columns, Recurrent
from ecgnet.settings import Count, Fraction, Index, checked


class Lstm(Model):
    """An LSTM layer for each width, each followed by dropout.

    `input_norm` standardises each input channel by batch norm, which keeps the first layer's gates from saturating.
    With `pool`, each later layer reads the maximum over so many steps of the one before it.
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
