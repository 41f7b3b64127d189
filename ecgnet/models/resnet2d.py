import itertools
from collections import OrderedDict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import torch
from torch import Tensor, nn

from ecgnet.errors import EcgnetError
from ecgnet.models.base import Counts, HeadSettings, Model, Shape
from ecgnet.models.layers import ChannelsLast, conv_norm
from ecgnet.settings import Count, Index, checked


class ResNet2d(Model):
    """A torchvision backbone under ecgnet's head, for images with any number of channels.

    Args:
        input_shape: The shape of one encoded example, `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features that `forward` gets as `side`, or 0.
        backbone: The network. `"auto"` is `"resnet18"` if there are `weights`, and otherwise a narrow ResNet of
            `widths`, which suits a few thousand records.
        weights: None, `"imagenet"`, or a file with torchvision's state dict. `load_initial_weights` loads them.
        frozen: Trains the head alone. It needs `weights`.
        head: The settings of the head, as in `Model`.
        widths: The channels of the narrow ResNet's stem, and then of each residual block. Each halves the image.

    Examples:
        >>> model = ResNet2d(input_shape=(1, 64, 64), n_classes=4, backbone="auto", widths=[8, 16])
        >>> model(torch.randn(8, 1, 64, 64)).shape
        torch.Size([8, 4])
    """

    needs_image = True

    @checked
    def __init__(
        self,
        input_shape: Shape,
        n_classes: Count,
        n_side: Index = 0,
        backbone: Literal["auto", "resnet18", "resnet34", "resnet50", "efficientnet_b0"] = "resnet18",
        weights: str | None = None,
        frozen: bool = False,
        head: HeadSettings = None,
        widths: Counts = (16, 32, 48, 64, 64, 96),
    ) -> None:
        if frozen and not weights:
            raise EcgnetError("model.frozen=true would keep random weights. Add model.weights=imagenet or a file.")
        if backbone == "auto" and weights:
            backbone = "resnet18"
        self.backbone, self.weights, self.frozen = backbone, weights, frozen
        layers = _narrow_layers(widths) if backbone == "auto" else _torchvision_layers(backbone)
        features = nn.Sequential(OrderedDict([("layout", ChannelsLast()), *layers]))
        self._first, first = next(item for item in features.named_modules() if isinstance(item[1], nn.Conv2d))
        first.in_channels = input_shape[0]
        first.weight = nn.Parameter(_for_channels(first.weight.detach(), input_shape[0]))
        super().__init__(features.requires_grad_(not frozen), input_shape, n_classes, n_side, head)

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        self.features.train(mode and not self.frozen)  # frozen batch norms keep their statistics too
        return self

    def load_initial_weights(self) -> None:
        if not self.weights:
            return
        try:
            given = self._imagenet() if self.weights == "imagenet" else _read(Path(self.weights).expanduser())
            own, first = self.features.state_dict(), f"{self._first}.weight"
            state = {name: value for name, value in given.items() if not name.startswith(("fc.", "classifier."))}
            state[first] = _for_channels(state[first], own[first].shape[1])
            self.features.load_state_dict(state)
        except (KeyError, AttributeError, RuntimeError) as error:
            raise EcgnetError(
                f"model.weights={self.weights} is not a state dict of torchvision's {self.backbone}. "
                "Give that network's file, or change model.backbone."
            ) from error

    def _imagenet(self) -> dict[str, Tensor]:
        from torchvision.models import get_model_weights

        weights = get_model_weights(self.backbone).DEFAULT
        try:
            return weights.get_state_dict(progress=True, check_hash=True, weights_only=True)
        except (OSError, RuntimeError) as error:
            raise EcgnetError(
                f"Could not download {weights.url} ({type(error).__name__}). "
                "Fetch it by hand and give its path as model.weights."
            ) from error


def _torchvision_layers(backbone: str) -> list[tuple[str, nn.Module]]:
    from torchvision.models import get_model

    return list(get_model(backbone).named_children())[:-2]  # without its pooling and classifier


def _narrow_layers(widths: Sequence[int]) -> list[tuple[str, nn.Module]]:
    from torchvision.models.resnet import BasicBlock

    layers: list[tuple[str, nn.Module]] = [("stem", conv_norm(3, widths[0], (5, 5), (2, 2))), ("relu", nn.ReLU(True))]
    for number, (inputs, outputs) in enumerate(itertools.pairwise(widths), 1):
        shortcut = conv_norm(inputs, outputs, (1, 1), (2, 2))
        layers.append((f"layer{number}", BasicBlock(inputs, outputs, stride=2, downsample=shortcut)))
    return layers


def _read(file: Path) -> dict[str, Tensor]:
    if not file.is_file():
        raise EcgnetError(f"model.weights={file} is not a file. Give a path, imagenet or null.")
    try:
        return torch.load(file, map_location="cpu", weights_only=True)
    except Exception as error:  # A foreign file fails in the unpickler, in many ways.
        raise RuntimeError(error) from error


def _for_channels(weight: Tensor, channels: int) -> Tensor:
    """Adapts RGB filters to `channels` inputs, so that identical channels give the output of a grey RGB image."""
    if weight.shape[1] == channels:
        return weight
    return weight.sum(1, keepdim=True).repeat(1, channels, 1, 1) / channels
