"""Muon (Jordan et al. 2024), with its step scaled to the size of AdamW's (Liu et al. 2025).

`torch.optim.Muon` takes neither convolution kernels nor biases, and always multiplies in bfloat16, which is very slow
on a processor that lacks it.
"""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer

from ecgnet.devices import full_precision

_POLYNOMIAL = (3.4445, -4.7750, 2.0315)  # Jordan et al.'s, which lifts small singular values fastest
_STEPS = (2, 3)  # Five in a row would let rounding errors grow without bound where torch may multiply in bfloat16.
_ADAM_RMS = 0.2  # the typical size of an entry of AdamW's step, at a learning rate of 1


class Muon(Optimizer):
    """Moves each weight matrix along its orthogonalised momentum, and biases and norms as AdamW does.

    A convolution's kernel counts as a matrix with a row for each output channel. `lr` and `weight_decay` have about
    the meaning that they have in AdamW. `betas[0]` is the momentum, and `betas[1]` and `eps` are for the AdamW part.
    """

    def __init__(
        self,
        params: Iterable[Any],
        lr: float = 0.003,
        weight_decay: float = 0.05,
        betas: tuple[float, float] = (0.9, 0.999),
        eps: float = 1e-8,
    ) -> None:
        if weight_decay < 0 or not all(0 <= beta < 1 for beta in betas):
            raise ValueError("weight_decay must be at least 0, and both betas from 0 to below 1")
        super().__init__(params, {"lr": lr, "weight_decay": weight_decay, "betas": betas, "eps": eps})

    @torch.no_grad()
    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        with torch.enable_grad():
            loss = None if closure is None else closure()
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is None:
                    continue
                direction = self._muon(weight, group) if weight.ndim > 1 else self._adam(weight, group)
                weight.mul_(1 - group["lr"] * group["weight_decay"]).sub_(direction, alpha=group["lr"])
        return loss

    def _muon(self, weight: Any, group: dict[str, Any]) -> Tensor:
        state, momentum = self.state[weight], group["betas"][0]
        if not state:
            state["mean"] = torch.zeros_like(weight)
        ahead = weight.grad.lerp(state["mean"].lerp_(weight.grad, 1 - momentum), momentum)  # Nesterov's
        # The order of the columns makes no difference, and this one needs no copy of a channels-last kernel.
        kernel = ahead.movedim(1, -1)
        matrix = kernel.flatten(1)
        direction = orthogonalised(matrix) * (_ADAM_RMS * max(matrix.shape) ** 0.5)
        return direction.reshape(kernel.shape).movedim(-1, 1)

    def _adam(self, weight: Any, group: dict[str, Any]) -> Tensor:
        state, (first, second) = self.state[weight], group["betas"]
        if not state:
            state.update(step=0, mean=torch.zeros_like(weight), square=torch.zeros_like(weight))
        state["step"] += 1
        mean = state["mean"].lerp_(weight.grad, 1 - first) / (1 - first ** state["step"])
        square = state["square"].lerp_(weight.grad.square(), 1 - second) / (1 - second ** state["step"])
        return mean.div_(square.sqrt_().add_(group["eps"]))


def orthogonalised(matrix: Tensor) -> Tensor:
    """`(rows, columns)` with the same singular vectors, and singular values near 1, by Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    x = matrix.float() / matrix.norm().clamp_min(1e-12)
    with full_precision(matrix.device):
        for steps in _STEPS:
            x = _factor(x @ x.T, steps) @ x
    return x


def _factor(gram: Tensor, steps: int) -> Tensor:
    """What so many steps multiply `x` by. It needs only `x @ x.T`, which is far smaller than a kernel."""
    step = factor = _polynomial(gram)
    for _ in range(steps - 1):
        gram = step @ gram @ step
        step = _polynomial(gram)
        factor = step @ factor
    return factor


def _polynomial(gram: Tensor) -> Tensor:
    a, b, c = _POLYNOMIAL
    result = torch.addmm(gram, gram, gram, beta=b, alpha=c)
    result.diagonal().add_(a)
    return result
