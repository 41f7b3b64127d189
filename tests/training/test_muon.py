import copy

import pytest
import torch
from helpers import TINY, assert_same_result, interrupt, train
from stand_in import LikeAGpu

import ecgnet
from ecgnet.training.muon import Muon, orthogonalised
from ecgnet.training.optimisation import build_optimizer


def matrix_with(singular_values, columns):
    generator, rows = torch.Generator().manual_seed(0), len(singular_values)
    left, right = (torch.linalg.qr(torch.randn(size, rows, generator=generator))[0] for size in (rows, columns))
    return left @ torch.diag(singular_values) @ right.T, left, right


@pytest.mark.parametrize("tall", [False, True])
def test_the_singular_vectors_stay_and_the_values_come_near_one(tall):
    matrix, left, right = matrix_with(torch.logspace(0, -2, 24), 100)
    found = orthogonalised(matrix.T).T if tall else orthogonalised(matrix)
    inner = left.T @ found @ right
    torch.testing.assert_close(inner, torch.diag(inner.diag()), atol=1e-3, rtol=0)
    assert 0.65 < inner.diag().min() < inner.diag().max() < 1.25


@pytest.mark.parametrize("rank", [0, 1, 3])
def test_a_gradient_of_low_rank_stays_bounded_even_in_bfloat16(rank, monkeypatch):
    monkeypatch.setattr("ecgnet.training.muon.full_precision", lambda _: torch.autocast("cpu", torch.bfloat16))
    matrix, _, _ = matrix_with((torch.arange(64) < rank).float(), 300)
    assert torch.linalg.matrix_norm(orthogonalised(matrix).float(), 2) < 1.5


def test_a_kernel_moves_as_its_matrix_does_under_torchs_muon_and_a_bias_as_under_adamw():
    torch.manual_seed(0)
    layer = torch.nn.Conv2d(6, 8, (1, 5)).to(memory_format=torch.channels_last)
    matrix, bias = (
        torch.nn.Parameter(copy.deepcopy(value.detach())) for value in (layer.weight.flatten(1), layer.bias)
    )
    start, shared = matrix.detach().clone(), {"lr": 0.01, "weight_decay": 0.1}
    optimizers = [
        Muon(layer.parameters(), **shared),
        torch.optim.Muon([matrix], momentum=0.9, adjust_lr_fn="match_rms_adamw", **shared),
        torch.optim.AdamW([bias], **shared),
    ]
    for _ in range(5):
        layer.weight.grad, layer.bias.grad = torch.randn_like(layer.weight), torch.randn_like(bias)
        matrix.grad, bias.grad = layer.weight.grad.flatten(1).clone(), layer.bias.grad.clone()
        for optimizer in optimizers:
            optimizer.step()
    torch.testing.assert_close(layer.bias, bias)
    assert (layer.weight.flatten(1) - matrix).norm() < 0.05 * (matrix - start).norm()  # torch's is in bfloat16


SHAPES = [(8, 1, 1, 15), (48, 32, 1, 7), (48, 48, 1, 7), (64, 48, 1, 1), (40, 3, 2, 3), (6, 5, 3), (4, 256), (1, 1)]
SHAPES += [(256, 48), (130, 140), (130, 140), (130, 200), (48,), (3,), ()]


def plain_step(weight, gradient, state, lr=0.01, decay=0.1):
    """The papers' formulas for one weight, in float64. `state` has the keys of the released optimizer's."""
    state["mean"] = 0.9 * state.get("mean", 0) + 0.1 * gradient
    if weight.ndim > 1:
        x = (0.1 * gradient + 0.9 * state["mean"]).flatten(1)
        x = x / x.norm()
        for _ in range(5):
            x = 3.4445 * x - 4.7750 * x @ x.T @ x + 2.0315 * x @ x.T @ x @ x.T @ x
        direction = 0.2 * max(x.shape) ** 0.5 * x.reshape(weight.shape)
    else:
        state["step"] = step = state.get("step", 0) + 1
        state["square"] = 0.999 * state.get("square", 0) + 0.001 * gradient**2
        direction = state["mean"] / (1 - 0.9**step) / ((state["square"] / (1 - 0.999**step)).sqrt() + 1e-8)
    return weight * (1 - lr * decay) - lr * direction


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
def test_batched_steps_are_those_of_the_plain_formula_also_from_a_released_state(layout):
    torch.manual_seed(0)
    expected, states = [torch.randn(shape).double() / 10 for shape in SHAPES], [{} for _ in SHAPES]
    expected = [plain_step(each, torch.randn_like(each), state) for each, state in zip(expected, states, strict=True)]
    weights = [each.float().clone(memory_format=layout) if each.ndim == 4 else each.float() for each in expected]
    weights[6] = weights[6].T.contiguous().T  # stored by columns
    optimizer = Muon(weights, lr=0.01, weight_decay=0.1)
    optimizer.load_state_dict(optimizer.state_dict() | {"state": dict(enumerate(states))})
    for step in range(4):
        for index, weight in enumerate(weights):
            weight.grad = None  # Each weight misses a step, and the gradients in a batch differ widely in size.
            if index % 4 != step:
                weight.grad = torch.randn_like(weight) * 10.0 ** (index % 5 - 3)
                expected[index] = plain_step(expected[index], weight.grad.double(), states[index])
        optimizer.step()
    for weight, right, state in zip(weights, expected, states, strict=True):
        torch.testing.assert_close(weight.double(), right, atol=2e-6, rtol=0)
        assert optimizer.state[weight].keys() == state.keys()


def test_weights_of_several_types_share_an_optimizer():
    start, gradient = torch.randn(2, 8, 20, generator=torch.Generator().manual_seed(0))
    weights = [(start / 100).to(kind) for kind in (torch.float32, torch.float64, torch.bfloat16)]
    for weight in weights:
        weight.grad = gradient.to(weight.dtype)
    Muon(weights, lr=0.01, weight_decay=0.1).step()
    right = plain_step(start.double() / 100, gradient.double(), {})
    for weight, tolerance in zip(weights, (1e-6, 1e-6, 3e-4), strict=True):
        torch.testing.assert_close(weight.double(), right, atol=tolerance, rtol=0)


def test_a_step_of_the_default_model_stays_on_the_device_and_makes_few_calls():
    class Counting(LikeAGpu):
        calls = 0

        def __torch_dispatch__(self, operator, *arguments, **keywords):
            self.calls += not operator.is_view
            return super().__torch_dispatch__(operator, *arguments, **keywords)

    module, _ = ecgnet.build(*TINY[:3], "optimizer=muon", "model.widths=[32,48,64,96,96,128]")
    for weight in module.to("meta").parameters():
        weight.grad = torch.zeros_like(weight)
    optimizer = build_optimizer(module.optimizer_config, module)
    optimizer.step()
    with Counting() as counting:
        optimizer.step()
    assert 0 < counting.calls <= 830 / 3  # One matrix at a time, it takes about 830.


def test_a_run_under_muon_continues_to_the_same_result(tmp_path, monkeypatch):
    overrides = [*TINY, "optimizer=muon"]
    assert train(tmp_path / "whole", *overrides).code == 0
    interrupt(monkeypatch, tmp_path / "cut", overrides, step=9)
    assert train(tmp_path / "cut", *overrides).code == 0
    assert_same_result(tmp_path / "whole", tmp_path / "cut")
