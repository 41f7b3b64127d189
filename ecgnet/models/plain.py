"""Any `nn.Module` as a model."""

import contextlib
import inspect
from collections.abc import Iterator

import torch
from torch import Tensor, nn

from ecgnet.errors import EcgnetError


class PlainModel(nn.Module):
    """Gives a user's network, from `(batch, *input_shape)` to logits `(batch, n_classes)`, the methods of a `Model`.

    The network gets the RR features `(batch, n_side)` if its `forward` has an argument named `side`.
    """

    def __init__(self, network: nn.Module, input_shape: tuple[int, ...], n_classes: int, n_side: int) -> None:
        super().__init__()
        self.network, self.input_shape, self.n_side = network, input_shape, n_side
        self.takes_side = "side" in inspect.signature(network.forward).parameters
        if torch.empty(0).is_meta:
            return
        name, shape = type(network).__name__, ", ".join(map(str, input_shape))
        try:
            logits = self._try(input_shape)  # which also gives lazy layers their size
        except (RuntimeError, TypeError, ValueError, AssertionError) as error:
            reason = " ".join(str(error).split())
            raise EcgnetError(
                f"The model {name} cannot take a batch of shape (2, {shape}): {reason}. "
                "Give its constructor the argument input_shape to size its layers by, or change the encoding."
            ) from error
        if not isinstance(logits, Tensor) or logits.shape != (2, n_classes):
            found = tuple(logits.shape) if isinstance(logits, Tensor) else f"a {type(logits).__name__}"
            raise EcgnetError(
                f"The model {name} returns {found} for a batch of 2, and must return logits of shape (2, {n_classes}). "
                "Give its constructor the argument n_classes."
            )

    def forward(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        return self.network(x, side=side) if self.takes_side else self.network(x)

    def embed(self, x: Tensor, side: Tensor | None = None) -> Tensor:
        """`(batch, features)`: the input of the last `nn.Linear` that the network calls."""
        with self._linear_calls() as calls:
            self(x, side)
        if not calls:
            raise EcgnetError(f"{type(self.network).__name__} calls no nn.Linear, so it has no features to give.")
        _, features = calls[-1]
        # A layer that runs at every time step has features for each, of which we take the mean.
        return features.reshape(len(x), -1, features.shape[-1]).mean(1)

    def load_initial_weights(self) -> None:
        """A plain network loads any pretrained weights in its own constructor."""

    def takes_any_length(self) -> bool:
        """Whether the network also runs on a longer input."""
        if torch.empty(0).is_meta:
            return True
        try:
            self._try((*self.input_shape[:-1], self.input_shape[-1] * 3 // 2))
        except (RuntimeError, ValueError, AssertionError):
            return False
        return True

    def output_layer(self) -> nn.Linear | None:
        """The last `nn.Linear` that the network calls, if it calls any."""
        with self._linear_calls() as calls:
            self._try(self.input_shape)
        return calls[-1][0] if calls else None

    @contextlib.contextmanager
    def _linear_calls(self) -> Iterator[list[tuple[nn.Linear, Tensor]]]:
        """Each linear layer that runs meanwhile, with its input."""
        calls: list[tuple[nn.Linear, Tensor]] = []
        with contextlib.ExitStack() as hooks:
            for layer in self.network.modules():
                if isinstance(layer, nn.Linear):
                    hooks.enter_context(layer.register_forward_pre_hook(lambda called, x: calls.append((called, x[0]))))
            yield calls

    @torch.no_grad()
    def _try(self, shape: tuple[int, ...]) -> Tensor:
        # The constructor may have put frozen layers in evaluation mode, and they stay so.
        modes = {layer: layer.training for layer in self.modules()}
        try:
            return self.eval()(torch.zeros(2, *shape), torch.zeros(2, self.n_side))
        finally:
            for layer, training in modes.items():
                layer.training = training
