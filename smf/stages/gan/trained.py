"""`smf.load_gan`: a run's GAN for researchers, with the same four names for every preset."""

import io
from numbers import Integral
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from smf.audio.stft import DB_PER_UNIT, inner_stft, to_log
from smf.errors import SmfError, check_seed
from smf.run.folder import Run
from smf.run.stages import Stage
from smf.stages.gan.stage import portable_sampler
from smf.stages.prepare.dataset import Dataset


def load_gan(run: str | Path) -> "Gan":
    """The GAN of a run whose `train-gan` has finished. It runs on the CPU."""
    folder = Run(run)
    if not folder.is_done(Stage.GAN):
        raise SmfError(f"{folder.root} holds no trained GAN yet. {folder.next_step()}")
    return Gan(folder)


class Gan:
    """A latent and a pitch always give the same sound. A GAN of notes takes a whole MIDI `pitch`, by default
    the middle of its range; any other takes none."""

    def __init__(self, run: Run) -> None:
        self._dataset = Dataset(run)
        self._kind = self._dataset.kind
        self._sampler = portable_sampler(run, run.settings())
        self.rate: int = self._kind.clock.framing.rate

    def latents(self, count: int, seed: int = 0) -> np.ndarray:
        """(count, dimensions), drawn as `explore` draws its candidates."""
        if not isinstance(count, Integral) or count < 1:
            raise SmfError(f"The number of latents should be a whole number, 1 or more, not {count!r}.")
        check_seed(seed)
        return self._sampler.draw(self._dataset, count, np.random.default_rng(seed))[0]

    def spectrogram(self, latent: ArrayLike, pitch: float | None = None) -> np.ndarray:
        """(bins, frames) in dB, from 0 Hz to half the rate, with a frame every 8 ms.

        Without a contour it is the generator's own output. With one, the generator gives a sound in parts, so
        this is measured from `sound`.
        """
        if self._kind.clock.has_contour:
            framing = self._kind.clock.framing
            levels = to_log(inner_stft(self.sound(latent, pitch), framing), framing)
        else:
            levels = next(self._sampler.spectrograms(*self._checked(latent, pitch)))
        return (DB_PER_UNIT * (levels.T - 1)).astype(np.float32)

    def sound(self, latent: ArrayLike, pitch: float | None = None) -> np.ndarray:
        """(samples,) of float32 at `rate`: what a designer would hear of this latent as a candidate."""
        (checked,), (pitch_class,) = self._checked(latent, pitch)
        wav = self._sampler.audition(self._dataset, checked, pitch_class, 0)
        return soundfile.read(io.BytesIO(wav), dtype="float32", always_2d=True)[0].mean(1)

    def _checked(self, latent: ArrayLike, pitch: float | None) -> tuple[np.ndarray, np.ndarray]:
        """The latent and the pitch's class, each as a batch of one."""
        size, pitches = self._sampler.latents, self._kind.pitches
        wanted = f"A latent should be {size} finite numbers, such as one row of latents()"
        try:
            numbers = np.asarray(latent, np.float32)
        except (TypeError, ValueError) as error:
            raise SmfError(f"{wanted}.") from error
        if numbers.shape != (size,) or not np.isfinite(numbers).all():
            raise SmfError(
                wanted + (f", but its shape is {numbers.shape}." if numbers.shape != (size,) else ".")
            )
        if pitch is None:
            return numbers[None], np.array([max(len(pitches) - 1, 0) // 2])
        if not pitches:
            raise SmfError("This GAN learned unpitched sounds, so it takes no pitch.")
        if pitch not in pitches:
            raise SmfError(
                f"This GAN knows the whole pitches from {pitches[0]} to {pitches[-1]}, not {pitch!r}."
            )
        return numbers[None], np.array([int(pitch) - pitches.start])
