"""The sounds that a report compares: recordings, the mesh's, and the model's at the same positions."""

from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np

from smf.audio.framing import WIDE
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

    def play(index: int) -> np.ndarray:
        controls = at_position(model.controls, positions[index]) | {"life": 0}  # as the mesh's clips are
        return model.voice(seed + index).render(kind.framing.clip_samples, **controls)

    sounds = NodeSounds(run, kind)
    return Material(
        clips=[part.clip for part, _ in rows],
        real=np.concatenate(
            [recorded(part, [row for _, row in group]) for part, group in groupby(rows, itemgetter(0))]
        ),
        mesh=np.stack(list(thread_map(lambda node: sounds.clip(*node), nodes))),
        model=np.stack(list(thread_map(play, range(len(nodes))))),
        classes=np.array([(part.clip.pitch or 0) - kind.pitches.start for part, _ in rows]),
        mesh_classes=kind.classes_at(positions),
        kind=kind,
    )
