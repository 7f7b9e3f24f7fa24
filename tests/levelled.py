"""Untrained models whose level tells where each control stands, to follow named controls through a host."""

from functools import cache, reduce

import numpy as np
import pytest
from helpers import random_model

import smf
from smf.engine.controls import Control
from smf.engine.model_file import Titles

CONTROLS = (
    Control("rpm", 500, 8000, 2000, "rpm", True),
    Control("load", 0, 1, 0.5),
    Control("heat", -20, 80, 30, "°C"),
    Control("fill", 0.001, 0.01, 0.005, "m"),
)
_PLACE = {"rpm": 1000, "load": 0.25, "heat": 70, "fill": 0.002}
one_and_three = pytest.mark.parametrize("count", [1, 3])


@cache
def model(count):
    """Noise, of which each control changes the level by its own factor. Its corners are named by number."""
    levels = reduce(np.multiply.outer, [np.array([1, low]) for low in (0.1, 0.2, 0.3, 0.4)[:count]])
    titles = Titles("Motor", tuple(f"corner {number}" for number in range(2**count)), "")
    options = {"phase_harmonics": 0, "scatter_map": levels, "sections": titles.sections()}
    return smf.Model(random_model(CONTROLS[:count], **options)[2])


def place(count):
    """Values for the controls, none of them at its default."""
    return dict(list(_PLACE.items())[:count])


def level(count, rate=16_000, **values):
    """As Python plays it there. Any one control at its default would be over 15% away."""
    audio = model(count).voice(rate=rate).render(rate, **(values or place(count)))
    return pytest.approx(audio.std(), rel=0.05)
