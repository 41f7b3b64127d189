from collections.abc import Sequence
from typing import Any, Literal

import torch
from torch import Tensor, nn

from ecgnet.errors import EcgnetError
from ecgnet.settings import Count, Fraction, checked


class Head(nn.Module):
    """Pools a feature map, joins the RR features, and gives logits."""

    @checked
    def __init__(
        self,
        example: Any,
        n_classes: Count,
        n_side: int = 0,
        pooling: Literal["mean", "max", "mean_max", "attention", "flatten", "last", "ends"] = "mean",
        hidden: Sequence[Count] = (),
        dropout: Fraction = 0,
        side_width: Count = 32,
    ) -> None:
        super().__init__()
        self.pooling = pooling
        self.attention = nn.Conv1d(example.shape[1], 1, 1) if pooling == "attention" else None
        self.side = None
        width = self._pool(example).shape[1]
        if n_side:
            self.side = nn.Sequential(nn.BatchNorm1d(n_side), nn.Linear(n_side, side_width), nn.ReLU())
            width += side_width
        layers: list[nn.Module] = []
        for units in hidden:
            layers += [nn.Linear(width, units), nn.ReLU(), nn.Dropout(dropout)]
            width = units
        self.layers = nn.Sequential(*(layers or [nn.Dropout(dropout)]), nn.Linear(width, n_classes))

    def forward(self, features: Tensor, side: Tensor | None = None) -> Tensor:
        """Logits `(batch, classes)` from features `(batch, channels, height, width)`."""
        return self.layers[-1](self.embed(features, side))

    def embed(self, features: Tensor, side: Tensor | None = None) -> Tensor:
        """`(batch, width)`: the input of the last layer."""
        pooled = self._pool(features)
        if self.side is not None:
            if side is None or not side.shape[-1]:
                raise EcgnetError("This model was built with RR features, so it needs them as `side`.")
            pooled = torch.cat([pooled, self.side(side)], dim=1)
        for layer in list(self.layers)[:-1]:
            pooled = layer(pooled)
        return pooled

    def _pool(self, features: Tensor) -> Tensor:
        x = features.flatten(2)  # (batch, channels, positions)
        if self.attention is not None:
            return (x * self.attention(x).softmax(-1)).sum(-1)
        match self.pooling:
            case "mean":
                return x.mean(-1)
            case "max":
                return x.amax(-1)
            case "mean_max":
                return torch.cat([x.mean(-1), x.amax(-1)], dim=1)
            case "last":
                return x[..., -1]
            case "ends":  # where each direction of a bidirectional layer finishes
                forwards, backwards = x.tensor_split(2, dim=1)
                return torch.cat([forwards[..., -1], backwards[..., 0]], dim=1)
        return x.flatten(1)
