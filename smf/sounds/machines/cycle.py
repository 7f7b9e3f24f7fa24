"""Finds a cycle in a texture, follows it as it wanders, and measures the level of each band by its phase.

Powers are (frames, BANDS), as `band_powers` gives them. Marks are the frames at which cycles begin.
"""

from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d, maximum_filter1d, uniform_filter1d
from scipy.optimize import nnls
from scipy.signal import fftconvolve, find_peaks

from smf.engine.bank import triangles
from smf.engine.model_file import ROWS
from smf.sounds.band_signals import FRAME_RATE

DEPTH_DB = 75  # under a band's peak, to which a cycle is followed

_SHORTEST, _LONGEST = 18, 4200  # frames
_BURST = 120  # frames, which the pulses within a chirp do not outlast
_LEAST_CYCLES = 4
_RANGE_DB = 45  # a band that is further under the strongest is not heard
_LEAST_REPETITION = 0.06  # of the variance, and as much again for each second of the cycle
_CHANCE, _LUCKY_CYCLES = 3.6, 1.2  # deviations that chance may give; and whole cycles that may match by luck
_BEATING = 0.14  # which tones alone may give
_LEAST_EVENNESS = 0.3
_AS_GOOD = 0.94  # of the best repetition, for a shorter cycle to be taken
_LEEWAY = 0.35  # of a cycle's length, in logs
_STIFFNESSES = (
    1200,
    120,
    12,
)  # against a change of length. The first that finds nearly as good a match is taken
_NEARLY = 0.9
_MOST_SLACK = 3  # times its share


