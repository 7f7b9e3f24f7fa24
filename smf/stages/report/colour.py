"""How alike the recordings, the mesh and the model are in their band levels, below 8 kHz."""

from dataclasses import dataclass
from itertools import groupby, product
from operator import itemgetter
from typing import Any

import numpy as np
import torch

from smf.audio import tensors
from smf.audio.bands import distances, flutter, levels_of
from smf.audio.framing import NARROW, WIDE
from smf.audio.level import rms
from smf.audio.purity import noise_floor_db
from smf.audio.stft import inner_stft
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.sounds.clips import spread
from smf.sounds.comparison import resampled
from smf.sounds.kind import Kind
from smf.sounds.sound import Clip, Sound
from smf.sounds.space import even_grid
from smf.stages.explore.candidates import Candidates
from smf.stages.mesh.mesh import Mesh, NodeSounds
from smf.stages.report.recordings import Recordings
from smf.support.parallel import thread_map

_GRIDS = {
    1: (41,),
    2: (13, 11),
    3: (5,) * 3,
    4: (3,) * 4,
}  # by the number of controls. The paper has 143 pairs
_MOST_CLIPS = 2000
_LEVEL_SECONDS = 6
FEATURES = "24 ERB-spaced band levels of a one-second clip, in dB of its whole power, floored at -45 dB"


@dataclass(frozen=True)
class Material:
    """Sounds are (count, samples). The mesh's and the model's are in pairs, row by row of `grid`."""

    clips: list[Clip]
    real: np.ndarray
    mesh: np.ndarray
    model: np.ndarray
    classes: np.ndarray  # of each recorded clip
    mesh_classes: np.ndarray  # what each pair should sound
    kind: Kind
    grid: tuple[int, ...] = _GRIDS[2]
    extreme_dbfs: tuple[float, ...] = ()  # the model's levels where it is the softest and the loudest


def gather(run: Run, recordings: Recordings, model: Model, mesh: Mesh, seed: int) -> Material:
    kind, grid, sides = recordings.kind, _GRIDS[mesh.axes], mesh.places.shape[:-1]
    rows = spread([(part, row) for part in recordings.parts for row in range(len(part.clips))], _MOST_CLIPS)

    def recorded(part: Sound, rows: list[int]) -> np.ndarray:
        def sound() -> np.ndarray:
            return resampled(recordings.kept(part)[0].mean(1), WIDE.rate, 0, NARROW)[:, 0]

        return recordings.comparison.as_recorded(part.clips[rows], sound)

    nodes = (even_grid(grid) * (sides[0] - 1)).round().astype(int).reshape(-1, mesh.axes)
    # The first takes lie on the nodes, or as near to them as the mesh can be rendered.
    positions = mesh.take_settings[np.ravel_multi_index(tuple(nodes.T), sides)]

    def play(index: int, seconds: float = 0) -> np.ndarray:
        """A clip, or else so many seconds over the whole band."""
        controls = at_position(model.controls, positions[index]) | {"life": 0}  # as the mesh's clips are
        voice = model.voice(seed + index, rate=model.full_rate if seconds else model.sample_rate)
        return voice.render(round(seconds * model.full_rate) or NARROW.clip_samples, **controls)

    sounds, played = NodeSounds(run, kind), np.stack(list(thread_map(play, range(len(nodes)))))
    # One clip of ticks or drips is no measure of their level.
    extremes = rms(played).argsort()[[0, 1, -2, -1]].tolist()
    heard = thread_map(lambda index: float(rms(play(index, _LEVEL_SECONDS))), extremes)
    return Material(
        clips=[part.clip for part, _ in rows],
        real=np.concatenate(
            [recorded(part, [row for _, row in group]) for part, group in groupby(rows, itemgetter(0))]
        ),
        mesh=np.stack(list(thread_map(sounds.clip, map(tuple, nodes)))),
        model=played,
        classes=np.array([(part.clip.pitch or 0) - kind.pitches.start for part, _ in rows]),
        mesh_classes=kind.space(mesh.axes).classes_at(positions),
        kind=kind,
        grid=grid,
        extreme_dbfs=tuple(20 * np.log10(level + 1e-10) for level in heard),
    )


def frechet_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Between Gaussians fitted to two sets of rows: ‖m₁ − m₂‖² + tr(C₁ + C₂ − 2√(C₁C₂))."""
    gaussians = (
        torch.from_numpy(np.array(part, float))
        for rows in (first, second)
        for part in (rows.mean(0), np.cov(rows, rowvar=False, bias=True))
    )
    return max(0.0, float(tensors.functional().frechet_distance(*gaussians)))


def measure_colour(material: Material, candidates: Candidates) -> dict[str, Any]:
    real, mesh, model = map(levels_of, (material.real, material.mesh, material.model))
    apart = np.abs(model - mesh).mean(1)
    grid, axes = model.reshape(*material.grid, -1), range(len(material.grid))
    real_variety = _variety(real, material.classes)
    nearest = distances(model, real).min(1).reshape(material.grid)
    half = len(real) // 2
    return {
        "recordings": {
            "corner_distance_db": [nearest.T[ends] for ends in product((0, -1), repeat=len(axes))],
            "distance_median_db": np.median(nearest),
        },
        "model": {
            "band_difference_median_db": np.median(apart),
            "band_difference_worst_db": apart.max(),
            "excess_noise_db": noise_floor_db(material.model) - noise_floor_db(material.mesh),
            "level_lowest_dbfs": min(material.extreme_dbfs),
            "level_highest_dbfs": max(material.extreme_dbfs),
            "control_contrast_db": [
                np.median(np.abs(grid.take(0, axis) - grid.take(-1, axis)).mean(-1)) for axis in axes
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
