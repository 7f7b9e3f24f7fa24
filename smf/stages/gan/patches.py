"""The sliced Wasserstein distance between small patches of two sets of spectrograms (Rabin et al., 2011).

A critic that sees a few clips a step hardly ever sees a rare event. Sorting thousands of patches compares the
far tails of their distribution at every step.
"""

from itertools import pairwise

import numpy as np
import torch
from scipy import fft
from torch import Tensor, nn

from smf.audio import tensors
from smf.audio.framing import NARROW
from smf.stages.gan.spectrograms import LOG_POWER
from smf.stages.training.transfer import sent

_BANDS = 32
_BAND_FRAMES, _SLOW_FRAMES, _SLOW_POOL = 4, 4, 4
_FINE = 6, 8  # frames and bins
_ZONE_EDGES = 1, 16, 32, 52, 80, 120, 176, 257  # in bins; fine patches are compared within a zone
_FINE_PLACES = 3  # in each zone
_BAND_DIRECTIONS, _FINE_DIRECTIONS = 128, 24
_BAND_POWER, _FINE_POWER = 0.1, 0.25
_WEIGHTS = [1.0, 0.5, 1.0, 1.0]
_REPULSION = 0.75  # 1 is unbiased, but then a few steps' chance draws events out too long


class PatchDistance(nn.Module):
    filters: Tensor

    def __init__(self, bed: float) -> None:
        super().__init__()
        mel = tensors.functional().melscale_fbanks(NARROW.bins, 0, NARROW.rate / 2, _BANDS, NARROW.rate)
        self.register_buffer("filters", mel / mel.sum(0), persistent=False)
        self._bed = bed

    def forward(self, made: Tensor, real: Tensor, random: np.random.Generator) -> Tensor:
        """Both are (groups, clips, frames, bins) on the log scale, and each group is compared with its twin.
        `real` may have a whole multiple of the clips."""
        logs = [LOG_POWER * (clips.float() - self._bed) for clips in (made, real)]
        powers = [log.clamp(max=30).exp() @ self.filters for log in logs]
        bands = [power**_BAND_POWER / _BAND_POWER for power in powers]
        slow = [power.unflatten(2, (-1, _SLOW_POOL)).mean(3) ** _BAND_POWER / _BAND_POWER for power in powers]

        zones = [
            random.integers(low, high - _FINE[1] + 1, _FINE_PLACES) for low, high in pairwise(_ZONE_EDGES)
        ]
        bins = sent(np.array(zones)[..., None] + np.arange(_FINE[1]), made.device)
        picked = [
            (log.index_select(3, bins.flatten()).unflatten(3, bins.shape) * _FINE_POWER).exp() for log in logs
        ]
        # As (groups × zones, clips × places, frames, bins).
        fine = [part.permute(0, 3, 1, 4, 2, 5).flatten(2, 3).flatten(0, 1) / _FINE_POWER for part in picked]
        terms = (
            sliced(bands, directions(random, _BAND_DIRECTIONS, _BAND_FRAMES, _BANDS, local=True)),
            sliced(slow, directions(random, _BAND_DIRECTIONS // 2, _SLOW_FRAMES, _BANDS, local=True)),
            sliced(fine, directions(random, _FINE_DIRECTIONS, *_FINE, local=False)),
            (logs[0].mean((1, 2)) - logs[1].mean((1, 2))).square().mean(),
        )
        return torch.stack([weight * term for weight, term in zip(_WEIGHTS, terms, strict=True)]).sum()


def directions(random: np.random.Generator, count: int, frames: int, width: int, local: bool) -> np.ndarray:
    """(frames × width, count) unit vectors, from smooth to rough: events lie along the smooth ones."""
    in_time, in_frequency = (
        (1 + orders) ** -random.uniform(*steepness, (count, 1, 1))
        for orders, steepness in zip(np.ogrid[:frames, :width], ((0, 1), (0, 2.5)), strict=True)
    )
    shapes = random.standard_normal((count, frames, width)) * in_time * in_frequency
    shapes = fft.idctn(shapes, axes=(1, 2), norm="ortho")
    if local:
        centres, widths = random.uniform(0, width, (count, 1, 1)), width ** random.random((count, 1, 1))
        shapes *= np.exp(-0.5 * ((np.arange(width) - centres) / widths) ** 2)
    flat = shapes.reshape(count, -1)
    return (flat / np.linalg.norm(flat, axis=1, keepdims=True)).T.astype(np.float32)


def sliced(pair: list[Tensor], vectors: np.ndarray) -> Tensor:
    """Of made and real (groups, clips, frames, width)."""
    along, frames = sent(vectors, pair[0].device), len(vectors) // pair[0].shape[3]
    halves = [clips.unflatten(1, (-1, pair[0].shape[1] // 2)).unfold(3, frames, 1) for clips in pair]
    # As (groups, sets, directions, patches), with half of the made clips in each set.
    made, real = (along.T @ sets.permute(0, 1, 5, 4, 2, 3).flatten(4).flatten(2, 3) for sets in halves)
    if made.device.type == "cpu":  # NumPy sorts several times as fast
        order = torch.from_numpy(made.detach().numpy().argsort())
        ranked = torch.from_numpy(np.sort(real.numpy()))
    else:
        order, ranked = made.argsort(), real.sort().values
    # An energy distance (Székely and Rizzo, 2013). Without its last term, the sets' own variance would count
    # as error, and the generator would be punished for every rare event.
    made = made.gather(3, order)
    return _apart(made[:, :, None], ranked[:, None]) - _REPULSION / 2 * _apart(made[:, 0], made[:, 1])


def _apart(first: Tensor, second: Tensor) -> Tensor:
    return (first - second).square().mean(-1).add(1e-6).sqrt().mean()
