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
