"""The image networks of timm."""

import difflib
from pathlib import Path
from typing import Any, Self

from torch import Tensor, nn

from ecgnet.errors import EcgnetError
from ecgnet.models.base import HeadSettings, Model, Shape
from ecgnet.settings import Count, Index, checked


class Timm(Model):
    """Any image backbone of timm under ecgnet's head. It needs the extra `timm`.

    Args:
        input_shape: The shape of one encoded example, `(channels, height, width)`.
        n_classes: The number of logits.
        n_side: The number of RR features that `forward` gets as `side`, or 0.
        name: The backbone, as `timm.list_models()` names it.
        pretrained: Whether `load_initial_weights` downloads the backbone's weights.
        weights: A file that `load_initial_weights` reads them from instead.
        frozen: Trains the head alone. It needs `pretrained` or `weights`.
        head: The settings of the head, as in `Model`.

    Examples:
        >>> Timm(input_shape=(1, 32, 32), n_classes=4, name="resnet10t")(torch.randn(2, 1, 32, 32)).shape
        torch.Size([2, 4])
    """

    needs_image = True

    @checked
    def __init__(
        self,
        input_shape: Shape,
        n_classes: Count,
        n_side: Index = 0,
        name: str = "resnet10t",
        pretrained: bool = False,
        weights: str | None = None,
        frozen: bool = False,
        head: HeadSettings = None,
    ) -> None:
        if frozen and not (pretrained or weights):
            raise EcgnetError("model.frozen=true would keep random weights. Set model.pretrained or model.weights.")
        self.name, self.input_shape = name, input_shape
        self.pretrained, self.weights, self.frozen = pretrained, weights, frozen
        features = _FeatureMap(self._create()).requires_grad_(not frozen)
        try:
            super().__init__(features, input_shape, n_classes, n_side, head)
        except AssertionError as error:  # how timm refuses a size
            raise EcgnetError(f"model.name={name} cannot take this image ({error}). Change encoding.size.") from error

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        self.features.train(mode and not self.frozen)  # frozen batch norms keep their statistics too
        return self

    def load_initial_weights(self) -> None:
        if not (self.pretrained or self.weights):
            return
        file = Path(self.weights).expanduser() if self.weights else None
        if file and not file.is_file():
            raise EcgnetError(f"model.weights={file} is not a file. Give a path, or null.")
        try:
            trained = self._create(pretrained=True, pretrained_cfg_overlay={"file": str(file)} if file else None)
        except Exception as error:  # The hub's client and the unpickler each fail in many ways.
            problem = f"model.weights={file} does not hold" if file else "Could not download"
            raise EcgnetError(
                f"{problem} the weights of timm's {self.name} ({type(error).__name__}). "
                "Fetch that network's file by hand, and give its path as model.weights."
            ) from error
        self.features.load_state_dict(_FeatureMap(trained).state_dict())

    def _create(self, **options: Any) -> nn.Module:
        try:
            import timm
        except ImportError as error:
            raise EcgnetError("model=timm is not installed. In the clone, run: pip install '.[timm]'") from error
        # A name with a source, such as hf-hub:..., would make loading a run fetch a config.
        if not timm.is_model(self.name) or ":" in self.name:
            nearest = difflib.get_close_matches(self.name, timm.list_models(), n=3, cutoff=0)
            raise EcgnetError(f"model.name={self.name} is not a model of timm. The nearest are {', '.join(nearest)}.")
        options |= {"in_chans": self.input_shape[0], "num_classes": 0}
        try:
            return timm.create_model(self.name, img_size=self.input_shape[1:], **options)
        except TypeError:  # Only networks with position embeddings take a size.
            return timm.create_model(self.name, **options)


class _FeatureMap(nn.Module):
    """A backbone's features as `(batch, channels, height, width)`. A transformer's tokens lie along the width."""

    def __init__(self, backbone: Any) -> None:
        super().__init__()
        self.backbone = backbone

    def forward(self, x: Tensor) -> Tensor:
        features = self.backbone.forward_features(x)
        if features.ndim == 3:
            return features.mT.unsqueeze(2)
        if getattr(self.backbone, "output_fmt", None) == "NHWC":
            return features.permute(0, 3, 1, 2)
        return features
