"""Mu-law with 256 levels. Silence is level 128."""

import numpy as np

LEVELS = 256
_MU = LEVELS - 1


def encode(audio: np.ndarray) -> np.ndarray:
    """Samples from −1 to 1 as whole levels from 0 to 255."""
    companded = np.sign(audio) * np.log1p(_MU * np.minimum(np.abs(audio), 1)) / np.log(LEVELS)
    return np.floor((companded + 1) * (_MU / 2) + 0.5).astype(np.int64)


def companded(levels: np.ndarray) -> np.ndarray:
    """Levels on an even scale from −1 to 1."""
    return (levels * (2 / _MU) - 1).astype(np.float32)


def expand(values: np.ndarray) -> np.ndarray:
    """The samples that companded values stand for."""
    return np.sign(values) * np.expm1(np.abs(values) * np.float32(np.log(LEVELS))) / _MU
