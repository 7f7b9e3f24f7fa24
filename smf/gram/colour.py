"""Takes the long-term spectrum out of a sound, and puts it back. Sounds are (channels, samples).

Both losses attend to what is loud. With the colour out, crackle counts as much as the rumble under it.
"""

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve, welch

_RESOLUTION = 512
_RANGE_DB = 60  # what is further below the loudest bin is not raised: it is a codec's or a filter's residue


def whiten(source: np.ndarray) -> np.ndarray:
    spectrum = _spectrum(source)
    gains = 1 / np.maximum(spectrum, spectrum.max(1, keepdims=True) * 10 ** (-_RANGE_DB / 20))
    response = fft.fftshift(fft.irfft(gains), axes=1) * np.hanning(_RESOLUTION + 1)[:-1]
    padded = np.pad(
        source, ((0, 0), (_RESOLUTION // 2, _RESOLUTION // 2 - 1)), mode="reflect", reflect_type="odd"
    )
    return fftconvolve(padded, response, mode="valid", axes=1).astype(np.float32)


def recolour(loop: np.ndarray, source: np.ndarray) -> np.ndarray:
    """`loop` with the spectrum and level of `source`. Twice, since a steep slope smears its own measure."""
    wanted, samples = _spectrum(source), loop.shape[1]
    for _ in range(2):
        gains = wanted / np.maximum(_spectrum(np.concatenate([loop, loop[:, :_RESOLUTION]], axis=1)), 1e-20)
        curves = [
            np.interp(fft.rfftfreq(samples), fft.rfftfreq(_RESOLUTION), np.log(each + 1e-20))
            for each in gains
        ]
        loop = fft.irfft(fft.rfft(loop) * np.exp(curves), samples)
    return loop.astype(np.float32)


def _spectrum(audio: np.ndarray) -> np.ndarray:
    return np.sqrt(welch(audio, nperseg=_RESOLUTION, noverlap=_RESOLUTION * 3 // 4, detrend=False)[1])
