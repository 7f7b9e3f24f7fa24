"""The choice between our own transform and LTFAT's."""

from typing import Protocol

import numpy as np

from smf.audio.framing import NARROW, Framing
from smf.audio.stft import gaussian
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
        from smf.audio.ltfat import Ltfat
    except ImportError as error:
        raise SmfError(
            "gan.transform=ltfat needs ltfatpy. Install CMake and the FFTW and LAPACK headers, then run "
            "pip install '.[ltfat]' in the checkout."
        ) from error
    return Ltfat(gaussian(framing))
