"""Muon (Jordan et al. 2024), with its step scaled to the size of AdamW's (Liu et al. 2025).

`torch.optim.Muon` takes neither convolution kernels nor biases, and always multiplies in bfloat16, which is very slow
on a processor that lacks it. A GPU waits for every call, so matrices of like shape go through the iteration together.
"""

from collections import defaultdict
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
            weights = [weight for weight in group["params"] if weight.grad is not None]
            if weights and group["weight_decay"]:
                torch._foreach_mul_(weights, 1 - group["lr"] * group["weight_decay"])
            if matrices := [weight for weight in weights if weight.ndim > 1]:
                self._muon(matrices, group)
            if vectors := [weight for weight in weights if weight.ndim <= 1]:
                self._adam(vectors, group)
        return loss

    def _muon(self, weights: list[Any], group: dict[str, Any]) -> None:
        momentum = group["betas"][0]
        for weight in weights:
            if not self.state[weight]:
                self.state[weight]["mean"] = torch.zeros_like(weight)
        gradients, means = [weight.grad for weight in weights], [self.state[weight]["mean"] for weight in weights]
        torch._foreach_lerp_(means, gradients, 1 - momentum)
        directions = [_by_rows(ahead) for ahead in torch._foreach_lerp(gradients, means, momentum)]  # Nesterov's
        matrices = [_as_wide_matrix(direction) for direction in directions]
        _orthogonalise(matrices)
        torch._foreach_mul_(directions, [_ADAM_RMS * matrix.shape[1] ** 0.5 for matrix in matrices])
        torch._foreach_sub_(weights, directions, alpha=group["lr"])

    def _adam(self, weights: list[Any], group: dict[str, Any]) -> None:
        states, (first, second) = [self.state[weight] for weight in weights], group["betas"]
        for weight, state in zip(weights, states, strict=True):
            if not state:
                state.update(step=0, mean=torch.zeros_like(weight), square=torch.zeros_like(weight))
            state["step"] += 1
        steps, means, squares = ([state[name] for state in states] for name in ("step", "mean", "square"))
        gradients = [weight.grad for weight in weights]
        torch._foreach_lerp_(means, gradients, 1 - first)
        torch._foreach_lerp_(squares, torch._foreach_mul(gradients, gradients), 1 - second)
        spreads = torch._foreach_div(squares, [1 - second**step for step in steps])
        torch._foreach_sqrt_(spreads)
        torch._foreach_add_(spreads, group["eps"])
        torch._foreach_addcdiv_(weights, means, spreads, [-group["lr"] / (1 - first**step) for step in steps])


def orthogonalised(matrix: Tensor) -> Tensor:
    """`(rows, columns)` with the same singular vectors, and singular values near 1, by Newton-Schulz iteration."""
    result = _by_rows(matrix.clone())
    _orthogonalise([_as_wide_matrix(result)])
    return result


def _by_rows(dense: Tensor) -> Tensor:
    """In float32, with each output channel in one piece of memory, as it is in the usual layouts."""
    return dense.float() if dense.stride(0) * dense.shape[0] == dense.numel() else dense.float().contiguous()


def _as_wide_matrix(kernel: Tensor) -> Tensor:
    """A view with a row for each output channel, transposed if it is tall.

    The columns are in the order of memory, which makes no difference and needs no copy of a channels-last kernel.
    """
    rows, columns = kernel.shape[0], kernel.shape[1:].numel()
    if rows > columns:
        return kernel.as_strided((columns, rows), (1, columns))
    return kernel.as_strided((rows, columns), (columns, 1))


def _orthogonalise(matrices: list[Tensor]) -> None:
    """In place. Most of the work is on `x @ x.T`, so matrices with as many rows share a batch whatever their width."""
    norms = torch._foreach_norm(matrices)
    torch._foreach_clamp_min_(norms, 1e-12)
    torch._foreach_div_(matrices, norms)
    batches = defaultdict(list)
    for matrix in matrices:
        batches[matrix.shape[0], matrix.device].append(matrix)
    for (rows, device), batch in batches.items():
        results, identity = batch, torch.eye(rows, device=device)
        with full_precision(device):
            for steps in _STEPS:
                factors = _factors(torch.stack([x @ x.T for x in results]), identity, steps)
                results = [factor @ x for factor, x in zip(factors.unbind(), results, strict=True)]
        torch._foreach_copy_(batch, results)


def _factors(gram: Tensor, identity: Tensor, steps: int) -> Tensor:
    """What so many steps multiply each `x` by, from `x @ x.T` as `(batch, rows, rows)`.

    One step multiplies by `a * identity + rest`, where `rest` is `b * gram + c * gram @ gram`.
    """
    a, b, c = _POLYNOMIAL
    rest = torch.baddbmm(gram, gram, gram, beta=b, alpha=c)
    factor = rest.add(identity, alpha=a)
    for _ in range(steps - 1):
        gram = torch.baddbmm(gram, rest, gram, beta=a)  # the step, from the left
        gram = torch.baddbmm(gram, gram, rest, beta=a)  # and from the right
        rest = torch.baddbmm(gram, gram, gram, beta=b, alpha=c)
        factor = torch.baddbmm(factor, rest, factor, beta=a)
    return factor
