"""Controls that move in time: breakpoints joined by straight lines."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from smf.errors import SmfError
from smf.support.tables import read_table

_NOT_CONTROLS = "time", "comment", "comments", "remark", "remarks"


@dataclass(frozen=True)
class Curve:
    """Two points with one time make a step. The first and last values hold before and after."""

    times: np.ndarray  # seconds, never falling
    values: np.ndarray

    @classmethod
    def through(cls, points: list[tuple[float, float]]) -> "Curve":
        times, values = np.array(points, dtype=float).T
        return cls(np.ascontiguousarray(times), np.ascontiguousarray(values))

    def at(self, times: np.ndarray) -> np.ndarray:
        after = np.searchsorted(self.times, times, side="right")
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(self.times) - 1)
        span = self.times[after] - self.times[before]
        share = np.divide(times - self.times[before], span, out=np.zeros(len(times)), where=span > 0)
        return self.values[before] + share * (self.values[after] - self.values[before])


def read_curves(path: Path) -> dict[str, Curve]:
    """A table with a `time` column and a column for each control. An empty cell sets no point."""
    points: dict[str, list[tuple[float, float]]] = {}
    latest = 0.0
    for row in read_table(path, "time"):
        time = row.number("time")
        if time < latest:
            raise SmfError(
                f"{row.place}: time {time:g} comes before {latest:g}. Times start at 0 and never fall."
            )
        latest = time
        for name, cell in row.cells.items():
            if cell and name not in _NOT_CONTROLS:
                points.setdefault(name, []).append((time, row.number(name)))
    if not points:
        raise SmfError(
            f"{path} moves no control. It needs a column for each, beside 'time', and rows of values."
        )
    return {name: Curve.through(each) for name, each in points.items()}
