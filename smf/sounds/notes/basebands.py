"""A whole note's spectrum, from which any partial or band can be had as an envelope. Filtering it all at once
keeps the attack as sharp as each band allows."""

import numpy as np
from scipy import fft

from smf.audio.framing import WIDE
from smf.engine.bank import BANDS, SUBSONIC_HZ, band_position
from smf.sounds.notes.shape import RATE

HOP = WIDE.rate // RATE
_LEAD, _TAIL = 64, 200  # milliseconds of silence, so that neither end wraps round to the other


class Basebands:
    def __init__(self, audio: np.ndarray) -> None:
        """Of (channels, samples) at the wide rate."""
        self.milliseconds = audio.shape[1] // HOP
        self.size = fft.next_fast_len(_LEAD + self.milliseconds + _TAIL)
        self.spectrum = fft.rfft(np.pad(audio, ((0, 0), (_LEAD * HOP, 0))), self.size * HOP)
        self.hertz = fft.rfftfreq(self.size * HOP, 1 / WIDE.rate).astype(np.float32)
        self.offsets = fft.fftfreq(self.size, 1 / RATE).astype(np.float32)  # in hertz, within one baseband
        self._steps = np.rint(self.offsets * self.size / RATE).astype(int)
        self._ages = np.arange(self.milliseconds) / RATE

    def around(self, hertz: float, window: np.ndarray | float = 1) -> np.ndarray:
        """(channels, milliseconds): the complex amplitude at a frequency, under a window over `offsets`."""
        bins, is_real, turns = self._at(hertz)
        return (
            fft.ifft(self.spectrum[:, bins] * (is_real * window))[:, _LEAD:][:, : len(turns)] * turns.conj()
        )

    def remove(self, hertz: float, amplitudes: np.ndarray) -> None:
        """The inverse of `around`."""
        bins, is_real, turns = self._at(hertz)
        part = fft.fft(np.pad(amplitudes * turns, ((0, 0), (_LEAD, 0))), self.size)
        self.spectrum[:, bins[is_real > 0]] -= part[:, is_real > 0] * np.float32(HOP / 2)

    def bands(self, kept: np.ndarray | float = 1) -> tuple[np.ndarray, np.ndarray]:
        """The (BANDS, milliseconds) power of those shares of the spectrum's bins, and the hertz in each
        band."""
        places, shares = band_position(self.hertz), kept * (self.hertz > SUBSONIC_HZ)
        power, widths = np.zeros((BANDS, self.milliseconds), np.float32), np.zeros(BANDS)
        for band in range(BANDS):
            bins = slice(*np.searchsorted(places, (band - 1, band + 1)))
            weights = ((1 - np.abs(places[bins] - band)) * shares[bins]).astype(np.float32)
            fineness = len(weights) // self.size + 1
            part = fft.ifft(self.spectrum[:, bins] * np.sqrt(weights), self.size * fineness) * (
                fineness / HOP
            )
            means = np.square(np.abs(part)).mean(0).reshape(self.size, -1).mean(1)
            power[band], widths[band] = (
                2 * means[_LEAD:][: self.milliseconds],
                weights.sum() * RATE / self.size,
            )
        return power, widths

    def _at(self, hertz: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A baseband's bins and their gains, and how a sine of that frequency turns in it."""
        middle = round(hertz * self.size / RATE)
        bins, apart = middle + self._steps, hertz - middle * RATE / self.size
        angles = (2 * np.pi * (apart * self._ages - middle * _LEAD / self.size % 1)).astype(np.float32)
        is_real = (bins > 0) & (bins < len(self.hertz))
        return bins * is_real, is_real * np.float32(2 / HOP), np.cos(angles) + 1j * np.sin(angles)
