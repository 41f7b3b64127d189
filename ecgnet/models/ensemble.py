"""Several models as one."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn


class Ensemble(nn.Module):
    """The mean of its members' logits. All take the same encoded examples and RR features."""

    members: Any  # a ModuleList

    def __init__(self, members: Iterable[nn.Module]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        """Logits `(batch, classes)`."""
        return torch.stack([member(x, side) for member in self.members]).mean(0)

    def embed(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        """`(batch, features)`: the members' features, side by side."""
        return torch.cat([member.embed(x, side) for member in self.members], dim=-1)

    def output_layer(self) -> None:
        """None, since each member has an output layer of its own."""

    def load_initial_weights(self) -> None:
        """Loads the initial weights of each member."""
        for member in self.members:
            member.load_initial_weights()

    def takes_any_length(self) -> bool:
        """Whether every member takes inputs of any length."""
        return all(member.takes_any_length() for member in self.members)
