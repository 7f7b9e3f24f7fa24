"""The training step of both GANs: WGAN with gradient penalty, a pitch classifier and an optional encoder."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from smf.audio.stft import DB_PER_UNIT, from_log
from smf.engine import native
from smf.run.settings import GanSettings
from smf.sounds.kind import Kind
from smf.stages.gan.band import BandCritic
from smf.stages.gan.encoder import Encoder, profile, profile_error
from smf.stages.gan.growth import Growth, grown_at, growth_at, learning_rate_at
from smf.stages.gan.image import ImageCritic
from smf.stages.gan.networks import make_critic, make_encoder, make_generator
from smf.stages.gan.sampler import SpectrumSampler
from smf.stages.training.muon import step_kernels
from smf.stages.training.step import Batches, StepModule

_ENCODED_SHARE = 0.75  # of each batch; the rest comes from the prior, which keeps the space between filled
_FIRST_LATE_STAGE = 3


class Networks(NamedTuple):
    generator: Any
    encoder: Encoder | None
    critic: BandCritic | ImageCritic


class Attempt(NamedTuple):
    """One step's spectrograms as the critic sees them, both (batch, frames, bins)."""

    real: Tensor
    fake: Tensor
    pitch: Tensor  # (batch,) classes
    reconstruction: Callable[[], Tensor | float]  # the generator's loss besides the critic's


