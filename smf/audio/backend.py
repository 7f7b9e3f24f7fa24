"""The choice between our own transform and LTFAT's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smf.audio import stft
from smf.errors import SmfError

Transform = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Backend:
    """As `smf.audio.stft` defines them."""

    inner_stft: Transform
    istft: Transform
    phase_gradients: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


BUILTIN = Backend(stft.inner_stft, stft.istft, stft.phase_gradients)


def get_backend(name: str) -> Backend:
    if name == "builtin":
        return BUILTIN
    try:
        from smf.audio import ltfat
    except ImportError as error:
        raise SmfError(
            "gan.transform=ltfat needs ltfatpy. Install CMake and the FFTW and LAPACK headers, then run "
            "pip install '.[ltfat]' in the checkout."
        ) from error
    return Backend(ltfat.inner_stft, ltfat.istft, ltfat.phase_gradients)
