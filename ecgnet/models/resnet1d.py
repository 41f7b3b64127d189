import math
from typing import Literal

from torch import Tensor, nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape, one_each
from ecgnet.models.layers import Columns, Recurrent, conv_norm
from ecgnet.settings import Count, Fraction, Index, checked


class ResNet1d(Model):
    """A stem, then a residual block of two convolutions for each width, then optionally a BiLSTM.

    `shortcut` is the pooling by which a block's input skips it. `mean` is the faster on a CPU.
    """

    @checked
    def __init__(
        self,
        input_shape: Shape,
        n_classes: Count,
        n_side: Index = 0,
        widths: Counts = (32, 48, 64, 96, 96, 128),
        strides: Count | Counts = 2,
        kernel: Count = 7,
        stem_kernel: Count = 15,
        stem_stride: Count = 4,
        dropout: Fraction = 0,
        recurrent: Index = 0,
        head: HeadSettings = None,
        shortcut: Literal["max", "mean"] = "max",
    ) -> None:
        stem = conv_norm(math.prod(input_shape[:-1]), widths[0], (1, stem_kernel), (1, stem_stride))
        shapes = zip([widths[0], *widths], widths, one_each(strides, len(widths), "strides"), strict=False)
        features = nn.Sequential(Columns(), stem, nn.ReLU(inplace=True))
        pooling = nn.MaxPool2d if shortcut == "max" else nn.AvgPool2d
        features.extend(_Block(*shape, kernel, dropout, pooling) for shape in shapes)
        if recurrent:
            features.append(_Context(widths[-1], recurrent))
        super().__init__(features, input_shape, n_classes, n_side, head)


class _Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, stride: int, kernel: int, dropout: float, pooling: type) -> None:
        super().__init__()
        self.branch = nn.Sequential(
            conv_norm(inputs, outputs, (1, kernel), (1, stride)),
            nn.ReLU(inplace=True),
            nn.Dropout(dropout),
            conv_norm(outputs, outputs, (1, kernel), (1, 1)),
        )
        self.shortcut = nn.Sequential(
            pooling((1, stride), ceil_mode=True) if stride > 1 else nn.Identity(),
            nn.Conv2d(inputs, outputs, 1, bias=False) if inputs != outputs else nn.Identity(),
        )

    def forward(self, x: Tensor) -> Tensor:
        shortcut, branch = self.shortcut(x), self.branch(x)
        if branch.shape != shortcut.shape:  # an even kernel adds a step
            branch = branch[..., : shortcut.shape[-1]]
        return (branch + shortcut).relu_()


class _Context(nn.Module):
    """Adds what a BiLSTM sees of the whole record to each step."""

    def __init__(self, channels: int, hidden: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(Recurrent(channels, hidden, True), nn.Conv2d(2 * hidden, channels, 1))

    def forward(self, x: Tensor) -> Tensor:
        return x + self.layers(x)
