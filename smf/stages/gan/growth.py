"""The schedule of progressive growing (Karras et al., 2018). Progress runs from 0 to 1."""

from dataclasses import dataclass

import numpy as np
from torch import Tensor

from smf.run.settings import GanSettings

STAGES = 5


@dataclass(frozen=True)
class Growth:
    stage: int
    blend: float = 1.0  # how far the newest stage has faded in

    @property
    def coarseness(self) -> int:
        """How many frames of the full spectrogram one frame of this stage covers."""
        return 2 ** (STAGES - 1 - self.stage)

    @property
    def fading(self) -> bool:
        return self.blend < 1

    def fade(self, old: Tensor, new: Tensor) -> Tensor:
        return old + self.blend * (new - old)


GROWN = Growth(STAGES - 1)


def growth_at(progress: float, settings: GanSettings) -> Growth:
    starts = _starts(settings)
    stage = int(np.searchsorted(starts, progress, side="right")) - 1
    return Growth(stage, min(1.0, float(progress - starts[stage]) / _fade_share(settings)) if stage else 1.0)


def grown_at(settings: GanSettings) -> float:
    """The progress at which the last fade-in is over."""
    return float(_starts(settings)[-1]) + _fade_share(settings)


def learning_rate_at(progress: float, settings: GanSettings) -> float:
    """Whole until the last stage; then, with decay, falling in a line to a twentieth."""
    last = 0.05 if settings.rate_decay else 1
    return settings.learning_rate * float(np.interp(progress, [_starts(settings)[-1], 1], [1, last]))


def _starts(settings: GanSettings) -> np.ndarray:
    return np.cumsum([0, *settings.stage_shares[:-1]]) / sum(settings.stage_shares)


def _fade_share(settings: GanSettings) -> float:
    return settings.fade * min(settings.stage_shares) / sum(settings.stage_shares)
