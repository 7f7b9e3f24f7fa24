"""The benchmark's measures of a path, on paths whose values are known."""

import numpy as np
import pytest
from paper_measures import directness, unevenness


def test_directness_and_unevenness_are_independent():
    angles = np.linspace(0, np.pi, 200)
    arc, jump = np.c_[np.cos(angles), np.sin(angles)], np.array([[0.0], [1], [4]])
    assert (directness(arc), unevenness(arc)) == pytest.approx((2 / np.pi, 0), abs=1e-4)
    assert (directness(jump), unevenness(jump)) == pytest.approx((1, 0.5))
