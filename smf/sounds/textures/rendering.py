"""Turns the GAN's spectrograms into carriers that are no louder than the recordings which they stand for.

The generator's events have a log-normal size, and its losses hardly mind a rare one that is far too large. To
learn ticks that stand 60 dB over silence it widens that spread, and then the largest pass any real tick by 40
dB. One such take would set the mu-law scale for the whole GRU.
"""

from collections.abc import Iterator

import numpy as np

from smf.audio.stft import from_log, inner_stft
from smf.sounds.grid import corner_weights
from smf.sounds.kind import Sheet
from smf.support.parallel import thread_map

_HEADROOM = 2  # in power, over the loudest that was recorded


class TextureCarriers:
    locked = False

    def __init__(self, sheet: Sheet, recordings: list[np.ndarray]) -> None:
        """`recordings` has (clips, samples) carriers for each corner."""
        self._sheet = sheet
        self._ceilings = _HEADROOM * np.array([np.max([*map(_powers, clips)], 0) for clips in recordings])

    def reachable(self, positions: np.ndarray) -> np.ndarray:
        return positions

    def sounds(
        self, places: np.ndarray, positions: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        ceilings = corner_weights(places.clip(0, 1)) @ self._ceilings
        return thread_map(self._clip, zip(self._sheet.spectrograms(places, random), ceilings, strict=True))

    def _clip(self, job: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        spectrogram, ceilings = job
        clip = self._sheet.invert(_compressed(from_log(spectrogram), float(ceilings[0])))
        return clip / max(1.0, float(np.sqrt(_powers(clip) / ceilings).max()))


def _powers(clip: np.ndarray) -> np.ndarray:
    """Of the loudest frame, of the whole clip, and of the loudest sample."""
    squares = np.square(clip)
    return np.array([np.square(np.abs(inner_stft(clip))).sum(1).max(), squares.mean(), squares.max()])


def _compressed(magnitude: np.ndarray, ceiling: float) -> np.ndarray:
    """(frames, bins) with no frame's power above `ceiling`. Every event over the bed shrinks by one ratio in
    dB, so each keeps its shape, and the bed its level."""
    powers = np.square(magnitude).sum(1, keepdims=True)
    if powers.max() <= ceiling:
        return magnitude
    bed = min(float(np.median(powers)), ceiling / _HEADROOM)
    ratio = np.log(ceiling / bed) / np.log(float(powers.max()) / bed)
    return (magnitude * np.maximum(powers / bed, 1) ** ((ratio - 1) / 2)).astype(np.float32)
