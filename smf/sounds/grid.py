"""The square that a mesh lies on.

A *place* is a point (u, v) of the sheet of latent space between four corners, which are at 0 and 1. A
*position* is where the two controls stand, each from 0 to 1. A mesh gives the place of each of its nodes,
whose positions are evenly spaced.
"""

import numpy as np

SIZE = 21  # nodes along each control


def grid(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Every pair of the two, as (len(first), len(second), 2)."""
    return np.stack(np.meshgrid(first, second, indexing="ij"), axis=-1)


STEPS = np.linspace(0, 1, SIZE)
REGULAR = grid(STEPS, STEPS)


def interpolate(nodes: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(..., values) at (..., 2) points, between the nodes of an even (rows, columns, values) grid.

    Points past its edges carry the slope on.
    """
    from scipy.interpolate import interpn  # slow to import

    if not nodes.size:
        return np.zeros((*positions.shape[:-1], 0), nodes.dtype)
    axes = [np.linspace(0, 1, size) for size in nodes.shape[:2]]
    values = interpn(axes, nodes, positions.reshape(-1, 2), bounds_error=False, fill_value=None)
    return values.reshape(*positions.shape[:-1], -1)


def corner_weights(points: np.ndarray) -> np.ndarray:
    """(n, 4): the bilinear share of each corner in (..., 2) places or positions."""
    u, v = points.reshape(-1, 2).T
    return np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v], axis=1)


def seeds_for(places: np.ndarray, random: np.random.Generator | None) -> np.ndarray:
    """One for each of (..., 2) places. Without `random` they are all the same."""
    return random.integers(2**63, size=places.size // 2) if random else np.zeros(places.size // 2, int)
