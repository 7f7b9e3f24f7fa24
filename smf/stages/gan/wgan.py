"""The one training loop of every generator: a WGAN with gradient penalty, which grows in five stages.

This is the paper's section 2.2. A subclass gives the networks, and their `attempt` at a batch.
"""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from smf.engine import native
from smf.run.settings import GanSettings
from smf.stages.gan.layers import Growth, grown_at, growth_at, learning_rate_at
from smf.stages.gan.sampler import Sampler
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.muon import step_kernels
from smf.stages.training.step import Batches, StepModule
from smf.stages.training.transfer import sent


class Attempt(NamedTuple):
    """One step's sounds as the critic sees them, both (batch, frames, bins)."""

    real: Tensor
    fake: Tensor
    pitch: Tensor  # (batch,) classes
    reconstruction: Callable[[], Tensor | float]  # the generator's loss besides the critic's


class Wgan(StepModule):
    classes = 0  # of pitch, that the critic is asked to tell apart

    def __init__(
        self,
        settings: GanSettings,
        dataset: Dataset,
        batches: Batches,
        generator: Any,
        encoder: Any,
        critic: Any,
    ) -> None:
        super().__init__(batches, dataset.kind.clock.gan_steps(settings), settings.minutes)
        self.automatic_optimization = False
        self.settings, self.restart_progress, self._dataset = settings, grown_at(settings), dataset
        self.generator, self.encoder, self.critic = generator, encoder, critic
        self.average = copy.deepcopy(generator).requires_grad_(False)

    def attempt(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        raise NotImplementedError

    def sampler(self) -> Sampler:
        """Over the averaged generator, as it stands."""
        raise NotImplementedError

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

        made = self.attempt(batch, growth, random)
        self.figures = {}
        self._descend(critic_optimizer, self._critic_loss(made, growth, random))
        self._descend(generator_optimizer, loss := self._generator_loss(made, growth))
        self._update_average()
        self.figures |= {"generator_loss": loss.detach(), "growth": torch.tensor(growth.stage + growth.blend)}

    def preview(self) -> np.ndarray:
        """A second each of four candidates."""
        sampler, clock = self.sampler(), self._dataset.kind.clock
        latents, classes = sampler.draw(self._dataset, 4, np.random.default_rng(self.settings.seed))
        parts = (
            sampler.clips(latents, classes),
            sampler.contours(latents, classes),
            sampler.blends(self._dataset, latents),
        )
        return np.concatenate([*map(clock.steady, *parts)])

    def _critic_loss(self, made: Attempt, growth: Growth, random: np.random.Generator) -> Tensor:
        """The Wasserstein distance under a gradient penalty (Gulrajani et al., 2017, equation 3)."""
        real, fake = made.real, made.fake.detach()
        scores, logits = self.critic(torch.cat([real, fake]), growth, groups=2)
        real_score, fake_score = scores.float().chunk(2)
        distance = real_score.mean() - fake_score.mean()

        mix = sent(random.random((len(real), 1, 1), dtype=np.float32), self.device)
        between = torch.lerp(real.float(), fake, mix).requires_grad_()
        # In float32 always: half precision would underflow this gradient, which no scaler sees.
        with torch.autocast(self.device.type, enabled=False):
            (slope,) = torch.autograd.grad(self.critic(between, growth)[0].sum(), between, create_graph=True)
        penalty = (slope.flatten(1).norm(dim=1) - 1).square().mean()

        self.figures |= {"distance": distance.detach(), "penalty": penalty.detach()}
        drift = self.settings.drift * real_score.square().mean()
        misheard = self._pitch_loss(logits[: len(real)], made.pitch)
        return -distance + self.settings.penalty * penalty + drift + misheard

    def _generator_loss(self, made: Attempt, growth: Growth) -> Tensor:
        self.critic.requires_grad_(False)
        score, logits = self.critic(made.fake, growth)
        self.critic.requires_grad_(True)
        return -score.mean() + self._pitch_loss(logits, made.pitch) + made.reconstruction()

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


def descend(
    start: Tensor, loss: Callable[[Tensor], Tensor], steps: int, rate: float, leash: float = 0
) -> np.ndarray:
    """The latent with the least loss. The `leash` holds it near `start`, where the generator was trained."""
    shift = torch.zeros_like(start, requires_grad=True)
    optimizer = torch.optim.Adam([shift], rate)
    for step in range(steps):
        optimizer.param_groups[0]["lr"] = rate * (1 - step / steps)
        optimizer.zero_grad()
        (loss(start + shift) + leash * shift.square().sum()).backward()
        optimizer.step()
    return (start + shift).detach().cpu().numpy().ravel()
