"""The latent space of whole notes: a code for each instrument, and a few ways of varying any of them."""

from dataclasses import replace

import numpy as np

from smf.audio.pitch import hertz
from smf.sounds.notes.instruments import Instrument
from smf.sounds.notes.shape import CARRIER_HARMONICS, NUMBERS, Shape, loudness
from smf.stages.prepare.store import Dataset

VARIATIONS = 4  # the last dimensions: size, brightness, hollowness and breath
_SIZE_SEMITONES, _TILT_DB, _HOLLOW_DB, _BREATH_DB = 5, 3.5, 9, 5  # for one deviation


def instruments_of(dataset: Dataset) -> list[Instrument]:
    groups = np.array([clip.group for clip in dataset.clips])
    return [Instrument(dataset.contours[dataset.recordings[groups == name]]) for name in names_of(dataset)]


def names_of(dataset: Dataset) -> list[str]:
    """An instrument for each label or folder, the best recorded first."""
    names, counts = np.unique([clip.group for clip in dataset.clips], return_counts=True)
    return names[np.argsort(-counts, kind="stable")].tolist()


def variations_in(latents: int) -> int:
    return min(VARIATIONS, latents // 2)


def codes(instruments: int, latents: int) -> np.ndarray:
    """(instruments, latents), far from each other, with no variation."""
    drawn = np.random.default_rng(0).standard_normal((instruments, latents), dtype=np.float32)
    drawn[:, latents - variations_in(latents) :] = 0
    return drawn


def varied(instrument: Instrument, pitch: int, velocity: int, amounts: np.ndarray) -> np.ndarray:
    """A packed shape that the instrument might have had, at the same loudness. No amounts leave it as
    recorded."""
    if not amounts.any():
        return instrument.shape_at(pitch, velocity)
    size, brightness, hollowness, breath = np.pad(amounts, (0, VARIATIONS - len(amounts)))
    # Another pitch's harmonics, played at this one, move the body's resonances.
    shape = Shape.unpack(instrument.shape_at(pitch + round(_SIZE_SEMITONES * size), velocity))
    is_even = (NUMBERS % 2 == 0) & (NUMBERS < CARRIER_HARMONICS)
    harmonics = (
        shape.harmonics
        + _TILT_DB * brightness * np.log2(np.minimum(NUMBERS, 16))
        - _HOLLOW_DB * max(hollowness, 0) * is_even
    )
    gain = loudness(shape.levels, hertz(pitch)).max() - loudness(harmonics, hertz(pitch)).max()
    return replace(
        shape, levels=np.concatenate([harmonics + gain, shape.noise + _BREATH_DB * breath], axis=1)
    ).pack()
