"""The sounds that a report compares: recordings, the mesh's, and the model's at the same positions."""

from dataclasses import dataclass

import numpy as np

from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.run.folder import Run
from smf.sounds.clips import Clip, spread
from smf.sounds.grid import SIZE
from smf.sounds.kind import Kind
from smf.stages.mesh.nodes import NodeSounds
from smf.stages.mesh.store import Mesh
from smf.stages.prepare.store import Dataset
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


def gather(run: Run, model: Model, mesh: Mesh, seed: int) -> Material:
    dataset = Dataset(run)
    kind = dataset.kind
    played = [row for row, clip in enumerate(dataset.clips) if not clip.transposed]
    rows = spread(played or list(range(len(dataset.clips))), _MOST_CLIPS)

    steps = [np.linspace(0, SIZE - 1, count).round().astype(int) for count in GRID]
    nodes = [(int(row), int(column)) for row in steps[0] for column in steps[1]]
    # The first takes lie on the nodes, or as near to them as the mesh can be rendered.
    positions = mesh.take_settings[[row * SIZE + column for row, column in nodes]]

    def play(index: int) -> np.ndarray:
        controls = at_position(model.controls, positions[index]) | {"life": 0}  # as the mesh's clips are
        return model.voice(seed + index).render(kind.framing.clip_samples, **controls)

    sounds = NodeSounds(run, kind)
    return Material(
        clips=[dataset.clips[row] for row in rows],
        real=np.stack(
            [
                kind.recorded_clip(dataset.audio[row], run.recording_sound(dataset.recordings[row]), row)
                for row in rows
            ]
        ),
        mesh=np.stack(list(thread_map(lambda node: sounds.clip(*node), nodes))),
        model=np.stack(list(thread_map(play, range(len(nodes))))),
        classes=dataset.classes[rows],
        mesh_classes=kind.classes_at(positions),
        kind=kind,
    )
