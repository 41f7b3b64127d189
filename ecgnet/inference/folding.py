"""A classifier's probabilities, the same up to rounding, in fewer and larger steps. It pays for many recordings."""

import copy
from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor, nn

from ecgnet.classifier import Classifier

Probabilities = Callable[[Tensor, Tensor], Tensor]
_PAIRS = nn.MaxPool2d((1, 2), ceil_mode=True)
_SMALL_BATCH = 4


def folded(classifier: Classifier) -> Probabilities:
    """`classifier.probabilities`, with each batch norm in the convolution before it, and both polarities in a batch."""
    fast = copy.deepcopy(classifier)
    fast.blueprint = replace(fast.blueprint, both_polarities=False)
    for layers in [module for module in fast.modules() if type(module) is nn.Sequential]:
        if [type(layer) for layer in layers] == [nn.Conv2d, nn.BatchNorm2d] and layers[1].track_running_stats:
            layers[0], layers[1] = nn.utils.fuse_conv_bn_eval(*layers), nn.Identity()
        for index, layer in enumerate(list(layers)):
            if type(layer) is nn.MaxPool2d and layer.extra_repr() == _PAIRS.extra_repr():
                layers[index] = _MaxOfPairs()
            elif type(layer) is nn.Conv2d and _pads_with_zeros(layer) and fast.blueprint.window is None:
                layers[index] = _AtFewLengths(layer)

    def both_polarities(x: Tensor, side: Tensor) -> Tensor:
        upright, inverted = fast.probabilities(torch.cat([x, -x]), torch.cat([side, side])).chunk(2)
        return (upright + inverted) / 2

    return both_polarities if classifier.blueprint.both_polarities else fast.probabilities


def _pads_with_zeros(layer: nn.Conv2d) -> bool:
    return layer.padding_mode == "zeros" and not isinstance(layer.padding, str) and layer.dilation == (1, 1)


class _MaxOfPairs(nn.Module):
    """`_PAIRS`, without the note of where each maximum lay, which only training needs."""

    def forward(self, x: Tensor) -> Tensor:
        pooled = x[..., ::2].clone()
        pooled[..., : x.shape[-1] // 2].clamp_(min=x[..., 1::2])
        return pooled


class _AtFewLengths(nn.Module):
    """A convolution that keeps to four lengths an octave, since its kernel is compiled anew for each.

    The zeros that are added are what its own padding would be, and the outputs that they add are cut off.
    """

    def __init__(self, convolution: nn.Conv2d) -> None:
        super().__init__()
        self.convolution = convolution

    def forward(self, x: Tensor) -> Tensor:
        layer, length = self.convolution, x.shape[-1]
        if len(x) > _SMALL_BATCH:
            return layer(x)
        outputs = (length + 2 * int(layer.padding[1]) - layer.kernel_size[1]) // layer.stride[1] + 1
        step = 1 << max(0, length.bit_length() - 3)
        return layer(nn.functional.pad(x, (0, -length % step)))[..., :outputs]
