"""Lays candidates out on a Kohonen map, so that like sounds lie together."""

from pathlib import Path

import numpy as np
from minisom import MiniSom
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from smf.support.files import atomic


def lay_out(features: np.ndarray, seed: int) -> np.ndarray:
    """A (row, column) on a square map for each row of `features`, with no two alike."""
    side = int(np.ceil(np.sqrt(1.2 * len(features))))
    som = MiniSom(side, side, features.shape[1], sigma=side / 4, learning_rate=0.5, random_seed=seed)
    som.random_weights_init(features)
    som.train(features, 20 * len(features), random_order=True)
    # Several sounds often win the same node; the cheapest one-to-one matching keeps each visible.
    _, nodes = linear_sum_assignment(
        cdist(features, som.get_weights().reshape(side * side, -1), "sqeuclidean")
    )
    return np.stack(np.divmod(nodes, side), axis=1)


def draw_map(path: Path, places: np.ndarray, brightness: np.ndarray, marked: list[int]) -> None:
    """The candidates' numbers at their places, coloured by brightness, with `marked` ones ringed."""
    from matplotlib.figure import Figure  # slow to import, and the audition app needs only the layout

    image = np.full(places.max(0) + 1, np.nan)
    image[tuple(places.T)] = brightness
    inches = max(6.0, 0.45 * len(image))
    figure = Figure(figsize=(inches + 1, inches), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.imshow(image, cmap="viridis", alpha=0.6), label="brightness", shrink=0.6)
    for number, (row, column) in enumerate(places):
        ring = {"boxstyle": "circle", "facecolor": "white"} if number in marked else None
        axes.text(column, row, str(number), ha="center", va="center", fontsize=9, bbox=ring)
    axes.set_title("Candidates by number. The ringed ones are the automatic corners.")
    axes.set_axis_off()
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=100)