class GanModule(StepModule):
    def __init__(
        self, settings: GanSettings, kind: Kind, batches: Batches, networks: Networks | None = None
    ) -> None:
        """Without `networks`, they are those that the settings name."""
        super().__init__(batches, settings.steps, settings.minutes, kind.framing)
        self.automatic_optimization = False
        self.settings, self.classes, self.restart_progress = settings, len(kind.pitches), grown_at(settings)
        self.generator, self.encoder, self.critic = networks or Networks(
            make_generator(settings, kind), make_encoder(settings, kind), make_critic(settings, kind)
        )
        self.average = copy.deepcopy(self.generator).requires_grad_(False)

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        makers = [*self.generator.parameters(), *(self.encoder.parameters() if self.encoder else [])]
        return [self.adam(self.critic.parameters(), (0.0, 0.99)), self.adam(makers, (0.0, 0.99))]

    def on_train_start(self) -> None:
        if self.settings.bfloat16 and self.device.type == "cpu" and native.has_bfloat16():
            torch.set_float32_matmul_precision("medium")  # bfloat16 operands, float32 sums

    def training_step(self, batch: dict[str, Tensor], *_: Any) -> None:
        growth = growth_at(self.progress, self.settings)
        self.set_learning_rate(learning_rate_at(self.progress, self.settings))
        random = np.random.default_rng([self.settings.seed, self.global_rank, self.step, 1])
        critic_optimizer, generator_optimizer = self.optimizers()  # type: ignore[attr-defined]
        # Lightning counts a step for each optimiser that it steps; only the generator's should count.
        critic_optimizer._on_before_step = critic_optimizer._on_after_step = lambda: None

        made = self._generate(batch, growth, random)
        self.figures = {}
        self._descend(
            critic_optimizer, self._critic_loss(made.real, made.fake.detach(), made.pitch, growth, random)
        )

        self.critic.requires_grad_(False)
        score, logits = self.critic(made.fake, growth)
        self.critic.requires_grad_(True)
        loss = -score.mean() + self._pitch_loss(logits, made.pitch) + made.reconstruction()
        self._descend(generator_optimizer, loss)
        self._update_average()
        self.figures |= {"generator_loss": loss.detach(), "growth": torch.tensor(growth.stage + growth.blend)}

    def _generate(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        settings = self.settings
        size = (
            settings.late_batch
            if settings.late_batch and growth.stage >= _FIRST_LATE_STAGE
            else settings.batch
        )
        real, pitch = self.critic.coarsen(batch["spectrogram"][:size], growth), batch["pitch"][:size]
        latent = torch.from_numpy(random.standard_normal((size, settings.latents), np.float32)).to(
            self.device
        )
        encoded = int(size * _ENCODED_SHARE)
        if self.encoder:
            latent, divergence = _reparameterise(
                latent, *self.encoder(batch["profile"][:encoded], pitch[:encoded])
            )
        noise = self.generator.draw_noise(random, size, settings.crop_frames)
        fake = self.generator(latent, pitch, noise, growth).float()

        def reconstruction() -> Tensor | float:
            if not self.encoder:
                return 0.0
            error = profile_error(profile(fake[:encoded]), profile(real[:encoded])).mean()
            self.figures |= {"error_db": DB_PER_UNIT * error.detach(), "kl": divergence.detach()}
            return settings.reconstruction * (self.framing.bins * error + settings.kl * divergence)

        return Attempt(real, fake, pitch, reconstruction)

    def preview(self) -> np.ndarray:
        """Four latents from the prior, rising in pitch."""
        random = np.random.default_rng(self.settings.seed)
        latents = random.standard_normal((4, self.settings.latents), dtype=np.float32)
        classes = np.linspace(0, max(self.classes - 1, 0), 4).astype(int)
        sampler = SpectrumSampler(self.average, None, self.settings)
        return np.concatenate(
            [sampler.invert(from_log(each)) for each in sampler.spectrograms(latents, classes)]
        )

    def _critic_loss(
        self, real: Tensor, fake: Tensor, pitch: Tensor, growth: Growth, random: np.random.Generator
    ) -> Tensor:
        """The Wasserstein distance under a gradient penalty (Gulrajani et al., 2017)."""
        scores, logits = self.critic(torch.cat([real, fake]), growth, groups=2)
        real_score, fake_score = scores.float().chunk(2)
        distance = real_score.mean() - fake_score.mean()

        mix = torch.from_numpy(random.random((len(real), 1, 1), dtype=np.float32)).to(self.device)
        between = torch.lerp(real.float(), fake, mix).requires_grad_()
        # In float32 always: half precision would underflow this gradient, which no scaler sees.
        with torch.autocast(self.device.type, enabled=False):
            (slope,) = torch.autograd.grad(self.critic(between, growth)[0].sum(), between, create_graph=True)
        penalty = (slope.flatten(1).norm(dim=1) - 1).square().mean()

        self.figures |= {"distance": distance.detach(), "penalty": penalty.detach()}
        drift = self.settings.drift * real_score.square().mean()
        return (
            -distance + self.settings.penalty * penalty + drift + self._pitch_loss(logits[: len(real)], pitch)
        )

    def _pitch_loss(self, logits: Tensor, pitch: Tensor) -> Tensor | float:
        """The weight is against losses summed over the batch, as the paper's authors state it."""
        if not self.classes:
            return 0.0
        return self.settings.pitch_weight / len(pitch) * functional.cross_entropy(logits.float(), pitch)

    def _descend(self, optimizer: Any, loss: Tensor) -> None:
        optimizer.zero_grad()
        # Lightning runs the whole step under autocast, which is meant for forward passes alone.
        with torch.autocast(self.device.type, enabled=False):
            self.manual_backward(loss)
            if self.settings.muon:
                step_kernels(optimizer.param_groups[0]["params"], optimizer.param_groups[0]["lr"])
            optimizer.step()

    @torch.no_grad()
    def _update_average(self) -> None:
        # A short memory at first, so that the average is not mostly the random start.
        decay = min(self.settings.average, self.step / (self.step + 10))
        for average, current in zip(self.average.parameters(), self.generator.parameters(), strict=True):
            average.lerp_(current, 1 - decay)


def _reparameterise(normal: Tensor, mean: Tensor, log_variance: Tensor) -> tuple[Tensor, Tensor]:
    """`normal` with its first rows moved to the encoder's Gaussians, and their KL divergence from it."""
    mean, log_variance = mean.float(), log_variance.float()
    encoded = mean + (log_variance / 2).exp() * normal[: len(mean)]
    divergence = (mean.square() + log_variance.exp() - log_variance - 1).sum(1).mean() / 2
    return torch.cat([encoded, normal[len(mean) :]]), divergence
