from torch import Tensor

from ecgnet.encodings.base import Encoding


class Raw(Encoding):
    """The signal `(batch, leads, time)` itself."""

    def encode(self, x: Tensor) -> Tensor:
        return x
