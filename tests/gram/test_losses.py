import pytest
import torch
from plain_textures import PlainGram, PlainRi

from smf.gram import spectral, waveform
from smf.gram.arithmetic import Arithmetic
from smf.gram.descent import minimise
from smf.gram.presets import texture_settings

PRECISIONS = pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 2e-3), (torch.bfloat16, 0.1)])


def assert_same(fast, plain, point, tolerance):
    point.requires_grad_()
    ours, theirs = fast(point), plain(point)
    assert ours.item() == pytest.approx(theirs.item(), rel=tolerance / 10)
    ours, theirs = (torch.autograd.grad(2 * loss, point)[0] for loss in (ours, theirs))
    assert (ours - theirs).norm() < tolerance * theirs.norm()


@PRECISIONS
@pytest.mark.parametrize(
    ("frames", "loop", "terms"),
    [
        (150, False, (1, 0, 0)),
        (201, False, (0, 1, 0)),
        (97, True, (0, 1, 0)),
        (97, False, (0, 0, 1)),
        (201, True, (1, 30, 0.01)),
    ],
)
def test_the_gram_losses_are_the_papers(dtype, tolerance, frames, loop, terms):
    torch.manual_seed(0)
    source, weights, lags = (
        2 * torch.rand(150, 20),
        spectral.draw_weights(20, 12, torch.Generator()),
        range(5, 40),
    )
    fast = spectral.GramLoss(source, weights, frames, lags, loop, Arithmetic(torch.device("cpu"), dtype))
    plain = PlainGram(source, weights, lags, loop)
    point = 1.5 * source.roll(31, 0).repeat(2, 1)[:frames] + torch.rand(frames, 20)
    assert_same(lambda x: fast(x, *terms), lambda x: plain(x, *terms), point, tolerance)


@PRECISIONS
@pytest.mark.parametrize(("channels", "shapes"), [(1, "paper"), (2, "square")])
def test_the_ri_loss_is_the_papers(dtype, tolerance, channels, shapes):
    torch.manual_seed(0)
    source, weights = (
        torch.randn(channels, 10000),
        waveform.draw_weights(channels, 6, shapes, torch.Generator()),
    )
    fast = waveform.RiLoss(source, weights, Arithmetic(torch.device("cpu"), dtype))
    assert_same(fast, PlainRi(source, weights), 0.5 * torch.randn(channels, 8192), tolerance)


def test_lbfgs_solves_an_ill_conditioned_problem_within_bounds():
    goal, stiffness = torch.linspace(-1, 2, 50), torch.logspace(0, 3, 50)
    settings = texture_settings("gram", "quick", {"iterations": 300})
    found = minimise(
        lambda x, _: (stiffness * (x - goal).square()).sum(),
        torch.full((50,), 0.5),
        settings,
        lambda _: None,
        (0, 1),
    )
    torch.testing.assert_close(found, goal.clamp(0, 1), atol=0.02, rtol=0)


def test_lamadrids_variant_stops_on_a_plateau():
    losses = []
    found = minimise(
        lambda x, _: (x - 1).square().sum(),
        torch.zeros(3),
        texture_settings(None, "lamadrid", {}),
        losses.append,
    )
    assert 100 < len(losses) < 400
    torch.testing.assert_close(found, torch.ones(3), atol=0.01, rtol=0)
