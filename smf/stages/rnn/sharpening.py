"""Keeps a texture's bubbles and rings.

A bubble holds a small part of a carrier's power, so predicting it hardly lowers the loss, and a GRU that
hears true bubbles plays almost none. It is taught exaggerated ones instead. How much is found as it trains,
for each corner and zone of frequency, by listening to what it plays.

Sharpening also raises the chance peaks of plain noise, and in a long training a GRU learns those too: a fire
gurgles. `rnn.sharpen_above` therefore gives little to a sound with few bubbles, whatever is missing.
"""

import numpy as np
import torch
from torch import Tensor, nn

from smf.audio.framing import NARROW
from smf.audio.ringing import NOISE_PROMINENCE_DB, ZONES, prominence
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.settings import RnnSettings
from smf.stages.rnn.carriers import CornerCarriers
from smf.support.parallel import thread_map

_GROUPS_A_CHECK = 80  # of sequences. From the shipped weights a GRU answers sooner, and takes half
_LAST_PROGRESS = 0.92  # after which the rate is too low to learn a change
_STEP = 0.3  # of the depth, for each dB that is missing, at first
_MOST_MISSING_DB = 3
_RAMP_DB = 1  # from a corner that is not sharpened to one that may be in full
_CHANCE_DEPTH = 0.5  # which a plain noise may reach
_WANTED_CLIPS, _PLAYED_CLIPS = 48, 12


class Sharpening(nn.Module):
    """A module, so that what it has found is in every checkpoint."""

    depths: Tensor  # (corners, ZONES), as `sharpen` takes them

    def __init__(self, corners: CornerCarriers, settings: RnnSettings) -> None:
        super().__init__()
        self._positions, random = corners.space.corners, np.random.default_rng(0)
        self.register_buffer("depths", torch.zeros(len(self._positions), ZONES))
        everywhere = self._positions[:, None].repeat(_WANTED_CLIPS, 1)
        self._wanted = np.stack(
            [prominence(corners.mix(at, NARROW.clip_samples, random)) for at in everywhere]
        )
        own = self._wanted.max(1, keepdims=True) - NOISE_PROMINENCE_DB
        share = ((own - settings.sharpen_above) / _RAMP_DB).clip(0, 1) if settings.sharpen_above else 1
        self._groups = _GROUPS_A_CHECK // (2 if settings.has_start() else 1)
        self._most = settings.sharpen * share

    def is_due(self, group: int, progress: float) -> bool:
        return group % self._groups == 0 and progress < _LAST_PROGRESS

    def is_needed(self) -> bool:
        return bool(self.depths.max() > _CHANCE_DEPTH)

    def adjust(self, model: Model, seed: int, progress: float) -> None:
        """`model` is the network as it stands, with no output stage.

        The steps shorten with `progress`. What it plays varies from check to check, and with full steps the
        last check or two would decide the sound.
        """

        def played(position: np.ndarray) -> np.ndarray:
            voice, length = model.voice(seed=seed), _PLAYED_CLIPS * NARROW.clip_samples
            return prominence(voice.render(length, **at_position(model.controls, position)))

        missing = self._wanted - np.stack(list(thread_map(played, self._positions)))
        step = _STEP * (1 - progress)
        depths = self.depths.cpu().numpy() + step * missing.clip(-_MOST_MISSING_DB, _MOST_MISSING_DB)
        self.depths.copy_(torch.from_numpy(depths.clip(0, self._most)))
