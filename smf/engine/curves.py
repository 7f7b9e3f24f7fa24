"""A control that moves in time: breakpoints joined by straight lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from smf.errors import SmfError
from smf.support.tables import Row, Table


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


def timed_rows(table: Table) -> Iterator[tuple[float, Row]]:
    """Each row of a table of curves, with the seconds in its `time` column."""
    latest = 0.0
    for row in table:
        time = row.number("time")
        if time < latest:
            raise SmfError(
                f"{row.place}: time {time:g} comes before {latest:g}. Times start at 0 and never fall."
            )
        latest = time
        yield time, row
