"""Moves the mesh's nodes until neighbours are equally far apart in sound (the paper's section 3.1).

A mesh is (*sides, axes) places. Its sounds are (*sides, features), vectors whose distances say how different
two nodes sound.
"""

from collections.abc import Callable
from itertools import chain, product

import numpy as np
import torch
from torch import Tensor

from smf.run.settings import MeshSettings
from smf.sounds.space import Space, even_grid
from smf.stages.gan.sampler import Surface
from smf.support.console import track

Field = Callable[[Tensor], Tensor]  # from a mesh to its sounds
Span = tuple[slice, ...]

_COMPONENTS = 128
_SWEEPS, _ITERATIONS = 30, 200
_FREE_MARGIN = 0.15  # how far beyond the lines between the corners free edges may go
_SMALLEST_VOLUME = 0.1  # of a regular cell's, where the barrier against folds starts


def smooth(exact: Field, space: Space, settings: MeshSettings) -> np.ndarray:
    """The mesh, with its corners pinned and no cell folded."""
    if settings.rule == "none" or not space.free_axes:
        return space.regular
    margin = _FREE_MARGIN if settings.edges == "free" else 0.0
    field = interpolated(exact, space, settings.lattice, margin) if settings.lattice else exact
    if settings.rule == "neighbours":
        mesh = _follow_neighbours(field, space, movable(space, bool(margin)), settings)
    else:
        mesh = _minimise(field, space, movable(space, bool(margin)), margin)
    return unfolded(mesh.numpy())


def generated(surface: Surface) -> Field:
    """Straight from the generator."""

    def field(mesh: Tensor) -> Tensor:
        made = surface.heard(mesh.numpy())
        first = next(made)
        table = np.fromiter(chain([first], made), (np.float32, first.size), mesh.shape[:-1].numel())
        return torch.from_numpy(table).unflatten(0, mesh.shape[:-1])

    return field


def interpolated(exact: Field, space: Space, side: int, margin: float) -> Field:
    """A cheap, differentiable stand-in: `exact` on a lattice, reduced by PCA and interpolated.

    The lattice reaches `margin` beyond the corners. Along a fixed axis it has just the mesh's lines.
    """
    is_free = np.isin(range(space.axes), space.free_axes)
    sides, reach = (
        torch.tensor(np.where(is_free, space.affordable(side), space.sides)),
        torch.tensor(margin * is_free),
    )
    lattice = exact(torch.from_numpy(even_grid(sides.tolist())) * (1 + 2 * reach) - reach).flatten(0, -2)
    lattice -= lattice.mean(0)
    variances, directions = torch.linalg.eigh((lattice @ lattice.T).double())
    reduced = directions[:, -_COMPONENTS:] * variances[-_COMPONENTS:].clamp(min=0).sqrt()
    table, corners = reduced.unflatten(0, sides.tolist()), torch.from_numpy(space.corners).long()

    def field(mesh: Tensor) -> Tensor:
        where = ((mesh[..., None, :] + reach) / (1 + 2 * reach)).clamp(0, 1) * (sides - 1)
        cells = where.detach().long().clamp(max=sides - 2)
        weights = torch.where(corners > 0, where - cells, 1 - where + cells).prod(-1)
        return (weights[..., None, :] @ table[(cells + corners).unbind(-1)])[..., 0, :]

    return field


def unevenness(sounds: Tensor, axes: tuple[int, ...], squared: bool = False) -> Tensor:
    """Deviation over mean of the distances along a line, averaged over the lines of the free axes."""
    ratios = [torch.zeros(int(not axes))]
    for axis in axes:
        distances = _length(sounds.diff(dim=axis))
        ratios.append((distances / distances.mean(axis, keepdim=True) - 1).square().mean(axis).flatten())
    return (torch.cat(ratios) if squared else torch.cat(ratios).sqrt()).mean()


def roughness(sounds: Tensor, axes: tuple[int, ...]) -> np.ndarray:
    """(*sides,): each node's mean distance to its neighbours, in those directions that are free."""
    total, count = torch.zeros(2, *sounds.shape[:-1])
    for here, there, distances in _neighbours(sounds):
        if not axes or all(axis in axes or here[axis] == there[axis] for axis in range(len(here))):
            total[here] += distances
            count[here] += 1
    return (total / count).numpy()


def movable(space: Space, free_edges: bool) -> Tensor:
    """1 for each coordinate of each node that may change."""
    at_an_end = space.regular % 1 == 0
    is_pinned = at_an_end.all(-1, keepdims=True) if free_edges else at_an_end
    return torch.from_numpy(1.0 * (np.isin(range(space.axes), space.free_axes) & ~is_pinned))


