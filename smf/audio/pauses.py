"""Finds where a recording sounds, from its power at even steps."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

STEPS_A_SECOND = 10

_MOST_SECONDS = 300  # of one recording's excerpts, which bounds the memory and time that analysing it takes
_LONGEST_SECONDS = 20  # of an excerpt, where there is too much to use it all
_PAUSE_SECONDS = 5  # a shorter gap, as between drips or waves, is part of the sound
_PAUSE_DB = -30  # under the loudest second
HISS_DBFS, _OVER_HISS_DB = -55, 12  # a floor this low, with sounds this far over it, is the recorder's own

Span = tuple[float, float]  # from and to, in seconds


def sounding_spans(powers: np.ndarray, is_left_out: np.ndarray) -> list[Span]:
    """The recording less its long pauses and the steps that are left out. Of more than _MOST_SECONDS, even
    samples from all over that."""
    powers = np.where(is_left_out, np.median(powers[~is_left_out]), powers)
    loudest = uniform_filter1d(powers, STEPS_A_SECOND).max()
    threshold, floor = loudest * 10 ** (_PAUSE_DB / 10), np.quantile(powers, 0.3)
    if floor < 10 ** (HISS_DBFS / 10) and loudest > floor * 10 ** (_OVER_HISS_DB / 10):
        threshold = max(threshold, 4 * floor)
    loud = np.flatnonzero((maximum_filter1d(powers, 3) >= threshold) & ~is_left_out)
    gap = _PAUSE_SECONDS * STEPS_A_SECOND
    breaks = np.flatnonzero((np.diff(loud) > gap) | (np.diff(np.cumsum(is_left_out)[loud]) > 0))
    starts, stops = loud[np.r_[0, breaks + 1]], loud[np.r_[breaks, -1]] + 1
    starts[0] *= starts[0] > gap or is_left_out[: starts[0]].any()
    if len(powers) - stops[-1] <= gap and not is_left_out[stops[-1] :].any():
        stops[-1] = len(powers)
    if is_left_out.any():  # it may leave a scrap beside it
        is_long = stops - starts >= min(STEPS_A_SECOND, (stops - starts).max())
        starts, stops = starts[is_long], stops[is_long]
    spans = (np.c_[starts, stops] / STEPS_A_SECOND).tolist()
    if (stops - starts).sum() <= _MOST_SECONDS * STEPS_A_SECOND:
        return [(start, stop) for start, stop in spans]
    edges = (
        np.linspace(start, stop, math.ceil((stop - start) / _LONGEST_SECONDS) + 1) for start, stop in spans
    )
    pieces = np.concatenate([np.c_[each[:-1], each[1:]] for each in edges])
    count = min(int(_MOST_SECONDS / np.diff(pieces).mean()), len(pieces))
    chosen = pieces[np.linspace(0, len(pieces) - 1, count).round().astype(int)]
    return [(start, stop) for start, stop in chosen.tolist()]
