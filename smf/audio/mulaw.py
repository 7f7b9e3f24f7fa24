"""Mu-law with 256 levels. Silence is level 128."""

import numpy as np

from smf.audio import tensors

LEVELS = 256
_MU = LEVELS - 1


def encode(audio: np.ndarray) -> np.ndarray:
    """Samples from −1 to 1 as whole levels from 0 to 255."""
    return tensors.on_array(tensors.functional().mu_law_encoding, np.clip(audio, -1.0, 1.0), LEVELS)


def companded(levels: np.ndarray) -> np.ndarray:
    """Levels on an even scale from −1 to 1."""
    return (levels * (2 / _MU) - 1).astype(np.float32)


def expand(values: np.ndarray) -> np.ndarray:
    """The samples that companded values stand for."""
    return tensors.on_array(tensors.functional().mu_law_decoding, (values + 1) * (_MU / 2), LEVELS)
