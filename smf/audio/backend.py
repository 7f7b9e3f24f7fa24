"""The choice between our own transform and phase gradients, and the same computed by LTFAT."""

from typing import Protocol

import numpy as np

from smf.audio.framing import NARROW, Framing
from smf.audio.stft import Gabor, gaussian
from smf.errors import SmfError


class Backend(Protocol):
    """As `smf.audio.stft.Gabor` defines them."""

    def inner_stft(self, audio: np.ndarray) -> np.ndarray: ...

    def istft(self, spectrogram: np.ndarray) -> np.ndarray: ...

    def phase_gradients(self, log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


def get_backend(name: str, framing: Framing = NARROW) -> Backend:
    if name == "builtin":
        return gaussian(framing)
    try:
        return Ltfat(gaussian(framing))
    except ImportError as error:
        raise SmfError(
            "gan.transform=ltfat needs ltfatpy. Install CMake and the FFTW and LAPACK headers, then run "
            "pip install '.[ltfat]' in the checkout."
        ) from error


class Ltfat:
    """By LTFAT's Python port, which puts bins before frames and centres a window on its first sample."""

    def __init__(self, ours: Gabor) -> None:
        import ltfatpy

        self._ltfat = ltfatpy
        self._hop, self._size, self._gamma = ours.hop, ours.size, ours.gamma
        self._window = np.fft.ifftshift(ours.window).astype(float)
        self._dual = self._ltfat.gabdual(self._window, self._hop, self._size)

    def inner_stft(self, audio: np.ndarray) -> np.ndarray:
        if audio.ndim > 1:
            return np.stack([self.inner_stft(sound) for sound in audio])
        hop, size = self._hop, self._size
        coefficients = self._ltfat.dgtreal(audio.astype(float), self._window, hop, size, pt="timeinv")[0]
        first, count = size // 2 // hop, (len(audio) - size) // hop + 1
        return coefficients.T[first : first + count].astype(np.complex64)

    def istft(self, spectrogram: np.ndarray) -> np.ndarray:
        return self._ltfat.idgtreal(
            spectrogram.T.astype(complex), self._dual, self._hop, self._size, pt="timeinv"
        )[0]

    def phase_gradients(self, log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (frames, bins), hop = log_magnitude.shape, self._hop
        # It wants negative frequencies too, and its floor is right only when the maximum is 1.
        half = np.exp(log_magnitude.T.astype(float) - log_magnitude.max())
        window = {"name": "gauss", "tfr": float(self._gamma / (frames * hop))}
        whole = np.concatenate([half, half[-2:0:-1]])
        frequency, delay = self._ltfat.gabphasegrad("abs", whole, window, hop, difforder=2)
        cycles_a_sample = frequency[:bins].T / (frames * hop) + np.arange(bins) / self._size
        return 2 * np.pi * hop * cycles_a_sample, -2 * np.pi * delay[:bins].T / self._size
