import copy

import pytest
import torch
from helpers import TINY, assert_same_result, interrupt, train

from ecgnet.training.muon import Muon, orthogonalised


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


def test_a_run_under_muon_continues_to_the_same_result(tmp_path, monkeypatch):
    overrides = [*TINY, "optimizer=muon"]
    assert train(tmp_path / "whole", *overrides).code == 0
    interrupt(monkeypatch, tmp_path / "cut", overrides, step=9)
    assert train(tmp_path / "cut", *overrides).code == 0
    assert_same_result(tmp_path / "whole", tmp_path / "cut")
