"""The sounds that a report compares: recordings, the mesh's, and the model's at the same positions."""

from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np

from smf.audio.framing import WIDE
from smf.audio.level import rms
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.sounds.clips import Clip, spread
from smf.sounds.comparison import Part, resampled
from smf.sounds.grid import SIZE
from smf.sounds.kind import Kind
from smf.stages.mesh.nodes import NodeSounds
from smf.stages.mesh.store import Mesh
from smf.stages.report.recordings import Recordings
from smf.support.parallel import thread_map

GRID = 13, 11  # the paper's 143 pairs
_MOST_CLIPS = 2000
_LEVEL_SECONDS = 6


@dataclass(frozen=True)
class Material:
    """Sounds are (count, samples). The mesh's and the model's are in pairs, row by row of `GRID`."""

    clips: list[Clip]
    real: np.ndarray
    mesh: np.ndarray
    model: np.ndarray
    classes: np.ndarray  # of each recorded clip
    mesh_classes: np.ndarray  # what each pair should sound
    kind: Kind
    extreme_dbfs: tuple[
        float, ...
    ] = ()  # the model's levels where its sounds are the softest and the loudest


def gather(run: Run, recordings: Recordings, model: Model, mesh: Mesh, seed: int) -> Material:
    kind = recordings.kind
    rows = spread([(part, row) for part in recordings.parts for row in range(len(part.clips))], _MOST_CLIPS)

    def recorded(part: Part, rows: list[int]) -> np.ndarray:
        def sound() -> np.ndarray:
            return resampled(recordings.kept(part)[0].mean(1), WIDE.rate, 0, kind.framing)[:, 0]

        return kind.recorded_clips(part.clips[rows], sound)

    steps = [np.linspace(0, SIZE - 1, count).round().astype(int) for count in GRID]
    nodes = [(int(row), int(column)) for row in steps[0] for column in steps[1]]
    # The first takes lie on the nodes, or as near to them as the mesh can be rendered.
    positions = mesh.take_settings[[row * SIZE + column for row, column in nodes]]

    def play(index: int, seconds: float = 0) -> np.ndarray:
        """A clip, or else so many seconds over the whole band."""
        controls = at_position(model.controls, positions[index]) | {"life": 0}  # as the mesh's clips are
        voice = model.voice(seed + index, rate=model.full_rate if seconds else model.sample_rate)
        return voice.render(round(seconds * model.full_rate) or kind.framing.clip_samples, **controls)

    sounds, played = NodeSounds(run, kind), np.stack(list(thread_map(play, range(len(nodes)))))
    # One clip of ticks or drips is no measure of their level.
    extremes = rms(played).argsort()[[0, 1, -2, -1]].tolist()
    heard = thread_map(lambda index: float(rms(play(index, _LEVEL_SECONDS))), extremes)
    return Material(
        clips=[part.clip for part, _ in rows],
        real=np.concatenate(
            [recorded(part, [row for _, row in group]) for part, group in groupby(rows, itemgetter(0))]
        ),
        mesh=np.stack(list(thread_map(lambda node: sounds.clip(*node), nodes))),
        model=played,
        classes=np.array([(part.clip.pitch or 0) - kind.pitches.start for part, _ in rows]),
        mesh_classes=kind.classes_at(positions),
        kind=kind,
        extreme_dbfs=tuple(20 * np.log10(each + 1e-10) for each in heard),
    )
