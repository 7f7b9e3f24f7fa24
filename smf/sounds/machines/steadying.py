"""Reads a recording in pieces, and resamples those to a control's own time, in which its orders stand
still."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import map_coordinates

from smf.audio.framing import WIDE
from smf.audio.intrusions import Span
from smf.audio.reading import Take
from smf.engine.curves import Curve
from smf.sounds.clips import spread
from smf.sounds.machines.tones import Peaks

SIZE, MOVING_SIZE = 32768, 16384  # of the transform
ORDER_BINS = 6  # from one order to the next, for each to be measured alone
_PIECE_SECONDS = 40


def pieces_of(spans: list[Span], most_seconds: float) -> list[Span]:
    cuts = (np.linspace(start, end, 2 + int((end - start) / _PIECE_SECONDS)).tolist() for start, end in spans)
    pieces = [piece for times in cuts for piece in pairwise(times)]
    return spread(pieces, int(min(len(pieces), most_seconds / max(end - start for start, end in pieces))))


def read_pieces(take: Take, spans: list[Span], stereo: bool) -> list[np.ndarray]:
    ends = [(round(start * WIDE.rate), round(end * WIDE.rate)) for start, end in spans]
    return [audio.reshape(len(audio), -1) for audio in take.stretches(ends, WIDE.rate, stereo)]


def size_for(samples: int) -> int:
    return SIZE if samples > 5 * SIZE else MOVING_SIZE


def scaled(peaks: Peaks, ratio: float) -> Peaks:
    return Peaks(peaks.hertz * ratio, peaks.widths * ratio, peaks.strength)


def clock_of(curve: Curve, start: float, samples: int, usual: float) -> np.ndarray:
    """For each sample, how many would have gone by were the curve always at `usual`."""
    return np.r_[0, np.cumsum(curve.at(start + np.arange(samples - 1) / WIDE.rate) / usual)]


def steadied(sound: np.ndarray, clock: np.ndarray) -> np.ndarray:
    return sound_at(sound, np.interp(np.arange(clock[-1]), clock, np.arange(len(clock))))


def sound_at(sound: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return np.stack([map_coordinates(channel, [samples], mode="nearest") for channel in sound])
