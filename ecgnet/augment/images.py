"""Random changes to encoded images `(batch, channels, height, width)`. An encoded sequence passes unchanged."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgnet.augment.base import Augmentation, uniform
from ecgnet.devices import full_precision


class Mirror(Augmentation):
    """Flips images `(batch, channels, height, width)` from left to right. A sequence passes unchanged.

    Args:
        p: The probability that an image is flipped.

    Examples:
        >>> Mirror(p=1)({"signal": torch.tensor([[[[1.0, 2.0, 3.0]]]])})
        {'signal': tensor([[[[3., 2., 1.]]]])}
    """

    def __init__(self, p: float) -> None:
        super().__init__()
        self.p = p

    def change(self, x: Tensor) -> Tensor:
        if x.ndim != 4:
            return x
        return torch.where(uniform(x) < self.p, x.flip(-1), x)


class Shift(Augmentation):
    """Moves images `(batch, channels, height, width)` and fills the gap with zeros. A sequence passes unchanged.

    Args:
        reach: The largest move, as a fraction of the width and of the height.

    Examples:
        >>> images = Shift(reach=0.25)({"signal": torch.ones(8, 1, 32, 32)})["signal"]
        >>> images[..., 8:24, 8:24].min()  # The middle is always covered.
        tensor(1.)
    """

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
