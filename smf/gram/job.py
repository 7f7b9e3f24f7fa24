"""One synthesis, as both methods receive it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch

from smf.gram.arithmetic import Arithmetic
from smf.gram.settings import TextureSettings


@dataclass(frozen=True)
class Job:
    """The result has the shape of `start`, is at any level, and joins up with its own beginning."""

    source: np.ndarray  # (channels, any samples) float32, at an RMS of 1
    start: np.ndarray  # (channels, a multiple of 256 samples)
    rate: int
    loop: bool  # whether a beat should carry across the join too
    beat: float  # how clear a beat the source has, from 0 to 1
    settings: TextureSettings
    generator: torch.Generator  # for the filters
    arithmetic: Arithmetic
    on_iteration: Callable[[float], None]  # is given the loss
