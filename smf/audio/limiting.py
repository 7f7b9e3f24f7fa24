"""Turns a sound down around its peaks."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from smf.audio.loudness import REACH, true_peaks

_UNDER_FULL_SCALE = 0.98
_REACH_SECONDS = 0.02  # either way, so that the gain holds still for a period of the lowest note


class Limiter:
    """Keeps a file under full scale, or else its true peaks under a `ceiling`.

    It looks ahead, so it bends no wave. A sample that is over 40 ms from any such peak is not changed.
    """

    def __init__(self, rate: int, channels: int, ceiling: float | None = None) -> None:
        self.peak = 0.0  # of all that has come in
        self._rate, self._channels, self._ceiling = rate, channels, ceiling
        self._reach = round(_REACH_SECONDS * rate)

    def __call__(self, blocks: Iterable[np.ndarray], loop: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """Takes (samples,) or (samples, channels), and gives the latter.

        If the blocks are those of a `loop`, its end is turned down for a peak at its start, and so on.
        """
        margin = 2 * (self._reach + REACH)
        around = np.zeros((1, self._channels), np.float32) if loop is None else loop
        kept, last = np.split(around.take(range(-margin, margin), axis=0, mode="wrap"), 2)
        for block in chain(blocks, [last]):
            audio = np.concatenate([kept, block.reshape(-1, self._channels)])
            yield self._turned_down(audio)[margin:-margin]
            kept = audio[-2 * margin :]

    def _turned_down(self, audio: np.ndarray) -> np.ndarray:
        peaks = true_peaks(audio, self._rate) if self._ceiling else np.abs(audio).T.max(axis=0)
        self.peak = max(self.peak, float(peaks[REACH:-REACH].max(initial=0)))
        too_high, allowed = self._ceiling or 1, self._ceiling or _UNDER_FULL_SCALE
        if peaks.max() <= too_high:
            return audio
        cuts = np.where(peaks > too_high, 1 - allowed / np.maximum(peaks, too_high), 0)
        cuts, width, covered = np.pad(cuts, 2 * self._reach), 2 * self._reach + 1, 1
        while covered < width:  # the deepest within reach
            shift = min(covered, width - covered)
            cuts, covered = np.maximum(cuts[shift:], cuts[:-shift]), covered + shift
        sums = np.concatenate([[0], np.cumsum(cuts, dtype=float)])
        return audio * (1 - (sums[width:] - sums[:-width]) / width).astype(np.float32)[:, None]
