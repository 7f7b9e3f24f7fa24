import pytest
import torch
from helpers import random_model
from torch.nn import functional


@pytest.mark.parametrize("kernels", ["", "avx2", "portable"])
@pytest.mark.parametrize(
    ("hidden", "batch", "steps", "threads"), [(16, 1, 5, 1), (64, 19, 33, 2), (80, 70, 3, 1)]
)
def test_loss_state_and_gradients_match_torch(monkeypatch, kernels, hidden, batch, steps, threads):
    monkeypatch.setenv("SMF_KERNELS", kernels)
    network = random_model(hidden=hidden)[0]
    features = torch.randn(batch, steps, network.architecture.features, requires_grad=True)
    state = torch.randn(3, batch, hidden, requires_grad=True)
    targets, mix = torch.randint(256, (batch, steps)), torch.randn(3, batch, hidden) / batch
    inputs = [features, state, *network.parameters()]

    logits, plain_state = network(features, state)
    plain = functional.cross_entropy(logits.flatten(0, 1), targets.flatten())
    fused, fused_state = network.loss(features, targets, state, threads)
    torch.testing.assert_close((fused, fused_state), (plain, plain_state), atol=2e-6, rtol=1e-5)
    torch.testing.assert_close(
        torch.autograd.grad(3 * fused + (fused_state * mix).sum(), inputs),
        torch.autograd.grad(3 * plain + (plain_state * mix).sum(), inputs),
        atol=5e-6,
        rtol=1e-4,
    )
