"""Random changes to encoded images `(batch, channels, height, width)`. An encoded sequence passes unchanged."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgnet.augment.base import Augmentation, uniform
from ecgnet.devices import full_precision


class Mirror(Augmentation):
    """Flips an image from left to right with probability `p`."""

    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def change(self, x: Tensor) -> Tensor:
        if x.ndim != 4:
            return x
        return torch.where(uniform(x) < self.p, x.flip(-1), x)


class Shift(Augmentation):
    """Moves an image by up to the share `reach` of its width and height, and fills the gap with zeros."""

    def __init__(self, reach: float) -> None:
        super().__init__()
        self.reach = reach

    def change(self, x: Tensor) -> Tensor:
        if x.ndim != 4:
            return x
        across, down = (uniform(x, -2 * self.reach, 2 * self.reach) for _ in range(2))  # the grid spans -1 to 1
        moves = torch.cat([across, down], dim=1).flatten(2)  # (batch, 2, 1)
        transform = torch.cat([torch.eye(2, device=x.device).expand(len(x), 2, 2), moves], dim=2)
        with full_precision(x.device):
            grid = functional.affine_grid(transform, list(x.shape), align_corners=False)
            return functional.grid_sample(x, grid, mode="nearest", align_corners=False)
