"""Keeps a file under full scale, by turning it down around each peak that would pass it."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

_CEILING = 0.98
_REACH_SECONDS = 0.02  # either way, so that the gain holds still for a period of the lowest note


class Limiter:
    """It looks ahead, so it bends no wave. A sample that is over 40 ms from any such peak is not changed."""

    def __init__(self, rate: int, channels: int) -> None:
        self.peak = 0.0  # of all that has come in
        self._reach = round(_REACH_SECONDS * rate)
        self._margin = np.zeros((2 * self._reach, channels), np.float32)

    def __call__(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Takes (samples,) or (samples, channels), and gives the latter."""
        kept, (margin, channels) = self._margin, self._margin.shape
        for block in chain(blocks, [self._margin]):
            audio = np.concatenate([kept, block.reshape(-1, channels)])
            yield self._turned_down(audio)[margin:-margin]
            kept = audio[-2 * margin :]

    def _turned_down(self, audio: np.ndarray) -> np.ndarray:
        self.peak = max(self.peak, peak := float(np.abs(audio).max()))
        if peak <= 1:
            return audio
        from scipy.ndimage import minimum_filter1d, uniform_filter1d  # slow to import

        peaks, width = np.abs(audio).max(axis=1), 2 * self._reach + 1
        most = np.where(peaks > 1, _CEILING / np.maximum(peaks, 1), 1).astype(float)
        return audio * uniform_filter1d(minimum_filter1d(most, width), width).astype(np.float32)[:, None]
