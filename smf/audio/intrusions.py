"""What a recording is learned without: long pauses, and a line-up tone or a knock that hides the rest."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

_LOBE = np.arange(-2, 3)  # the bins over which Hann's window spreads a sine
_PURE_SHARE = 0.7
_LOWEST_TONE_HZ = 150  # under it lies hum
_LINE_UP_HZ = 995, 1005  # between B5 and C6, so no instrument in tune holds it
_LEAST_TONE_STEPS = 3
_FLAT_DB, _FLAT_HZ = 1.0, 2.0
_STANDS_OUT_DB = 15  # a moment over the bed, and the loudest moment over anything that is not one
_FEW = 2  # as at the head and the tail of a take. More are what was recorded, unless they are rare
_MOST_SHARE, _RARE_SHARE = 0.1, 0.03
# A single note or hit has a few seconds of room around it too. So the quieter a bed, the longer it must last.
_BED_SECONDS, _FAINT_BED_SECONDS, _LINE_UP_BED_SECONDS = 8, 20, 5
_FAINTEST_DBFS = -75

STEPS_A_SECOND = 10

_MOST_SECONDS = 300  # of one recording's excerpts, which bounds the memory and time that analysing it takes
_LONGEST_SECONDS = 20  # of an excerpt, where there is too much to use it all
_PAUSE_SECONDS = 5  # a shorter gap, as between drips or waves, is part of the sound
_PAUSE_DB = -30  # under the loudest second
HISS_DBFS, _OVER_HISS_DB = -55, 12  # a floor this low, with sounds this far over it, is the recorder's own

Span = tuple[float, float]  # from and to, in seconds


@dataclass(frozen=True)
class Intrusion:
    start: float  # in seconds
    stop: float
    hertz: float = 0  # of a test tone. Anything else may be a note

    @property
    def remark(self) -> str:
        what = f"{round(self.hertz, -1):.0f} Hz test tone" if self.hertz else "loud moment"
        advice = "" if self.hertz else ", as it would hide the rest (trim the file to it, to learn it)"
        return f"the {what} from {self.start:.1f} to {self.stop:.1f} s is left out{advice}"


def measure(steps: np.ndarray) -> np.ndarray:
    """From (channels, steps, samples) to (channels, steps, 3): the power, and the power and hertz of the
    strongest sine."""
    window = np.hanning(steps.shape[2]).astype(np.float32)
    centred = steps - steps.mean(2, keepdims=True)
    spectra = np.square(np.abs(fft.rfft(centred * window)) / np.float32(steps.shape[2]))
    bins = spectra.argmax(2)[..., None].clip(2, spectra.shape[2] - 3) + _LOBE
    lobe = np.take_along_axis(spectra, bins, 2).astype(float) + 1e-30
    hertz = STEPS_A_SECOND * (lobe * bins).sum(2) / lobe.sum(2)
    return np.stack([np.square(centred).mean(2), 2 * lobe.sum(2) / np.square(window).mean(), hertz], axis=2)


def find_intrusions(measured: np.ndarray) -> list[Intrusion]:
    """From (steps, 3), as `measure` gives them."""
    powers = measured[:, 0]
    tones = _tones(*measured.T)
    moments = _moments(powers, ~covered(tones, np.arange(len(powers)) / STEPS_A_SECOND))
    return sorted(tones + moments, key=lambda intrusion: intrusion.start)


def covered(intrusions: list[Intrusion], seconds: np.ndarray) -> np.ndarray:
    """Which of some times lie in an intrusion."""
    inside = np.zeros(len(seconds), bool)
    for intrusion in intrusions:
        inside |= (seconds >= intrusion.start) & (seconds < intrusion.stop)
    return inside


def _tones(powers: np.ndarray, sines: np.ndarray, hertz: np.ndarray) -> list[Intrusion]:
    """Sines that are switched on, hold still and are switched off, as no player's note does."""
    levels, is_tone = 10 * np.log10(sines + 1e-30), np.zeros(len(powers), bool)
    is_pure = (sines > _PURE_SHARE * powers) & (hertz > _LOWEST_TONE_HZ)
    is_still = (np.abs(np.diff(levels)) < _FLAT_DB / 2) & (np.abs(np.diff(hertz)) < _FLAT_HZ)
    for start, last in _runs(is_pure[:-1] & is_pure[1:] & is_still):
        own = slice(start, last + 1)
        around = [step for step in (start - 2, last + 2) if 0 <= step < len(powers)]
        lingers = (np.abs(hertz[around] - hertz[start]) < STEPS_A_SECOND) & (
            levels[around] > levels[start] - 15
        )
        is_flat = np.ptp(levels[own]) < _FLAT_DB and np.ptp(hertz[own]) < _FLAT_HZ
        is_tone[own] = last + 1 - start >= _LEAST_TONE_STEPS and is_flat and not lingers.any()
    runs, rest = _runs(is_tone, STEPS_A_SECOND), powers[~is_tone]
    if len(runs) > _FEW or 4 * len(rest) < is_tone.sum():
        return []
    found = []
    for start, stop in runs:
        if _LINE_UP_HZ[0] < hertz[start] < _LINE_UP_HZ[1]:
            intrudes = _lasts(rest, _FAINTEST_DBFS, _LINE_UP_BED_SECONDS)
        else:
            intrudes = _is_bed(rest) and powers[start] > 4 * np.quantile(rest, 0.9)
        found += [_padded(start, stop, len(powers), float(hertz[start]))] * bool(intrudes)
    return found


