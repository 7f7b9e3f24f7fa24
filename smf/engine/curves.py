"""A control that moves in time: breakpoints joined by straight lines."""

from dataclasses import dataclass

import numpy as np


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