def volumes(mesh: Tensor) -> Tensor:
    """What the edges at each corner of each cell span: 1 if it is regular, and below 0 if it is folded."""
    axes, ends = range(mesh.shape[-1]), (slice(None, -1), slice(1, None))
    steps = [mesh.diff(dim=axis) * (len(mesh) - 1) for axis in axes]
    edges = [
        torch.stack([steps[axis][(*corner[:axis], slice(None), *corner[axis + 1 :])] for axis in axes], -1)
        for corner in product(ends, repeat=len(axes))
    ]
    return torch.linalg.det(torch.stack(edges))


def is_folded(mesh: np.ndarray) -> bool:
    return bool(volumes(torch.from_numpy(mesh)).min() <= 0)


def unfolded(mesh: np.ndarray) -> np.ndarray:
    """`mesh`, drawn back towards the regular one as far as it takes to have no fold."""
    regular = even_grid(mesh.shape[:-1])
    shift = np.nan_to_num(mesh - regular, posinf=0, neginf=0)
    while is_folded(regular + shift):
        shift *= 0.9
    return regular + shift


def _respace(field: Field, space: Space) -> Tensor:
    """A first guess: slides the nodes of each line in turn to equal distances along it.

    Descent alone is slow to carry nodes far, and leaves them stranded on either side of a sharp border.
    """
    mesh, shares = space.regular, np.linspace(0, 1, space.sides[0])
    for _, axis in product(range(_SWEEPS), space.free_axes):
        distances = _length(field(torch.from_numpy(mesh)).diff(dim=axis)).movedim(axis, -1).numpy()
        for index in np.ndindex(distances.shape[:-1]):
            line, travelled = np.moveaxis(mesh, axis, -2)[index], np.r_[0, np.cumsum(distances[index])]
            even = np.stack([np.interp(shares * travelled[-1], travelled, along) for along in line.T], axis=1)
            line[1:-1] += (even - line)[1:-1] / 2
    return torch.from_numpy(unfolded(mesh))


def _minimise(field: Field, space: Space, free: Tensor, margin: float) -> Tensor:
    """L-BFGS on the unevenness itself. Its line search leaves no step size to tune."""
    start, side = _respace(field, space), space.sides[0]
    shift = torch.zeros_like(start, requires_grad=True)
    optimizer = torch.optim.LBFGS(
        [shift], max_iter=_ITERATIONS, history_size=30, tolerance_change=1e-12, line_search_fn="strong_wolfe"
    )

    def loss() -> Tensor:
        mesh = start + shift * free / side
        squashed = (1 - volumes(mesh) / _SMALLEST_VOLUME).relu().square().mean()
        outside = (side * ((mesh - 0.5).abs() - 0.5 - margin)).relu().square().mean()
        # Many meshes are even. Of those, take one without kinks, which would be heard along a control.
        kinks = sum((side * mesh.diff(n=2, dim=axis)).square().mean() for axis in range(space.axes))
        total = unevenness(field(mesh), space.free_axes, True) + 40 * (squashed + outside) + 0.001 * kinks
        optimizer.zero_grad()
        total.backward()
        return total

    optimizer.step(loss)
    return start + shift.detach() * free / side


def _follow_neighbours(field: Field, space: Space, free: Tensor, settings: MeshSettings) -> Tensor:
    """The paper's equation 1, as its authors ran it: g += δ Σ ‖S' − S‖ (g' − g) over eight neighbours.

    The paper prints g' for (g' − g). δ is `step` over the largest distance, which keeps it stable.
    """
    mesh = torch.from_numpy(space.regular)
    for _ in track(range(settings.iterations), "Smoothing", settings.iterations):
        pairs, pull = _neighbours(field(mesh)), torch.zeros_like(mesh)
        for here, there, distances in pairs:
            pull[here] += distances[..., None] * (mesh[there] - mesh[here])
        largest = max(distances.max() for *_, distances in pairs) * max(1, len(pairs) / 8)
        mesh += settings.step / largest * pull * free
    return mesh


def _neighbours(sounds: Tensor) -> list[tuple[Span, Span, Tensor]]:
    """For each direction: the nodes that have a neighbour there, those neighbours, and their distances."""
    ends, found = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}, []
    directions = list(product(ends, repeat=sounds.dim() - 1))
    for direction in directions[: len(directions) // 2]:
        here, there = (tuple(ends[sign * step] for step in direction) for sign in (1, -1))
        distances = _length(sounds[there] - sounds[here])
        found += [(here, there, distances), (there, here, distances)]
    return found


def _length(differences: Tensor) -> Tensor:
    return (differences.square().sum(-1) + 1e-12).sqrt()
