"""Automatic corners for textures."""

from itertools import permutations

import numpy as np

from smf.audio.bands import brightness, distances


def four_textures(levels: np.ndarray) -> list[int]:
    """Four sounds far from each other, placed so that both controls make a difference all over the mesh."""
    apart = distances(levels, levels)

    def grown(first: int) -> list[int]:
        chosen = [first]
        while len(chosen) < 4:
            room = apart[chosen].min(0)
            room[chosen] = -1
            chosen.append(int(room.argmax()))
        return chosen

    def least_contrast(order: tuple[int, ...]) -> float:
        a, b, c, d = levels[list(order)]
        ends = [a - b, c - d, a - c, b - d, (a + c - b - d) / 2, (a + b - c - d) / 2]
        return float(np.abs(ends).mean(1).min())

    def brightens(order: tuple[int, ...]) -> bool:
        a, b, c, d = brightness(levels[list(order)])
        return bool(b + d >= a + c and c + d >= a + b)

    orders = (
        order for first in range(len(levels)) for order in permutations(grown(first)) if brightens(order)
    )
    return list(max(orders, key=least_contrast))
