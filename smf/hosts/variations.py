"""The files of one render: one for each step of each control, and for each of a count."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from pathlib import Path

import numpy as np

from smf.errors import SmfError, check_seed

MOST_FILES = 1000


@dataclass(frozen=True)
class Variation:
    path: Path
    values: dict[str, float]
    seed: int


def steps(first: float, last: float, step: float) -> list[float]:
    """From `first`, as far towards `last` as whole steps go."""
    count = abs(last - first) / abs(step) + 1e-9 if step else math.inf
    if count >= MOST_FILES:
        raise SmfError(f"Steps of {step:g} from {first:g} to {last:g} would make over {MOST_FILES} files.")
    return [round(first + math.copysign(step, last - first) * index, 9) for index in range(int(count) + 1)]


def list_variations(
    output: Path, at: Mapping[str, Sequence[float] | float], count: int | None, seed: int
) -> list[Variation]:
    """Named as in `engine_rpm0500_01.wav`. Each of a count has the next seed."""
    check_seed(seed)
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise SmfError(f"The count should be a whole number, 1 or more, not {count!r}.")
    choices = [_named(name, values) for name, values in at.items()]
    if (files := math.prod(map(len, choices)) * (count or 1)) > MOST_FILES:
        raise SmfError(f"That would make {files} files, and the most at once is {MOST_FILES}.")
    numbers = [f"_{index + 1:0{max(2, len(str(count)))}}" for index in range(count)] if count else [""]
    return [
        Variation(
            output.parent / f"{output.stem}{''.join(label for label, _ in chosen)}{number}{output.suffix}",
            {name: value for name, (_, value) in zip(at, chosen, strict=True)},
            (int(seed) + index) % 2**64,
        )
        for chosen in product(*choices)
        for index, number in enumerate(numbers)
    ]


def _named(name: str, values: Sequence[float] | float) -> list[tuple[str, float]]:
    """Each value with its part of a file's name, in letters and digits alone, and padded so as to sort."""
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim > 1 or not numbers.size:
        raise SmfError(f"{name} should be a number, or a list of them to step through, not {values!r:.60}.")
    if not numbers.ndim:
        return [("", float(numbers))]
    decimals = next(
        (places for places in range(6) if np.allclose(numbers, numbers.round(places), 0, 1e-7)), 6
    )
    width = len(f"{np.abs(numbers).max():.{decimals}f}")
    labels = [f"_{name}{'m' * (value < 0)}{abs(value):0{width}.{decimals}f}" for value in numbers.tolist()]
    if len(set(labels)) < len(labels):
        raise SmfError(f"Two steps of {name} are too alike to have a file each.")
    return [(label.replace(".", "p"), value) for label, value in zip(labels, numbers.tolist(), strict=True)]
