"""The sound between textures: a resonance glides and a rate thickens, where a crossfade would play both ends.

Each texture is moved in frequency to meet the others, and the sparser are summed with themselves until they
are as dense as the sound between. Textures that are not alike are only mixed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from smf.audio.framing import NARROW
from smf.engine.bank import BANDS, band_hertz, triangles_at
from smf.sounds.clips import Clips, spread
from smf.sounds.textures.contour import RATES_HZ, Contour

_STEPS = 24  # in an octave
_HERTZ = 25 * 2 ** (np.arange(9.7 * _STEPS) / _STEPS)
_MOST_OCTAVES = 3
_TREND_OCTAVES = 1.5  # what is broader is a spectrum's tilt, which no glide explains
_ALIKE = 0.8, 0.9  # correlations of two spectra's peaks, from which they glide, and at which they do in full
_MOST_COPIES = 24
_YIELDING = 4  # the power of its excess of events by which a denser texture gives way to the sparser
_LEAST_DEPTH_DB = 0.1
_HEARD_CLIPS = 32


@dataclass(frozen=True)
class _Traits:
    levels: np.ndarray  # the long-term spectrum at _HERTZ, in dB
    peaks: np.ndarray  # the same without its trend
    sparseness: float  # the log of the carrier's excess kurtosis, which is inverse to its rate of events
    bed: float  # the log of the carrier's amplitude between events


class Morph:
    """Weights are (n, textures), and each row sums to 1."""

    def __init__(self, carriers: Sequence[Clips], contours: Sequence[np.ndarray] | np.ndarray) -> None:
        """Each texture has the clips of its carrier, and a packed contour."""
        self._carriers, self._contours = carriers, contours
        self._measured: dict[int, _Traits] = {}
        self._pairs: dict[tuple[int, int], tuple[float, np.ndarray]] = {}

    def contours(self, weights: np.ndarray) -> np.ndarray:
        """(n, values), packed."""
        return np.stack([self._contour(row).pack() for row in weights])

    def carriers(self, weights: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
        """(n, length). Of textures that are alike, one stands for all in each row: a mix of two would have
        twice the events, at half the power."""
        mixes = np.zeros((len(weights), length), np.float32)
        for mix, row in zip(mixes, weights, strict=True):
            used, likeness, moves = self._meet(row)
            shares = row[used] * np.exp(_YIELDING * np.minimum(moves[:, 1], 0))
            chosen = random.choice(len(used), p=shares / shares.sum())
            shares *= (1 - likeness[chosen]) / shares.sum()
            shares[chosen] = 1 - shares.sum()
            for texture, move, share in zip(used, moves, shares, strict=True):
                if share > 1e-3:
                    mix += np.sqrt(share) * _moved(self._carriers[texture], move, length, random)
        return mixes

    def glides(self, first: int, second: int) -> bool:
        """Whether the way between two textures is more of a glide than a mix."""
        return _gap(self._traits(first), self._traits(second))[0] > 0.5

    def _traits(self, texture: int) -> _Traits:
        if texture not in self._measured:
            self._measured[texture] = _measure(self._carriers[texture], self._contours[texture])
        return self._measured[texture]

    def _meet(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The textures that have any weight; and their likenesses and moves, as in `_gap`."""
        used = np.flatnonzero(weights > 1e-6)
        likeness, gaps = np.eye(len(used)), np.zeros((len(used), len(used), 3))
        for (row, first), (column, second) in combinations(enumerate(used.tolist()), 2):
            if (first, second) not in self._pairs:
                self._pairs[first, second] = _gap(self._traits(first), self._traits(second))
            alike, gap = self._pairs[first, second]
            likeness[row, column] = likeness[column, row] = alike
            gaps[row, column], gaps[column, row] = alike * gap, -alike * gap
        return used, likeness, weights[used] @ gaps / weights[used].sum()

    def _contour(self, weights: np.ndarray) -> Contour:
        used, _, moves = self._meet(weights := weights / weights.sum())
        moved, centres = [], band_hertz()
        for texture, rise in zip(used, moves[:, 0], strict=True):
            own, levels = Contour.unpack(self._contours[texture]), self._traits(texture).levels
            bands = triangles_at(centres / 2**rise).T
            change = _by_band(_risen(levels, rise)) - _by_band(levels)
            colour = own.colour + change - change.mean()
            moved.append(Contour(colour, own.skew @ bands, own.width @ bands, own.top, own.motion @ bands))
        mean = Contour.unpack(weights[used] @ np.stack([contour.pack() for contour in moved]))
        # A swell deepens by equal ratios, as it is heard to.
        depths = np.log([_depths(contour) + _LEAST_DEPTH_DB for contour in (*moved, mean)])
        gains = np.exp(np.tensordot(np.r_[weights[used], -1], depths, 1))
        return replace(mean, motion=(mean.motion.reshape(len(gains), -1, BANDS) * gains).reshape(-1, BANDS))


