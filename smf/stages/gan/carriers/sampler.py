"""A trained GAN of carriers, as later stages use it."""

import numpy as np
import torch

from smf.audio import pghi
from smf.audio.stft import gaussian, inner_stft, to_log
from smf.stages.gan.carriers.batches import describe_recordings
from smf.stages.gan.carriers.generator import CarrierGenerator
from smf.stages.gan.carriers.latents import describe
from smf.stages.gan.carriers.patches import PatchDistance
from smf.stages.gan.sampler import SpectrumSampler
from smf.stages.gan.sampling import nearest_latent
from smf.stages.prepare.store import Dataset

_REFINEMENTS = 8  # of Griffin-Lim. PGHI alone blurs the events
_RECORDED_SHARE = 1 / 3  # of the candidates, at most
_MOST_BLEND = 0.5
_FIT_RATE = 0.03
_FIT_FRAMES = 64
_FIT_CROPS = 4


class CarrierSampler(SpectrumSampler):
    _generator: CarrierGenerator
    may_jump = False  # it was trained on mixes too

    def draw(
        self, dataset: Dataset, count: int, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The recordings' own latents, and then new ones: part of the way to another, and recoloured."""
        space, recorded = self._generator.space, self._own_latents(dataset)
        first = recorded[np.resize(random.permutation(len(recorded)), count)]
        shares = random.uniform(0, _MOST_BLEND, (count, 1))
        latents = first + shares * (random.choice(recorded, count) - first)
        latents[:, self.latents - space.spare :] = random.standard_normal((count, space.spare))
        kept = self.recorded(dataset, count)
        latents[:kept] = first[:kept]
        return latents.astype(np.float32), np.zeros(count, int)

    def recorded(self, dataset: Dataset, count: int) -> int:
        return min(len(dataset.rows_by_file()), int(count * _RECORDED_SHARE))

    def origin(self, dataset: Dataset, latent: np.ndarray) -> tuple[str, bool]:
        return nearest_latent(list(dataset.rows_by_file()), self._own_latents(dataset), latent)

    def contours(self, latents: np.ndarray, classes: np.ndarray) -> np.ndarray:
        return (
            self._generator.space.contours(torch.tensor(latents, dtype=torch.float32, device=self._device))
            .cpu()
            .numpy()
        )

    def invert(self, magnitude: np.ndarray) -> np.ndarray:
        """At its own level: setting each clip to one would turn down those with a loud event."""
        start = pghi.invert(magnitude, self._backend).astype(np.float32)
        return gaussian(self._generator.framing).griffin_lim(magnitude, start, _REFINEMENTS)

    def fit(self, clips: np.ndarray, contours: np.ndarray, pitch_class: int, steps: int) -> np.ndarray:
        """The recording's place in the latent space, refined by descent on the distance between patches."""
        generator, random = self._generator, np.random.default_rng(0)
        guess = generator.space.encode(
            torch.from_numpy(describe(clips, contours.mean(0))[None]).to(self._device)
        )
        shift, pitch = torch.zeros_like(guess, requires_grad=True), torch.zeros(1, dtype=torch.int64)
        distance = PatchDistance(generator.framing, generator.bed).to(self._device)
        real = to_log(inner_stft(clips, generator.framing), generator.framing)
        optimizer = torch.optim.Adam([shift], _FIT_RATE)
        for step in range(steps):
            optimizer.param_groups[0]["lr"] = _FIT_RATE * (1 - step / steps)
            rows = random.integers(len(real), size=(2 * _FIT_CROPS, 1))
            frames = random.integers(real.shape[1] - _FIT_FRAMES, size=rows.shape) + np.arange(_FIT_FRAMES)
            made = generator(guess + shift, pitch, generator.draw_noise(random, _FIT_CROPS, _FIT_FRAMES))
            optimizer.zero_grad()
            distance(
                made[None], torch.from_numpy(real[rows, frames][None]).to(self._device), random
            ).backward()
            optimizer.step()
        return (guess + shift).detach()[0].cpu().numpy()

    def _own_latents(self, dataset: Dataset) -> np.ndarray:
        described = torch.from_numpy(describe_recordings(dataset)).to(self._device)
        return self._generator.space.encode(described).cpu().numpy()
