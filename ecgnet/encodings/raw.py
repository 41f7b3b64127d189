from torch import Tensor

from ecgnet.encodings.base import Encoding


class Raw(Encoding):
    """The signal `(batch, leads, time)` itself, as float32.

    Examples:
        >>> Raw()(torch.tensor([[[1, 2, 3]]]))
        tensor([[[1., 2., 3.]]])
    """

    def encode(self, x: Tensor) -> Tensor:
        return x