def _moments(powers: np.ndarray, is_free: np.ndarray) -> list[Intrusion]:
    """Each lasts until it has died away into the bed."""
    bed = np.median(powers[is_free])
    powers, ratio = np.where(is_free, powers, bed), 10 ** (_STANDS_OUT_DB / 10)
    least = max(bed * ratio, powers.max() / ratio)
    raised = _runs(powers > 3 * bed, STEPS_A_SECOND // 2)
    runs = [(start, stop) for start, stop in raised if powers[start:stop].max() > least]
    inside = np.zeros(len(powers), bool)
    for start, stop in runs:
        inside[start:stop] = True
    rest = powers[is_free & ~inside]
    if not runs or not _is_bed(rest):
        return []
    is_heard = bed > 10 ** (HISS_DBFS / 10)
    most_share = _MOST_SHARE if len(runs) <= _FEW else _RARE_SHARE * is_heard
    hides = powers[inside].sum() > rest.sum() or not is_heard
    first, _, last = map(np.median, np.array_split(rest, 3))
    if (
        inside.mean() > most_share or not hides or first > 4 * last
    ):  # a bed that falls is the sound's own tail
        return []
    return [_padded(start, stop, len(powers)) for start, stop in runs]


def _is_bed(powers: np.ndarray) -> bool:
    return _lasts(powers, HISS_DBFS, _BED_SECONDS) or _lasts(powers, _FAINTEST_DBFS, _FAINT_BED_SECONDS)


def _lasts(powers: np.ndarray, dbfs: float, seconds: float) -> bool:
    return int(np.count_nonzero(powers > 10 ** (dbfs / 10))) >= seconds * STEPS_A_SECOND


def _runs(is_in: np.ndarray, gap: int = 0) -> list[tuple[int, int]]:
    """The start and stop of each run of true values, over gaps of up to `gap`."""
    steps = np.flatnonzero(is_in)
    breaks = np.flatnonzero(np.diff(steps) > gap + 1)
    starts, lasts = np.r_[steps[:1], steps[breaks + 1]], np.r_[steps[breaks], steps[-1:]]
    return list(zip(starts.tolist(), (lasts + 1).tolist(), strict=True))


def _padded(start: int, stop: int, steps: int, hertz: float = 0) -> Intrusion:
    """With the steps that it only partly fills."""
    return Intrusion(max(start - 2, 0) / STEPS_A_SECOND, min(stop + 2, steps) / STEPS_A_SECOND, hertz)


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
    pieces = np.concatenate([np.c_[cuts[:-1], cuts[1:]] for cuts in edges])
    count = min(int(_MOST_SECONDS / np.diff(pieces).mean()), len(pieces))
    chosen = pieces[np.linspace(0, len(pieces) - 1, count).round().astype(int)]
    return [(start, stop) for start, stop in chosen.tolist()]
