from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

import torch
from pydantic import Field
from torch import Tensor, nn

from ecgnet.devices import safe_weights
from ecgnet.errors import EcgnetError
from ecgnet.models.head import Head
from ecgnet.settings import Count, construct

Shape = tuple[Count, ...]  # of one example: (channels, steps) or (channels, height, width)
Counts = Annotated[Sequence[Count], Field(min_length=1)]
HeadSettings = Mapping[str, Any] | None


class Model(nn.Module):
    """The base of every model: it adds a head to a feature extractor.

    Args:
        features: A module from `(batch, *input_shape)` to `(batch, channels, height, width)`. A sequence has height 1.
        input_shape: The shape of one encoded example: `(channels, steps)` or `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features, or 0. They describe the intervals between beats, come to `forward` as `side`
            `(batch, n_side)`, and join the pooled features in the head.
        head: The head's settings. `pooling` is `mean`, `max`, `mean_max`, `attention`, `flatten`, `last` or `ends`.
            `hidden` lists the widths of its hidden layers, `dropout` is its dropout probability, and `side_width` is
            the width of the layer that reads the RR features.

    Attributes:
        needs_image: A subclass sets it to True if it cannot read sequences.

    Examples:
        >>> from torch import nn
        >>> from ecgnet.models.layers import Columns
        >>> features = nn.Sequential(Columns(), nn.Conv2d(1, 16, (1, 9)), nn.ReLU())
        >>> model = Model(features, input_shape=(1, 600), n_classes=4, n_side=3, head={"pooling": "max"})
        >>> model(torch.randn(8, 1, 600), side=torch.randn(8, 3)).shape
        torch.Size([8, 4])
    """

    needs_image: ClassVar[bool] = False

    def __init__(
        self,
        features: nn.Module,
        input_shape: Shape,
        n_classes: int,
        n_side: int = 0,
        head: HeadSettings = None,
    ) -> None:
        super().__init__()
        if self.needs_image and len(input_shape) != 3:
            raise EcgnetError(f"{type(self).__name__} reads images, and {input_shape} is a sequence's shape.")
        self.features = features
        try:
            with torch.no_grad():
                example = features.eval()(torch.zeros(1, *input_shape))
        except RuntimeError as error:
            raise EcgnetError(
                f"{type(self).__name__} cannot take an input of {'×'.join(map(str, input_shape))} ({error}). "
                "Raise encoding.size or data.window_s, or use fewer layers."
            ) from error
        self.head = construct(Head, "model.head", head or {}, example=example, n_classes=n_classes, n_side=n_side)
        self.train()

    def _apply(self, fn: Any, recurse: bool = True) -> Self:
        # Every move to another device goes through `_apply`, and would otherwise keep the old memory layout.
        return super()._apply(lambda weights: safe_weights(fn(weights)), recurse)

    def load_initial_weights(self) -> None:
        """Called before training, and not when a checkpoint is loaded."""

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        """Logits `(batch, classes)` for encoded examples `(batch, *input_shape)`."""
        return self.head(self.features(x), side)

    def embed(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        """`(batch, features)`: what the output layer reads."""
        return self.head.embed(self.features(x), side)

    def takes_any_length(self) -> bool:
        """Whether the last axis of the input may differ from that of `input_shape`."""
        return self.head.pooling != "flatten"

    def output_layer(self) -> nn.Linear | None:
        """The layer that gives the logits, which fine-tuning replaces for new classes."""
        return self.head.layers[-1]  # type: ignore[return-value]


def one_each(values: int | Sequence[int], count: int, name: str) -> list[int]:
    """A single value, or a short list, repeats over the layers."""
    values = [values] if isinstance(values, int) else list(values)
    if count % len(values):
        raise EcgnetError(f"model.{name} has {len(values)} values for {count} layers. Give one, or one each.")
    return values * (count // len(values))
