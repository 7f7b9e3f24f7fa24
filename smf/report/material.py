"""The sounds that a report compares: recordings, the mesh's, and the model's at the same settings."""

from dataclasses import dataclass

import numpy as np

from smf.audio import CLIP_SAMPLES
from smf.audio.reading import read
from smf.dataset.clips import spread
from smf.dataset.store import Clip, Dataset
from smf.mesh import SIZE
from smf.parallel import thread_map
from smf.run import Run
from smf.runtime.controls import at_setting
from smf.runtime.model import Model

GRID = 13, 11  # the paper's 143 pairs
_MOST_CLIPS = 2000


@dataclass(frozen=True)
class Material:
    """Sounds are (count, samples). The mesh's and the model's are in pairs, row by row of `GRID`."""

    clips: list[Clip]
    real: np.ndarray
    mesh: np.ndarray
    model: np.ndarray
    mesh_pitches: np.ndarray | None  # what each pair should sound
    pitched: bool


def gather(run: Run, model: Model, whole_pitches_only: bool, seed: int) -> Material:
    dataset = Dataset(run)
    played = [row for row, clip in enumerate(dataset.clips) if not clip.transposed]
    rows = spread(played or list(range(len(dataset.clips))), _MOST_CLIPS)

    steps = [np.linspace(0, SIZE - 1, count).round().astype(int) for count in GRID]
    nodes = [(int(row), int(column)) for row in steps[0] for column in steps[1]]
    settings = np.array(nodes) / (SIZE - 1)
    semitones = len(dataset.pitches) - 1
    if whole_pitches_only:
        settings[:, 0] = (settings[:, 0] * semitones).round(9).round() / semitones

    def play(index: int) -> np.ndarray:
        return model.voice(seed + index).render(CLIP_SAMPLES, **at_setting(model.controls, settings[index]))

    return Material(
        clips=[dataset.clips[row] for row in rows],
        real=dataset.audio[rows],
        mesh=np.stack([read(run.mesh_sound(*node)).excerpts[0] for node in nodes]),
        model=np.stack(list(thread_map(play, range(len(nodes))))),
        mesh_pitches=dataset.pitches.start + settings[:, 0] * semitones if dataset.pitches else None,
        pitched=bool(dataset.pitches),
    )
