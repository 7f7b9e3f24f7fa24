"""Finds the modes that a sound's takes share: decaying sinusoids, which each take strikes in its own way.

It is a matching pursuit (Mallat and Zhang, 1993) over all takes at once. An error counts for more where the
sound is faint, in its zone of frequency and at its age, or the attack would decide every mode's decay.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from smf.audio.framing import WIDE
from smf.engine.bank import BANDS, SUBSONIC_HZ, band_position
from smf.engine.model_file import PARTIALS

_ONSETS = np.array([0, 2, 5, 10, 20, 35, 55, 85, 125, 180, 250]) / 1000
_LIVES = np.geomspace(0.003, 1.536, 10)  # seconds in which an amplitude falls to 1/e
_SPAN = 7  # lives, after which a mode is taken to have ended
_RISE = 0.5  # of its onset, which a mode takes to open, as in c/strikes.c. The least is a millisecond
_WEIGHTING, _RANGE_DB = 0.65, 55  # the power of the sound's level that an error is divided by, down to so far
_BASS_HZ = 230  # above which the ear's bands widen, so that one mode does less
_MOST_SWEEPS = 20
_ZONES = 8
_A_SWEEP = 16
_HIGHEST_HZ = 16_000
_REFINEMENTS = 1, 0.4, 0.15


class Mode(NamedTuple):
    hertz: float
    life: float
    onset: float


def find_modes(takes: np.ndarray, energies: np.ndarray) -> tuple[list[Mode], np.ndarray]:
    """Also their (takes, modes) complex amplitudes, which are taken out of the (takes, samples), in place.

    Each take counts inversely to its energy. The longest modes come first, so that the engine can pass over
    those that have ended.
    """
    pursuit, found, tried = _Pursuit(takes, energies), list[tuple[Mode, np.ndarray]](), set[Mode]()
    for _ in range(_MOST_SWEEPS):
        for guess in pursuit.sweep(tried)[: PARTIALS - len(found)]:
            tried.add(guess)
            found.append((mode := pursuit.refined(guess), pursuit.take_out(mode)))
        if len(found) == PARTIALS:
            break
    found = [
        (mode, amplitude + pursuit.take_out(mode)) for mode, amplitude in found
    ]  # measured among the rest
    found += [(Mode(0, _LIVES[0], 0), np.zeros(len(takes)))] * (PARTIALS - len(found))
    modes, amplitudes = zip(*sorted(found, key=lambda pair: -pair[0].life), strict=True)
    return list(modes), np.transpose(amplitudes)


def _zones_at(hertz: np.ndarray) -> np.ndarray:
    """(points, _ZONES) weights that sum to 1."""
    places = band_position(hertz)[:, None] * (_ZONES - 1) / (BANDS - 1)
    return np.maximum(1 - np.abs(places - np.arange(_ZONES)), 0).astype(np.float32)


def waves_of(mode: Mode, length: int) -> tuple[slice, np.ndarray]:
    """The samples that it lasts, and its (2, samples) real and imaginary parts."""
    span, envelope = _envelope(mode.life, mode.onset, length)
    cycles = np.arange(span.start, span.stop) * (mode.hertz / WIDE.rate)
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return span, np.stack([np.cos(angles), -np.sin(angles)]) * envelope


def _envelope(life: float, onset: float, length: int) -> tuple[slice, np.ndarray]:
    start = min(round(onset * WIDE.rate), length - 2)
    ages = np.arange(min(length - start, round(_SPAN * life * WIDE.rate)), dtype=np.float32) / WIDE.rate
    opening = np.minimum(ages / float(max(0.001, _RISE * onset)), 1)
    return slice(start, start + len(ages)), opening**2 * (3 - 2 * opening) * np.exp(-ages / float(life))


class _Pursuit:
    def __init__(self, takes: np.ndarray, energies: np.ndarray) -> None:
        self._rest, self._length = takes, takes.shape[1]
        self._shares = 1 / (energies + 1e-20)
        self._size = fft.next_fast_len(self._length + 2048, real=True)
        self._filters = _zones_at(np.linspace(0, WIDE.rate / 2, self._size // 2 + 1)).T
        # Smoothed over spans that grow with age.
        starts = np.unique(np.square(np.linspace(0, 1, 24, endpoint=False)) * self._length // 1).astype(int)
        sizes = np.diff(starts, append=self._length)
        powers = np.array([np.add.reduceat(self._shares @ zone**2, starts) / sizes for zone in self._zones()])
        levels = gaussian_filter1d(np.log(powers + powers.max() * 10 ** (-_RANGE_DB / 10) + 1e-30), 1)
        ages = np.arange(self._length)
        self._weights = np.exp(
            [np.interp(ages, starts + sizes / 2, -_WEIGHTING * row) for row in levels - levels.max()],
            dtype=np.float32,
        )

    def take_out(self, mode: Mode) -> np.ndarray:
        span, waves, amounts, _ = self._fit(mode)
        self._rest[:, span] -= amounts @ waves
        return amounts @ [1, 1j]

    def refined(self, mode: Mode) -> Mode:
        best = self._fit(mode)[-1], mode
        for step, tunes in product(_REFINEMENTS, (False, True)):
            hertz, life, onset = best[1]
            for change in -step, step:
                retuned = max(SUBSONIC_HZ, hertz + change * 0.06 / min(life, self._length / WIDE.rate / 3))
                tried = Mode(retuned, life, onset) if tunes else Mode(hertz, life * 1.4**change, onset)
                if (gain := self._fit(tried)[-1]) > best[0]:
                    best = gain, tried
                    break
        return best[1]

    def sweep(self, tried: set[Mode]) -> list[Mode]:
        """The best modes on a grid, of which no two overlap in frequency."""
        weighted = np.zeros_like(self._rest)
        for zone, weights in zip(self._zones(), self._weights, strict=True):
            weighted += zone * weights
        found, seconds = [], self._length / WIDE.rate
        for life, onset in product(
            _LIVES[: max(1, np.sum(seconds > _LIVES))], _ONSETS[seconds / 2 > _ONSETS]
        ):
            if 0 < onset < life / 4:
                continue
            span, envelope = _envelope(life, onset, self._length)
            size = fft.next_fast_len(max(len(envelope) * (1 + (life < 0.1)), 512), real=True)
            hertz = np.arange(size * _HIGHEST_HZ // WIDE.rate) * (WIDE.rate / size)
            spectra = fft.rfft(weighted[:, span] * envelope, size)[:, : len(hertz)]
            norms = self._weights[:, span] @ np.square(envelope) + 1e-12
            norms = np.interp(band_position(hertz), np.linspace(0, BANDS - 1, _ZONES), norms)
            gains = (
                self._shares
                @ (spectra.real**2 + spectra.imag**2)
                / norms
                * (hertz >= 0.15 / life)
                / np.sqrt(hertz + _BASS_HZ)
            )
            peaks = np.flatnonzero((gains == maximum_filter1d(gains, 5)) & (hertz >= SUBSONIC_HZ))
            found += [
                (gains[at], Mode(hertz[at], life, onset))
                for at in peaks[np.argsort(-gains[peaks])[:_A_SWEEP]]
            ]
        found = sorted((pair for pair in found if pair[1] not in tried), reverse=True)
        chosen: list[Mode] = []
        for gain, mode in found:
            apart = (abs(mode.hertz - other.hertz) > 0.4 / mode.life + 0.4 / other.life for other in chosen)
            if len(chosen) < _A_SWEEP and gain >= found[0][0] / 6 and all(apart):
                chosen.append(mode)
        return chosen

    def _zones(self) -> Iterator[np.ndarray]:
        spectra = fft.rfft(self._rest, self._size)
        return (fft.irfft(spectra * gains, self._size)[:, : self._length] for gains in self._filters)

    def _fit(self, mode: Mode) -> tuple[slice, np.ndarray, np.ndarray, float]:
        """What `waves_of` gives; the (takes, 2) amounts of those waves; and the error that they would
        save."""
        span, waves = waves_of(mode, self._length)
        weighted = waves * (_zones_at(np.array([mode.hertz])) @ self._weights[:, span])
        products, overlap = self._rest[:, span] @ weighted.T, waves @ weighted.T
        amounts = products @ np.linalg.inv(
            overlap + np.eye(2, dtype=np.float32) * (0.01 * overlap.trace() + 1e-12)
        )
        return span, waves, amounts, float(self._shares @ (amounts * products).sum(1))