def _moved(clips: Clips, move: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
    needed, (copies, gain) = round(length * 2 ** move[0]), np.exp(move[1:])
    needed = needed if needed == length else fft.next_fast_len(round(0.99 * needed))
    powers = np.minimum(np.arange(np.clip(copies, 1, _MOST_COPIES), 0, -1), 1)
    gains = gain * np.sqrt(powers / powers.sum()) * random.choice([-1, 1], len(powers))
    audio = gains.astype(np.float32) @ np.stack([_crop(clips, needed, random) for _ in powers])
    return audio if needed == length else _stretched(audio, length, random)


def _crop(clips: Clips, length: int, random: np.random.Generator) -> np.ndarray:
    """Clips are flat noise, so a join is not heard."""
    count = -(-length // NARROW.clip_samples)
    start = random.integers(count * NARROW.clip_samples - length + 1)
    chosen = [clips[row] for row in random.integers(len(clips), size=count)]
    return (np.concatenate(chosen) if count > 1 else chosen[0])[start : start + length]


def _stretched(audio: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
    """Resampled, with as much power a hertz. What a fall leaves empty at the top is filled with noise: a bed,
    and the events just under it, which go on fading with frequency as they were."""
    spectrum = fft.rfft(audio, norm="ortho")[:-1]
    if len(audio) < length:
        known, quarters = len(spectrum), np.array_split(spectrum, 4)[2:]
        powers = np.square([np.abs(fft.ifft(part, length)) * length / len(part) ** 0.5 for part in quarters])
        beds = np.median(powers, 1, keepdims=True) / np.log(2)
        lower, upper = np.maximum(powers - 2 * beds, 0)
        slope = np.clip(np.log((upper.sum() + 1e-9) / (lower.sum() + 1e-9)) / np.log(7 / 5), -4, 0)
        noises = random.standard_normal((2, length), np.float32)
        bed, events = fft.rfft([noises[0] * beds[1] ** 0.5, noises[1] * upper**0.5], norm="ortho")[:, known:]
        falling = (np.arange(known, known + len(bed)) / (7 / 8 * known)) ** (slope / 2)
        spectrum = np.r_[spectrum, bed + events * falling]
    return fft.irfft(spectrum, length, norm="ortho")


def _measure(clips: Clips, contour: np.ndarray) -> _Traits:
    heard = np.stack(spread(list(clips), _HEARD_CLIPS))
    frames = heard.reshape(-1, 2048) * np.hanning(2048)
    fine = np.square(np.abs(fft.rfft(frames))).mean(0) + 1e-12
    fine[-32:] = fine[-64:-32].mean()  # which stands for all that is higher
    # The contour has the level of each band, and the carrier what is finer.
    carrier = gaussian_filter1d(np.interp(_HERTZ, np.linspace(0, NARROW.rate / 2, len(fine)), fine), 1)
    detail = 10 * np.log10(carrier)
    levels = detail + triangles_at(_HERTZ) @ (Contour.unpack(contour).colour - _by_band(detail))
    audible = np.maximum(levels, np.max(levels + 10 * np.log10(_HERTZ)) - 50 - 10 * np.log10(_HERTZ))
    padded = np.pad(audible, len(audible) - 1, "reflect", reflect_type="odd")
    trend = gaussian_filter1d(padded, _TREND_OCTAVES * _STEPS)[len(audible) - 1 :][: len(audible)]
    # Every octave counts alike, so that a texture is as sparse wherever it lies.
    gains = 10 ** ((audible - trend - detail) / 20) / np.sqrt(_HERTZ)
    gains = np.interp(fft.rfftfreq(heard.shape[1], 1 / NARROW.rate), _HERTZ, gains, left=0)
    squares = np.square(fft.irfft(fft.rfft(heard) * gains))
    excess = max(0.0, np.square(squares).mean() / (squares.mean() ** 2 + 1e-30) - 3)
    return _Traits(levels, audible - trend, np.log(excess + 1), np.log(np.median(np.abs(heard)) + 1e-9))


def _gap(first: _Traits, second: _Traits) -> tuple[float, np.ndarray]:
    """How alike they are, from 0 to 1; and the move from the first to the second: octaves up, and the logs of
    how much denser it gets, and how much louder its bed."""
    shifts = np.arange(-_MOST_OCTAVES * _STEPS, _MOST_OCTAVES * _STEPS + 1)
    matches = np.correlate(second.peaks, first.peaks, "full")[shifts + len(_HERTZ) - 1]
    matches /= np.linalg.norm(first.peaks) * np.linalg.norm(second.peaks) + 1e-9
    gap = shifts[matches.argmax()] / _STEPS, first.sparseness - second.sparseness, second.bed - first.bed
    return float(np.interp(matches.max(), _ALIKE, (0, 1))), np.array(gap)


def _risen(levels: np.ndarray, octaves: float) -> np.ndarray:
    """Past its ends, a spectrum goes on as it was going."""
    margin = _MOST_OCTAVES * _STEPS
    padded = np.pad(levels, margin, "reflect", reflect_type="odd")
    return np.interp(np.arange(len(levels)) + margin - octaves * _STEPS, np.arange(len(padded)), padded)


def _by_band(levels: np.ndarray) -> np.ndarray:
    """(BANDS,) mean power a hertz, in dB."""
    weights = triangles_at(_HERTZ) * _HERTZ[:, None]
    return 10 * np.log10(10 ** (levels / 10) @ weights / weights.sum(0))


def _depths(contour: Contour) -> np.ndarray:
    """(rates, 1, BANDS) in dB."""
    return np.linalg.norm(contour.motion.reshape(len(RATES_HZ), -1, BANDS), axis=1, keepdims=True)
