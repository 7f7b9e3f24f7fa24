"""The same transform and phase gradients as our own, computed by LTFAT's Python port.

LTFAT puts bins before frames, and centres a window on its first sample.
"""

import ltfatpy
import numpy as np

from smf.audio.stft import Gabor


class Ltfat:
    def __init__(self, ours: Gabor) -> None:
        self._hop, self._size, self._gamma = ours.hop, ours.size, ours.gamma
        self._window = np.fft.ifftshift(ours.window).astype(float)
        self._dual = ltfatpy.gabdual(self._window, self._hop, self._size)

    def inner_stft(self, audio: np.ndarray) -> np.ndarray:
        if audio.ndim > 1:
            return np.stack([self.inner_stft(each) for each in audio])
        hop, size = self._hop, self._size
        coefficients = ltfatpy.dgtreal(audio.astype(float), self._window, hop, size, pt="timeinv")[0]
        first, count = size // 2 // hop, (len(audio) - size) // hop + 1
        return coefficients.T[first : first + count].astype(np.complex64)

    def istft(self, spectrogram: np.ndarray) -> np.ndarray:
        return ltfatpy.idgtreal(
            spectrogram.T.astype(complex), self._dual, self._hop, self._size, pt="timeinv"
        )[0]

    def phase_gradients(self, log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (frames, bins), hop = log_magnitude.shape, self._hop
        # It wants negative frequencies too, and its floor is right only when the maximum is 1.
        half = np.exp(log_magnitude.T.astype(float) - log_magnitude.max())
        window = {"name": "gauss", "tfr": float(self._gamma / (frames * hop))}
        whole = np.concatenate([half, half[-2:0:-1]])
        frequency, delay = (
            each[:bins].T for each in ltfatpy.gabphasegrad("abs", whole, window, hop, difforder=2)
        )
        cycles_a_sample = frequency / (frames * hop) + np.arange(bins) / self._size
        return 2 * np.pi * hop * cycles_a_sample, -2 * np.pi * delay / self._size
