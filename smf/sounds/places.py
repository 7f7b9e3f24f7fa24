"""Where labelled recordings lie among their controls, and how much each counts at any point between."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from smf.engine.controls import Control

Position = tuple[float, ...]

_STIFFNESS = 1000  # of the demand that the shares lead to the point
_SHARING = 0.3  # which only settles ties, as among the corners of a square


@dataclass(frozen=True)
class Places:
    """A place is named for its controls' values, and that name is the `group` of its clips."""

    controls: tuple[Control, ...]
    learned: dict[str, Position]
    left_out: dict[str, Position]  # for the report to judge the model by

    @classmethod
    def stored(cls, record: Mapping[str, Any]) -> Self:
        learned, left_out = ({name: tuple(at) for name, at in record[key]} for key in ("learned", "left_out"))
        return cls(tuple(Control(**control) for control in record["controls"]), learned, left_out)

    def record(self) -> dict[str, Any]:
        places = {
            key: [[name, list(at)] for name, at in getattr(self, key).items()]
            for key in ("learned", "left_out")
        }
        return {"controls": [vars(control) for control in self.controls]} | places


def shares_at(point: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The weights of the nearest (n, axes) positions whose mean is the point, or is as near as any can be.

    These are the barycentric weights of a Delaunay triangulation, which this finds for flat or tied sets too.
    """
    from scipy.optimize import nnls  # slow to import

    count, offsets = len(positions), positions - point
    offsets /= np.sort(np.linalg.norm(offsets, axis=1))[: len(point) + 1][-1] + 1e-9
    demands = np.r_[_STIFFNESS * offsets.T, np.full((1, count), _STIFFNESS), _SHARING * np.eye(count)]
    aims = np.r_[np.zeros(len(point)), _STIFFNESS, -np.square(offsets).sum(1) / (2 * _SHARING)]
    shares = nnls(demands, aims, maxiter=30 * count)[0]
    return shares / shares.sum()


def surrounded(places: Mapping[str, Position]) -> list[str]:
    """Those that lie between others."""
    positions = np.array(list(places.values()))

    def miss(row: int) -> float:
        others = np.delete(positions, row, 0)
        return np.abs(shares_at(positions[row], others) @ others - positions[row]).max()

    return [name for row, name in enumerate(places) if len(places) > 2 and miss(row) < 0.005]
