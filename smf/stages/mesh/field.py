"""The sound at each node of a mesh, as vectors whose distances say how different two nodes sound."""

from collections.abc import Callable
from itertools import product

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from smf.sounds.grid import SIZE, STEPS, grid
from smf.stages.mesh.surface import Surface

Field = Callable[[Tensor], Tensor]  # (SIZE, SIZE, 2) places to (SIZE, SIZE, features)
Axes = tuple[int, ...]  # of the mesh, along which nodes may move
Span = tuple[slice, slice]

_COMPONENTS = 128


def generated(surface: Surface) -> Field:
    """Straight from the generator."""

    def field(mesh: Tensor) -> Tensor:
        places = mesh.numpy()
        made = surface.heard(places)
        first = next(made)
        table = np.empty((places.size // 2, first.size), np.float32)
        table[0] = first
        for row, vector in enumerate(made, 1):
            table[row] = vector
        return torch.from_numpy(table).unflatten(0, places.shape[:2])

    return field


def interpolated(exact: Field, size: int, axes: Axes, margin: float) -> Field:
    """A cheap, differentiable stand-in: `exact` on a lattice, reduced by PCA and interpolated.

    The lattice reaches `margin` beyond the corners. Along a fixed axis it has just the mesh's lines.
    """
    steps = np.linspace(-margin, 1 + margin, size)
    lattice = exact(torch.from_numpy(grid(*(steps if axis in axes else STEPS for axis in (0, 1)))))
    flat = lattice.flatten(0, 1)
    flat -= flat.mean(0)
    variances, directions = torch.linalg.eigh((flat @ flat.T).double())
    reduced = directions[:, -_COMPONENTS:] * variances[-_COMPONENTS:].clamp(min=0).sqrt()
    image = reduced.unflatten(0, lattice.shape[:2]).permute(2, 1, 0)[None]
    reach = torch.tensor([margin * (axis in axes) for axis in (0, 1)], dtype=torch.float64)

    def field(mesh: Tensor) -> Tensor:
        where = (mesh + reach) / (1 + 2 * reach) * 2 - 1
        return functional.grid_sample(image, where[None], padding_mode="border", align_corners=True)[
            0
        ].permute(1, 2, 0)

    return field


def steps_along(sounds: Tensor, axis: int) -> Tensor:
    """The distances between neighbours along one axis of (SIZE, SIZE, features)."""
    return _length(sounds.diff(dim=axis))


def unevenness(sounds: Tensor, axes: Axes, squared: bool = False) -> Tensor:
    """Deviation over mean of the distances along a line, averaged over the lines of the free axes."""
    ratios = []
    for axis in axes:
        distances = steps_along(sounds, axis)
        ratios.append((distances / distances.mean(axis, keepdim=True) - 1).square().mean(axis))
    return (torch.cat(ratios) if squared else torch.cat(ratios).sqrt()).mean()


def neighbours(sounds: Tensor) -> list[tuple[Span, Span, Tensor]]:
    """For each of the eight directions: the nodes that have a neighbour there, those, and their distances."""
    ends = {-1: slice(1, SIZE), 0: slice(0, SIZE), 1: slice(0, SIZE - 1)}
    found = []
    for down, across in list(product((-1, 0, 1), repeat=2))[:4]:
        here, there = (ends[down], ends[across]), (ends[-down], ends[-across])
        distances = _length(sounds[there] - sounds[here])
        found += [(here, there, distances), (there, here, distances)]
    return found


def roughness(sounds: Tensor, axes: Axes) -> np.ndarray:
    """(SIZE, SIZE): each node's mean distance to its neighbours, in those directions that are free."""
    total, count = torch.zeros(2, SIZE, SIZE)
    for here, there, distances in neighbours(sounds):
        if all(axis in axes or here[axis] == there[axis] for axis in (0, 1)):
            total[here] += distances
            count[here] += 1
    return (total / count).numpy()


def _length(differences: Tensor) -> Tensor:
    return (differences.square().sum(-1) + 1e-12).sqrt()
