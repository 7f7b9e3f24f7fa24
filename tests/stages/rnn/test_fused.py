import pytest
import torch
from helpers import random_model

from smf.engine import native
from smf.stages.rnn.fused import FusedPass


def both_ways(hidden, batch, steps, **options):
    """The loss, last state and gradients from the C core, then from torch."""
    network = random_model(hidden=hidden)[0]
    features, state = torch.randn(batch, steps, network.architecture.features), torch.randn(3, batch, hidden)
    targets = torch.randint(256, (batch, steps))
    for way in FusedPass(network, **options), network:
        loss, last = way.loss(features, targets, state)
        gradients = torch.autograd.grad(3 * loss, list(network.parameters()))
        yield loss, last, way.recur(features, state)[0], *gradients


@pytest.mark.parametrize("kernels", ["", "avx2", "portable"])
@pytest.mark.parametrize(
    ("hidden", "batch", "steps", "threads"), [(16, 1, 5, 1), (64, 19, 33, 2), (80, 70, 3, 1), (144, 3, 7, 1)]
)
def test_loss_state_and_gradients_match_torch(monkeypatch, kernels, hidden, batch, steps, threads):
    monkeypatch.setenv("SMF_KERNELS", kernels)
    torch.testing.assert_close(*both_ways(hidden, batch, steps, threads=threads), atol=5e-6, rtol=1e-4)


@pytest.mark.skipif(not native.has_bfloat16(), reason="the processor has no bfloat16")
@pytest.mark.parametrize(("hidden", "batch", "steps"), [(16, 1, 5), (80, 19, 33), (272, 9, 15)])
def test_bfloat16_gradients_are_near_torchs(hidden, batch, steps):
    ours, theirs = both_ways(hidden, batch, steps, threads=2, bfloat16=True)
    errors = [((a - b).norm() / b.norm()).item() for a, b in zip(ours, theirs, strict=True)]
    assert 1e-4 < max(errors) < 0.1


@pytest.fixture(params=["avx2", "avx512"])
def with_int16(request, monkeypatch):
    monkeypatch.setenv("SMF_KERNELS", request.param)
    if native.kernels() != request.param:
        pytest.skip(f"the processor has no {request.param}")


@pytest.mark.parametrize(("hidden", "batch", "steps"), [(16, 1, 5), (80, 19, 33), (272, 9, 15), (32, 700, 2)])
def test_int16_gradients_are_near_torchs(with_int16, hidden, batch, steps):
    ours, theirs = both_ways(hidden, batch, steps, threads=2, int16=True)
    errors = [((a - b).norm() / b.norm()).item() for a, b in zip(ours, theirs, strict=True)]
    assert 1e-4 < max(errors) < 0.05


def test_int16_sums_do_not_overflow_when_every_value_is_the_largest(with_int16):
    network = random_model(hidden=528)[0]
    with torch.no_grad():
        for weight, bias in network.dense_layers():
            weight.fill_(1e-3), bias.fill_(0.1)
    features, state = torch.ones(2, 2, network.architecture.features), torch.ones(3, 2, 528)
    ours, theirs = (way.recur(features, state)[0] for way in (FusedPass(network, int16=True), network))
    torch.testing.assert_close(ours, theirs, atol=1e-3, rtol=0)


def test_skipping_pruned_blocks_changes_no_gradient_that_is_used(with_int16):
    network = random_model(hidden=80, kept=2)[0]
    features, targets = torch.randn(9, 20, network.architecture.features), torch.randint(256, (9, 20))
    way, gradients = FusedPass(network, int16=True), []
    for way.is_pruned in False, True:
        gradients.append(torch.autograd.grad(way.loss(features, targets, None)[0], network.gru_matrices()))
    for matrix, whole, skipped in zip(network.gru_matrices(), *gradients, strict=True):
        torch.testing.assert_close(skipped, whole * (matrix != 0))
