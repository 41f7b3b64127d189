"""What all augmentations share."""

from typing import Any

import torch
from torch import Tensor, nn

Batch = dict[str, Any]


class Augmentation(nn.Module):
    """Changes `batch["signal"]` and leaves the rest of the batch alone. A subclass writes `change`."""

    def change(self, x: Tensor) -> Tensor:
        """A new tensor of the same shape: `(batch, channels, time)`, or `(batch, channels, height, width)`."""
        raise NotImplementedError

    def forward(self, batch: Batch) -> Batch:
        return batch | {"signal": self.change(batch["signal"])}


def uniform(like: Tensor, low: float = 0, high: float = 1) -> Tensor:
    """One random number for each example, shaped `(batch, 1, ...)` to broadcast against `like`."""
    return torch.empty(len(like), *[1] * (like.ndim - 1), device=like.device).uniform_(low, high)


class AttachMargins(nn.Module):
    """Puts the batch's `margins` back on both sides of its signal, so that `CropAndStretch` draws on real samples."""

    def forward(self, batch: Batch) -> Batch:
        if "margins" not in batch:
            return batch
        batch = dict(batch)
        before, after = batch.pop("margins").chunk(2, dim=-1)
        batch["signal"] = torch.cat([before, batch["signal"], after], dim=-1)
        return batch
