"""The GAN's training step for carriers: the critic, and the distance between patches."""

import numpy as np
import torch
from torch import Tensor

from smf.audio.stft import from_log
from smf.run.settings import GanSettings
from smf.sounds.kind import Kind
from smf.stages.gan.carriers.batches import DRAWS, CarrierBatches, describe_recordings
from smf.stages.gan.carriers.generator import CarrierGenerator
from smf.stages.gan.carriers.patches import PatchDistance
from smf.stages.gan.carriers.sampler import CarrierSampler
from smf.stages.gan.growth import GROWN, Growth
from smf.stages.gan.module import Attempt, GanModule, Networks
from smf.stages.gan.networks import make_critic
from smf.stages.prepare.store import Dataset

_PATCH_WEIGHT = 20  # against the critic, for each unit of gan.reconstruction
_PROBES = 12
_TOLERANCE = 0.01  # of the distance between patches


def make_generator(settings: GanSettings, kind: Kind) -> CarrierGenerator:
    return CarrierGenerator(settings.latents, settings.channels, settings.width, kind.framing)


class CarrierModule(GanModule):
    generator: CarrierGenerator
    average: CarrierGenerator
    latents: Tensor  # (recordings, latents)

    def __init__(self, settings: GanSettings, real: Dataset, synthetic: Dataset) -> None:
        generator, descriptions = make_generator(settings, real.kind), describe_recordings(real)
        generator.space.lay_out(descriptions)
        networks = Networks(generator, None, make_critic(settings, real.kind))
        super().__init__(settings, real.kind, CarrierBatches(real, synthetic, settings), networks)
        self.register_buffer("latents", self.generator.space.encode(torch.from_numpy(descriptions)))
        self.patches, self._kind = PatchDistance(self.framing, self.generator.bed), real.kind
        self.tolerance = _TOLERANCE * settings.converge

    def _imitate(
        self,
        generator: CarrierGenerator,
        batch: dict[str, Tensor],
        growth: Growth,
        random: np.random.Generator,
    ) -> tuple[Tensor, Tensor]:
        """(groups × DRAWS, frames, bins) spectrograms at the batch's latents, and their pitch classes."""
        latent = (batch["shares"][..., None] * self.latents[batch["recordings"]]).sum(1)
        noise = generator.draw_noise(random, len(latent) * DRAWS, self.settings.crop_frames)
        pitch = torch.zeros(len(latent) * DRAWS, dtype=torch.int64, device=self.device)
        return generator(latent, pitch, noise, growth), pitch

    def error(self) -> float:
        random, distances = np.random.default_rng(0), []
        for batch in self.probes(_PROBES):
            made = self._imitate(self.average, batch, GROWN, random)[0].unflatten(0, (-1, DRAWS))
            distances.append(self.patches(made, batch["spectrogram"], random).item())
        return float(np.mean(distances))

    def _generate(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        real, (fake, pitch) = batch["spectrogram"], self._imitate(self.generator, batch, growth, random)

        def reconstruction() -> Tensor:
            with torch.autocast(self.device.type, enabled=False):
                distance = self.patches(fake.unflatten(0, (-1, DRAWS)), real, random)
            self.figures |= {"patch_distance": distance.detach()}
            return _PATCH_WEIGHT * self.settings.reconstruction * distance

        seen = (self.critic.coarsen(each, growth) for each in (real[:, :DRAWS].flatten(0, 1), fake))
        return Attempt(next(seen), next(seen), pitch, reconstruction)

    def preview(self) -> np.ndarray:
        """A second of each of the first four recordings' latents, under its contour."""
        sampler, latents = CarrierSampler(self.average, None, self.settings), self.latents[:4].cpu().numpy()
        made = sampler.spectrograms(latents, np.zeros(len(latents)))
        pairs = zip(made, sampler.contours(latents, np.zeros(len(latents))), strict=True)
        return np.concatenate(
            [self._kind.narrow(sampler.invert(from_log(each)), contour) for each, contour in pairs]
        )
