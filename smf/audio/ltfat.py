"""The same transform and phase gradients as our own, computed by LTFAT's Python port.

LTFAT puts bins before frames, and centres a window on its first sample.
"""

import ltfatpy
import numpy as np

from smf.audio.stft import BINS, FFT_SIZE, GAMMA, HOP_SAMPLES, WINDOW

_WINDOW = np.fft.ifftshift(WINDOW).astype(float)
_DUAL = ltfatpy.gabdual(_WINDOW, HOP_SAMPLES, FFT_SIZE)


def inner_stft(audio: np.ndarray) -> np.ndarray:
    if audio.ndim > 1:
        return np.stack([inner_stft(each) for each in audio])
    coefficients = ltfatpy.dgtreal(audio.astype(float), _WINDOW, HOP_SAMPLES, FFT_SIZE, pt="timeinv")[0]
    first, count = FFT_SIZE // 2 // HOP_SAMPLES, (len(audio) - FFT_SIZE) // HOP_SAMPLES + 1
    return coefficients.T[first : first + count].astype(np.complex64)


def istft(spectrogram: np.ndarray) -> np.ndarray:
    return ltfatpy.idgtreal(spectrogram.T.astype(complex), _DUAL, HOP_SAMPLES, FFT_SIZE, pt="timeinv")[0]


def phase_gradients(log_magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    samples = len(log_magnitude) * HOP_SAMPLES
    # It wants negative frequencies too, and its floor is right only when the maximum is 1.
    half = np.exp(log_magnitude.T.astype(float) - log_magnitude.max())
    window = {"name": "gauss", "tfr": float(GAMMA / samples)}
    whole = np.concatenate([half, half[-2:0:-1]])
    frequency, delay = (
        each[:BINS].T for each in ltfatpy.gabphasegrad("abs", whole, window, HOP_SAMPLES, difforder=2)
    )
    cycles_a_sample = frequency / samples + np.arange(BINS) / FFT_SIZE
    return 2 * np.pi * HOP_SAMPLES * cycles_a_sample, -2 * np.pi * delay / FFT_SIZE
