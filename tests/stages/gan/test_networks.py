import numpy as np
import pytest
import torch

from smf.audio.bands import band_levels
from smf.audio.stft import from_log, inner_stft
from smf.run import config
from smf.sounds.kinds import PlainNotes
from smf.stages.gan import image
from smf.stages.gan.clip_gan import make_critic, make_generator
from smf.stages.gan.layers import GROWN, Growth, growth_at
from smf.stages.gan.spectrograms import clip_profiles
from smf.stages.gan.stage import load_sampler
from smf.stages.prepare.dataset import Dataset


def networks(kind):
    torch.manual_seed(0)
    settings = config.resolve(preset="smoke", overrides={"gan.kind": kind}).gan
    generator = make_generator(settings, PlainNotes(60, 62))
    inputs = torch.randn(2, 128), torch.tensor([0, 2]), generator.draw_noise(np.random.default_rng(0), 2, 128)
    return generator, make_critic(settings, PlainNotes(60, 62)), inputs


@pytest.mark.parametrize(("kind", "bins"), [("band", [257] * 5), ("image", [17, 33, 65, 129, 257])])
def test_five_stages_double_the_resolution(kind, bins):
    generator, critic, inputs = networks(kind)
    for stage in range(5):
        growth = Growth(stage, 0.5 if stage else 1)
        fake = generator(*inputs, growth)
        assert (
            fake.shape
            == (2, 8 * 2**stage, bins[stage])
            == critic.coarsen(torch.ones(2, 128, 257), growth).shape
        )
        assert [each.shape for each in critic(fake, growth)] == [(2,), (2, 3)]


@pytest.mark.parametrize("kind", ["band", "image"])
def test_a_new_stage_starts_as_the_old_one(kind):
    generator, critic, inputs = networks(kind)
    old, new = generator(*inputs, Growth(2)), generator(*inputs, Growth(3, 0))
    torch.testing.assert_close(new[:, ::2, :: 2 if kind == "image" else 1], old)
    torch.testing.assert_close(critic(new, Growth(3, 0)), critic(old, Growth(2)))


def test_the_band_generator_is_circular_in_time():
    generator, _, (latent, pitch, noise) = networks("band")
    rolled = type(noise)(
        [each.roll(2**stage, 1) for stage, each in enumerate(noise.stages)], noise.grain.roll(16, 1)
    )
    torch.testing.assert_close(generator(latent, pitch, rolled), generator(latent, pitch, noise).roll(16, 1))


def test_the_paper_schedule():
    settings = config.resolve(preset="paper").gan
    at = [
        growth_at(step / settings.steps, settings) for step in (199_999, 248_000, 600_001, 899_999, 996_001)
    ]
    assert [each.stage for each in at] == [0, 1, 3, 3, 4]
    assert at[1].blend == pytest.approx(0.5)
    assert at[4] == GROWN


def test_a_trained_gan_gives_back_each_recording(texture_run):
    dataset = Dataset(texture_run)
    sampler = load_sampler(texture_run.gan, config.load(texture_run.config).gan, dataset)
    clips = dataset.audio[:: len(dataset.audio) // 4]
    made = sampler.spectrograms(sampler.encode(clip_profiles(clips), np.zeros(4)), np.zeros(4))
    apart = np.abs(
        band_levels(from_log(np.stack(list(made))))[:, None] - band_levels(np.abs(inner_stft(clips)))
    ).mean(2)
    assert apart.argmin(1).tolist() == [0, 1, 2, 3]
    assert apart.diagonal().max() < 4


@pytest.mark.parametrize(("preset", "is_steady"), [("smoke", True), ("paper", False)])
def test_only_the_papers_padding_gives_a_steady_sound_edges(preset, is_steady):
    torch.manual_seed(0)
    changes = {"gan.kind": "image", "gan.image_channels": [4, 4, 2, 2, 2]}
    generator = make_generator(config.resolve(preset=preset, overrides=changes).gan, PlainNotes(60, 62))
    with torch.no_grad():
        frames = generator.base.weight.view(len(generator.base.weight), 8, -1)
        frames[:] = frames[:, :1].clone()
        made = generator(torch.randn(2, 128), torch.tensor([0, 2]), None)
    assert ((made - made[:, 64:65]).abs().max() < 1e-3) == is_steady


def test_the_quick_second_derivative_is_torchs_own(monkeypatch):
    generator, critic, inputs = networks("image")

    def gradients():
        fake = generator(*inputs, Growth(2, 0.5))
        score = critic(fake, Growth(2, 0.5))[0].sum()
        (slope,) = torch.autograd.grad(score, fake, create_graph=True)
        weights = [each for network in (generator, critic) for each in network.parameters()]
        return torch.autograd.grad(score + slope.square().sum(), weights, materialize_grads=True)

    def plain(output, x, weight, padding):
        return output + torch.nn.functional.conv2d(x - x.detach(), weight, padding=padding)

    quick = gradients()
    monkeypatch.setattr(image._InputGradient, "apply", plain)
    torch.testing.assert_close(quick, gradients(), rtol=1e-3, atol=1e-5)
