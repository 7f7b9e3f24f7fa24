"""How alike sets of clips are in their band levels, below 8 kHz."""

from typing import Any

import numpy as np
import torch

from smf.audio import tensors
from smf.audio.bands import distances, flutter, levels_of
from smf.audio.purity import noise_floor_db
from smf.audio.stft import inner_stft
from smf.stages.explore.store import Candidates
from smf.stages.report.material import GRID, Material

FEATURES = "24 ERB-spaced band levels of a one-second clip, in dB of its whole power, floored at -45 dB"


def frechet_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Between Gaussians fitted to two sets of rows: ‖m₁ − m₂‖² + tr(C₁ + C₂ − 2√(C₁C₂))."""
    gaussians = (
        torch.from_numpy(np.array(part, float))
        for each in (first, second)
        for part in (each.mean(0), np.cov(each, rowvar=False, bias=True))
    )
    return max(0.0, float(tensors.functional().frechet_distance(*gaussians)))


def measure_colour(material: Material, candidates: Candidates) -> dict[str, Any]:
    real, mesh, model = map(levels_of, (material.real, material.mesh, material.model))
    apart = np.abs(model - mesh).mean(1)
    grid = model.reshape(*GRID, -1)
    real_variety = _variety(real, material.classes)
    nearest = distances(model, real).min(1).reshape(GRID)
    half = len(real) // 2
    return {
        "recordings": {
            "corner_distance_db": [nearest[row, column] for column in (0, -1) for row in (0, -1)],
            "distance_median_db": np.median(nearest),
        },
        "model": {
            "band_difference_median_db": np.median(apart),
            "band_difference_worst_db": apart.max(),
            "excess_noise_db": noise_floor_db(material.model) - noise_floor_db(material.mesh),
            "level_lowest_dbfs": min(material.extreme_dbfs),
            "level_highest_dbfs": max(material.extreme_dbfs),
            "control_contrast_db": [
                np.median(np.abs(ends).mean(1)) for ends in (grid[0] - grid[-1], grid[:, 0] - grid[:, -1])
            ],
        },
        "flutter_db": {
            "recordings": np.median(_flutters(material.real)),
            "recordings_nearest_mesh": np.median(_flutters(material.real[distances(mesh, real).argmin(1)])),
            "mesh": np.median(_flutters(material.mesh)),
            "model": np.median(_flutters(material.model)),
        },
        "gan": {
            "variety_db": _variety(candidates.levels, candidates.classes),
            "real_variety_db": real_variety,
        },
        "frechet": {
            "features": FEATURES,
            "real_to_itself": frechet_distance(real[::2], real[1::2]) if half else None,
            "real_to_others": frechet_distance(real[:half], real[half:]) if half else None,
            "real_to_gan": frechet_distance(real, candidates.levels),
            "real_to_mesh": frechet_distance(real, mesh),
            "real_to_model": frechet_distance(real, model),
            "mesh_to_model": frechet_distance(mesh, model),
        },
    }


def _flutters(sounds: np.ndarray) -> list[float]:
    return [float(flutter(np.abs(inner_stft(sound)))) for sound in sounds]


def _variety(levels: np.ndarray, pitches: np.ndarray) -> float:
    """The deviation of band levels among sounds of one pitch."""
    squares = sum(levels[pitches == pitch].var(0).mean() * np.sum(pitches == pitch) for pitch in set(pitches))
    return float(np.sqrt(squares / max(1, len(levels) - len(set(pitches)))))
