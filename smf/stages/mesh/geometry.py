"""What every smoothing rule must respect: which nodes may move, and that no cell folds."""

import numpy as np
import torch
from torch import Tensor

from smf.sounds.grid import REGULAR, SIZE


def movable(axes: tuple[int, ...], free_edges: bool) -> Tensor:
    """(SIZE, SIZE, 2): 1 for each coordinate of each node that may change."""
    mask = torch.ones(SIZE, SIZE, 2, dtype=torch.float64)
    mask[:: SIZE - 1, :: SIZE - 1] = 0
    if not free_edges:
        mask[:: SIZE - 1, :, 0] = mask[:, :: SIZE - 1, 1] = 0
    for axis in {0, 1} - set(axes):
        mask[..., axis] = 0
    return mask


def areas(mesh: Tensor) -> Tensor:
    """(4, SIZE − 1, SIZE − 1): the turn at each corner of each cell: 1 if regular, below 0 if folded."""
    down, across = mesh.diff(dim=0) * (SIZE - 1), mesh.diff(dim=1) * (SIZE - 1)
    pairs = [(a, b) for a in (down[:, :-1], down[:, 1:]) for b in (across[:-1], across[1:])]
    return torch.stack([a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0] for a, b in pairs])


def is_folded(mesh: np.ndarray) -> bool:
    return bool(areas(torch.from_numpy(mesh)).min() <= 0)


def unfolded(mesh: np.ndarray) -> np.ndarray:
    """`mesh`, drawn back towards the regular one as far as it takes to have no fold."""
    shift = np.nan_to_num(mesh - REGULAR, posinf=0, neginf=0)
    while is_folded(REGULAR + shift):
        shift *= 0.9
    return REGULAR + shift