def find_period(powers: list[np.ndarray], has_tones: bool = False) -> float:
    """In frames, or 0. It must show in both halves of the sound, and again at two or three times the lag."""
    changes = [_changes(power) for power in powers]
    longest = min(_LONGEST, int(max(map(len, changes)) / _LEAST_CYCLES))
    if longest < 2 * _SHORTEST:
        return 0
    pieces = [part for change in changes for part in np.array_split(change, 2) if len(part) > 1.5 * longest]
    halves = [_repetition(pieces[half::2], longest) for half in (0, 1)]
    further, chance, evenness = _repetition(changes, round(3.4 * longest) + _BURST)
    whole = further[:longest]
    lags = np.geomspace(_SHORTEST, longest - 1, 2000).round().astype(int)
    near = np.min(
        [maximum_filter1d(half[lags], round(400 / np.log(longest / _SHORTEST))) for half, *_ in halves], 0
    )
    in_both = np.interp(np.arange(longest), lags, near, left=0)
    seconds, total = np.arange(longest) / FRAME_RATE, sum(map(len, changes)) / FRAME_RATE
    least = np.maximum(_LEAST_REPETITION * (1 + seconds), _LUCKY_CYCLES * seconds / total).clip(
        _CHANCE * chance
    )
    peaks = find_peaks(whole, least.clip(_BEATING * has_tones))[0]
    peaks = peaks[(in_both[peaks] > whole[peaks] / 2) & (whole[peaks] >= maximum_filter1d(whole, 9)[peaks])]
    later = np.maximum(1.7 * peaks, _BURST).round().astype(int)
    again = np.array(
        [further[start : start + round(1.6 * peak)].max() for start, peak in zip(later, peaks, strict=True)]
    )
    peaks = peaks[again > np.maximum(whole[peaks] / 4, _CHANCE * chance / 2)]
    # Events at random also repeat by chance. In a true cycle, each of them keeps the next one away.
    peaks = peaks[(whole[peaks] > 2 * _CHANCE * chance) | (evenness[peaks // 2] > _LEAST_EVENNESS)]
    if not len(peaks):
        return 0
    sure = whole[peaks] * (1 - 2 * seconds[peaks] / total)
    first = peaks[np.argmax(sure >= _AS_GOOD * sure.max())]
    around = peaks[np.abs(np.log(peaks / first)) < 0.1]
    return float(around[whole[around].argmax()])


def repetition_at(power: np.ndarray, period: float) -> float:
    """The share of its level's variance that comes round again, at about that period."""
    return float(_repetition([_changes(power)], round(1.2 * period))[0][round(period / 1.2) :].max())


def track(powers: list[np.ndarray], period: float) -> list[np.ndarray]:
    """The marks of each, by dynamic programming (Ellis, 2007) against the mean cycle. They lie just before
    its strongest rise."""
    changes, length = [_changes(power) for power in powers], round(period)
    longest = max(changes, key=len)
    starts = np.linspace(0, len(longest) - length, 7).astype(int)
    tried = [longest[start : start + length] for start in starts]
    template = max(
        tried,
        key=lambda cycle: np.quantile(_likeness(longest, cycle), 1 - 0.5 / length) / np.linalg.norm(cycle),
    )
    for _ in range(3):
        marks = [_marks(_likeness(change, template), period) for change in changes]
        cycles = np.concatenate(
            [_by_phase(change, own, length) for change, own in zip(changes, marks, strict=True)]
        )
        if not len(cycles):
            return marks
        level = gaussian_filter1d(cycles.mean((0, 2)), length / 60, mode="wrap")
        start = (np.argmax(np.roll(level, -max(1, length // 16)) - level) - length // 16) % length
        template = np.roll(cycles.mean(0), -start, 0)
    return [_marks(_likeness(change, template), period) for change in changes]


def wander_of(marks: list[np.ndarray]) -> tuple[float, float]:
    """The deviation of a cycle's log length, and its correlation with the one before. They are fitted to how
    far runs of cycles differ in length, to which an error in the marks adds only a constant."""
    lengths = np.concatenate([np.diff(own) for own in marks])
    runs = np.arange(1, 1 + min(len(lengths) // 4, max(4, round(2 * FRAME_RATE / lengths.mean()))))
    runs = runs[runs < max(map(len, marks)) - 2]
    if len(runs) < 3:
        return float(lengths.std() / lengths.mean()), 0
    spreads = np.array([np.concatenate([own[run:] - own[:-run] for own in marks]).var() for run in runs])
    spreads, fits = spreads / lengths.mean() ** 2 + 1e-12, []
    for memory in 0, 0.5, 0.8, 0.9, 0.97:
        expected = [run + 2 * (run - np.arange(1, run)) @ memory ** np.arange(1, run) for run in runs]
        (variance, _), error = nnls(
            np.c_[expected, np.ones(len(runs))] / spreads[:, None], np.ones(len(runs))
        )
        fits.append((error, float(np.sqrt(variance)), memory))
    return min(fits)[1:]


def mean_cycle(powers: list[np.ndarray], marks: list[np.ndarray]) -> np.ndarray:
    """(frames, BANDS) in dB, with a mean power of 1 in each band. What the odd and the even cycles do not
    share is chance, and is left out, or it would come round again as a rhythm."""
    length = round(np.concatenate([np.diff(own) for own in marks]).mean())
    cycles = np.concatenate([_by_phase(power, own, length) for power, own in zip(powers, marks, strict=True)])
    floor = cycles.mean(0).max(0) * 10 ** (-DEPTH_DB / 10) + 1e-30
    whole, even, odd = (
        fft.rfft(10 * np.log10(part.mean(0) + floor), axis=0)[1:]
        for part in (cycles, cycles[::2], cycles[1::2])
    )
    chance, both = (gaussian_filter(np.square(np.abs(part)), (3, 1)) for part in ((even - odd) / 2, whole))
    levels = fft.irfft(
        np.pad(whole * np.clip(1 - chance / (both + 1e-12), 0, 1), ((1, 0), (0, 0))), length, axis=0
    )
    return levels - 10 * np.log10(np.mean(10 ** (levels / 10), axis=0))


def levels_along(cycle: np.ndarray, marks: np.ndarray, frames: int) -> np.ndarray:
    """(frames, BANDS). Before the first mark and after the last, it goes on at the same rate."""
    ends = np.r_[marks[0] - 9 * len(cycle), marks, marks[-1] + 9 * len(cycle)]
    phases = np.interp(np.arange(frames), ends, np.r_[-9, : len(marks), len(marks) + 8]) % 1
    return cycle[(phases * len(cycle)).round().astype(int) % len(cycle)]


def as_rows(cycle: np.ndarray) -> dict[str, np.ndarray]:
    """A pattern's times, levels and slack. Rows go wherever straight lines between the others are worst."""
    times = np.linspace(0, 1, max(len(cycle), 2 * ROWS) + 1)
    levels = np.transpose(
        [np.interp(times, np.arange(len(cycle)) / len(cycle), band, period=1) for band in cycle.T]
    )
    heard, rows = 10 ** (levels / 60), [0, len(times) - 1]
    while len(rows) < ROWS:
        errors = np.square(
            heard - np.transpose([np.interp(times, times[rows], band[rows]) for band in heard.T])
        ).sum(1)
        errors[rows] = -1
        rows = sorted([*rows, int(errors.argmax())])
    quiet = 1 / heard.mean(1) ** 3
    for _ in range(8):
        quiet = np.minimum(quiet / quiet.mean(), _MOST_SLACK)
    slack = np.r_[0, np.cumsum(quiet[1:])] / quiet[1:].sum()
    return {"times": times[rows], "levels": levels[rows], "slack": slack[rows]}


def _changes(power: np.ndarray) -> np.ndarray:
    """(frames, bands): how each pair of bands' loudness differs from its usual."""
    pairs = (power * triangles(4097).sum(0)).reshape(len(power), -1, 2).sum(2)
    floor = pairs.mean(0).max() * 10 ** (-_RANGE_DB / 10) + 1e-30
    loudness = (uniform_filter1d(pairs, 4, axis=0).clip(0) + floor + pairs.mean(0) / 300) ** 0.2
    usual = uniform_filter1d(loudness, _LONGEST, axis=0)
    return ((loudness - usual) / np.sqrt(usual.mean(0) * usual.mean())).astype(np.float32)


def _repetition(changes: list[np.ndarray], longest: int) -> tuple[np.ndarray, float, np.ndarray]:
    """By lag, how far the autocorrelation has risen again from its least so far; and its deviation by chance,
    after Bartlett."""
    sums, counts = np.zeros(longest), np.zeros(longest)
    for change in changes:
        spectra = fft.rfft(change, fft.next_fast_len(len(change) + longest, real=True), axis=0)
        sums += fft.irfft(np.square(np.abs(spectra)).sum(1))[:longest]
        counts += np.maximum(len(change) - np.arange(longest), 0)
    alike = sums / np.maximum(counts, 1) / (sums[0] / max(counts[0], 1) + 1e-20)
    least = np.minimum.accumulate(alike.clip(0))
    together = sum(np.dot(change.T, change) for change in changes) + np.float64(1e-20)
    shared = np.square(together).sum() / np.trace(together) ** 2  # 1 if all bands move as one
    chance = float(np.sqrt(2 * shared * np.square(least).sum() / max(counts[0], 1)))
    return (alike - least).clip(0), chance, 1 - np.cumsum(alike) / (np.cumsum(least) + 1e-20)


def _likeness(change: np.ndarray, template: np.ndarray) -> np.ndarray:
    """By the frame at which the template starts."""
    sums = fftconvolve(change, (template - template.mean(0))[::-1], axes=0).sum(1)[len(template) - 1 :]
    return sums / (sums.std() + 1e-20)


def _marks(likeness: np.ndarray, period: float) -> np.ndarray:
    chains = [_chain(likeness, period, stiffness) for stiffness in _STIFFNESSES]
    matches = np.array([likeness[chain].mean() for chain in chains])
    return chains[np.argmax(matches >= _NEARLY * matches[-1])].astype(float)


def _chain(likeness: np.ndarray, period: float, stiffness: float) -> np.ndarray:
    frames = np.union1d(
        find_peaks(likeness, distance=max(1, period / 24))[0],
        np.arange(0, len(likeness), max(2, int(period / 5))),
    )
    totals, before = likeness[frames].astype(float), np.full(len(frames), -1)
    firsts, lasts = (np.searchsorted(frames, frames - period * np.exp(way * _LEEWAY)) for way in (1, -1))
    for at, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        if last > first:
            ways = totals[first:last] - stiffness * np.square(
                np.log((frames[at] - frames[first:last]) / period)
            )
            if ways.max() > 0 or frames[at] > period:
                before[at] = first + ways.argmax()
                totals[at] += ways.max()
    chain = [int(np.where(frames >= len(likeness) - 1.2 * period, totals, -np.inf).argmax())]
    while before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return frames[chain[::-1]]


def _by_phase(values: np.ndarray, marks: np.ndarray, length: int) -> np.ndarray:
    """(cycles, length, bands) of the cycles that lie wholly inside."""
    spans = [(start, end) for start, end in pairwise(marks) if start >= 0 and end < len(values)]
    frames = [np.linspace(start, end, length, endpoint=False).round() for start, end in spans]
    return values[np.reshape(frames, (-1, length)).astype(int)]
