import math
from typing import Literal

from torch import Tensor, nn

from ecgnet.models.base import Counts, HeadSettings, Model, Shape, one_each
from ecgnet.models.layers import Columns, Recurrent, conv_norm
from ecgnet.settings import Count, Fraction, Index, checked


class ResNet1d(Model):
    """A 1D residual network: a strided convolution (the stem), residual blocks, and optionally a bidirectional LSTM.

    Args:
        input_shape: The shape of one encoded example: `(channels, steps)` or `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features that `forward` gets as `side`, or 0.
        widths: The output channels of each block. A block has two convolutions.
        strides: The stride of each block. One value, or a shorter list, is repeated.
        kernel: The kernel size in the blocks.
        stem_kernel: The stem's kernel size.
        stem_stride: The stem's stride.
        dropout: The dropout probability between a block's two convolutions.
        recurrent: The width, in each direction, of an LSTM after the last block. 0 leaves it out.
        head: The settings of the head, as in `Model`.
        shortcut: The pooling on the skip connection of a strided block. `"mean"` is faster on a CPU.

    Examples:
        >>> model = ResNet1d(input_shape=(12, 1000), n_classes=5, widths=[16, 32])
        >>> x = torch.randn(8, 12, 1000)
        >>> model(x).shape, model.embed(x).shape
        (torch.Size([8, 5]), torch.Size([8, 32]))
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
