"""The GAN of textures. It learns their carriers from the critic, and from the distance between patches."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from smf.audio.backend import get_backend
from smf.audio.framing import NARROW
from smf.audio.stft import to_log
from smf.run.settings import GanSettings
from smf.sounds.textures.morphing import Morph
from smf.stages.gan.band import BandCritic
from smf.stages.gan.carrier_generator import CarrierGenerator, describe_recordings
from smf.stages.gan.carrier_sampler import CarrierSampler
from smf.stages.gan.layers import GROWN, Growth
from smf.stages.gan.patches import PatchDistance
from smf.stages.gan.sampler import Sampler
from smf.stages.gan.spectrograms import crop_samples
from smf.stages.gan.wgan import Attempt, Wgan
from smf.stages.prepare.dataset import Dataset

_DRAWS = 4  # generated crops for each latent
_REAL_CROPS = 2 * _DRAWS  # which cost less, and make a steadier target
_BLENDED_SHARE = 0.35
_PATCH_WEIGHT = 20  # against the critic, for each unit of gan.reconstruction
_PROBES = 12
_TOLERANCE = 0.01  # of the distance between patches


class CarrierBatches:
    """Groups of crops that each stand for one latent. Some are between recordings, at the same mix of their
    latents. Without them, a GAN that has heard only a few recordings jumps from one to the next.

    Named controls condition it: they give the mix, and so the latent.
    """

    def __init__(self, real: Dataset, synthetic: Dataset, settings: GanSettings) -> None:
        self._arguments, self._settings = (real, synthetic, settings), settings
        self._space, textures = real.kind.space(0), real.textures(synthetic).values()
        self._morph, self._count = Morph(*zip(*textures, strict=True)), len(textures)

    def __reduce__(self) -> tuple[type, tuple[Dataset, Dataset, GanSettings]]:
        return CarrierBatches, self._arguments  # another process maps the clips for itself

    def batch(self, step: int, rank: int) -> dict[str, np.ndarray]:
        """`spectrogram` is (groups, crops, frames, bins), and `shares` is (groups, textures)."""
        settings, random = self._settings, np.random.default_rng([self._settings.seed, rank, step, 0])
        shares = np.stack([self._draw(random) for _ in range(max(1, settings.batch // _DRAWS))])
        crops = self._morph.carriers(shares.repeat(_REAL_CROPS, 0), crop_samples(settings), random)
        spectrograms = get_backend(settings.transform).inner_stft(crops.reshape(len(shares), _REAL_CROPS, -1))
        return {"spectrogram": to_log(spectrograms), "shares": shares.astype(np.float32)}

    def _draw(self, random: np.random.Generator) -> np.ndarray:
        is_between = random.random() < _BLENDED_SHARE
        if is_between and self._space.labelled:
            return self._space.weights(random.random(self._space.axes))[0]
        count = random.choice([2, 2, 3, 4]) if is_between else 1
        return np.bincount(
            np.resize(random.permutation(self._count), count), random.dirichlet(np.ones(count)), self._count
        )


class CarrierGan(Wgan):
    latents: Tensor  # (textures, latents)

    def __init__(self, settings: GanSettings, real: Dataset, synthetic: Dataset) -> None:
        generator, descriptions = CarrierGenerator(settings), describe_recordings(real)
        generator.space.lay_out(descriptions)
        critic = BandCritic(0, settings.channels, NARROW.bins)
        super().__init__(settings, real, CarrierBatches(real, synthetic, settings), generator, None, critic)
        self.register_buffer("latents", generator.space.encode(torch.from_numpy(descriptions)))
        self.patches, self.tolerance = PatchDistance(generator.bed), _TOLERANCE * settings.converge
        self._beside: ThreadPoolExecutor | None = None

    def on_train_start(self) -> None:
        """Its layers are too small for a CPU's threads to share well. So half of those compare the patches,
        while the rest train the critic."""
        super().on_train_start()
        if self.device.type == "cpu" and (threads := torch.get_num_threads()) > 1:
            torch.set_num_threads(threads // 2)
            self._beside = ThreadPoolExecutor(1)

    def teardown(self, stage: str) -> None:
        super().teardown(stage)
        self._beside = None

    def attempt(self, batch: dict[str, Tensor], growth: Growth, random: np.random.Generator) -> Attempt:
        real, fake = batch["spectrogram"], self._imitate(self.generator, batch, growth, random)
        compare = partial(self._patch_slope, fake, real, random.spawn(1)[0])
        if self._beside:
            compare = self._beside.submit(compare).result  # type: ignore[assignment]

        def reconstruction() -> Tensor:
            distance, slope = compare()
            self.figures |= {"patch_distance": distance}
            tied = distance + ((fake - fake.detach()) * slope).sum()  # which has that value, and that slope
            return _PATCH_WEIGHT * self.settings.reconstruction * tied

        seen = self.critic.coarsen(real[:, :_DRAWS].flatten(0, 1), growth)
        return Attempt(seen, self.critic.coarsen(fake, growth), torch.zeros(0), reconstruction)

    def _patch_slope(self, fake: Tensor, real: Tensor, random: np.random.Generator) -> tuple[Tensor, Tensor]:
        """The distance between their patches, and its gradient at `fake`."""
        made = fake.detach().float().requires_grad_()
        with torch.autocast(self.device.type, enabled=False):
            distance = self.patches(made.unflatten(0, (-1, _DRAWS)), real, random)
            return distance.detach(), torch.autograd.grad(distance, made)[0]

    def error(self) -> float:
        random, distances = np.random.default_rng(0), []
        for batch in self.probes(_PROBES):
            made = self._imitate(self.average, batch, GROWN, random).unflatten(0, (-1, _DRAWS))
            distances.append(self.patches(made, batch["spectrogram"], random).item())
        return float(np.mean(distances))

    def sampler(self) -> Sampler:
        return CarrierSampler(self.average, self.settings)

    @staticmethod
    def load(settings: GanSettings, dataset: Dataset, trained: Callable[..., Any]) -> Sampler:
        return CarrierSampler(trained(CarrierGenerator(settings)), settings)

    def _imitate(
        self,
        generator: CarrierGenerator,
        batch: dict[str, Tensor],
        growth: Growth,
        random: np.random.Generator,
    ) -> Tensor:
        """(groups × draws, frames, bins) spectrograms at the batch's latents."""
        latent = (batch["shares"][..., None] * self.latents).sum(1)
        noise = generator.draw_noise(random, len(latent) * _DRAWS, self.settings.crop_frames)
        return generator(latent, torch.zeros(0), noise, growth)
