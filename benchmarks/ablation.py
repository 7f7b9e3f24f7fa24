"""What each part of the method earns: a build with that part taken out, against the recordings.

    ablation.py textures WORK A B C D       four recordings. It learns their first halves
    ablation.py notes WORK FOLDER LOW:HIGH  it holds two instruments' folders, each with a labels.csv

The runs stay in WORK, and a second call goes on from them. The measures are those of likeness.py.
"""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import likeness
import numpy as np
from likeness import CORNERS, RATE
from scipy.ndimage import gaussian_filter1d

import smf
from smf.run.folder import Run
from smf.sounds.notes.shape import TAKE
from smf.sounds.space import interpolate
from smf.sounds.textures.contour import apply_contour
from smf.stages.gan.layers import growth_at, learning_rate_at
from smf.stages.gan.note_gan import MovementGenerator
from smf.stages.gan.wgan import Wgan
from smf.stages.mesh.mesh import Mesh
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches

UNTIMED = {"gan.minutes": 0, "rnn.minutes": 0, "explore.candidates": 8}
SHORTER = {"gan.steps": 400, "rnn.steps": 1500}  # for textures: about two fifths of `quick`
STEPS = np.linspace(0, 1, 6)
SECONDS = 20


def step_with_no_critic(gan: Wgan, batch: dict[str, Any], *_: Any) -> None:
    gan.set_learning_rate(learning_rate_at(gan.progress, gan.settings))
    random, gan.figures = np.random.default_rng([gan.settings.seed, gan.step]), {}
    made = gan.attempt(batch, growth_at(gan.progress, gan.settings), random)
    gan._descend(gan.optimizers()[1], made.reconstruction())
    gan._update_average()


def corners_only() -> Any:
    """The GRU hears no sound between the corners."""
    start = SequenceBatches.__init__

    def init(batches: SequenceBatches, *arguments: Any) -> None:
        start(batches, *arguments)
        batches._usable = np.flatnonzero((batches.mesh.take_settings % 1 == 0).all(1))

    return mock.patch.object(SequenceBatches, "__init__", init)


def noise_for_the_gan(size: float) -> Any:
    """A note's takes are white noise, smoothed about as a violin's are; or with no `size`, still."""

    def takes(_: Any, weights: np.ndarray, classes: np.ndarray) -> np.ndarray:
        draws = [np.random.default_rng(seed).standard_normal(TAKE) for seed in classes]
        return size * gaussian_filter1d(draws, 0.8, axis=1, mode="wrap")

    return mock.patch.object(MovementGenerator, "takes", takes)


def builds(work: Path, source: Path, settings: dict[str, Any], **options: Any) -> Iterator[tuple[str, Run]]:
    """Each takes the stages that it does not change from the whole method's run."""
    whole = Run(work / "nothing")
    smf.prepare(source, whole.root, pitch=options["pitch"], settings=settings)
    is_notes = options["pitch"] != "off"
    # By what is taken out: the stages to do again, their settings, and a patch.
    variants: dict[str, tuple[int, dict[str, Any], Callable[[], Any]]] = {
        "nothing": (0, {}, nullcontext),
        "critic": (
            0,
            {"gan.drift": 0},
            partial(mock.patch.object, Wgan, "training_step", step_with_no_critic),
        ),
        "smoothing": (2, {"mesh.rule": "none"}, nullcontext),
    }
    if is_notes:
        variants["gan"] = 2, {"mesh.seed": 1}, partial(noise_for_the_gan, 1)
        variants["takes"] = 2, {"mesh.seed": 2}, partial(noise_for_the_gan, 0)
    else:
        variants["gan"] = 3, {"rnn.recorded": 1}, nullcontext
        variants["mesh"] = 3, {"rnn.seed": 1}, corners_only
        variants["sharpening"] = 3, {"rnn.sharpen": 0}, nullcontext
        variants["start"] = 3, {"rnn.start": False}, nullcontext
        variants["cues"] = 3, {"rnn.cues": False}, nullcontext
    stages = smf.train_gan, smf.explore, partial(smf.make_mesh, corners=options["corners"]), smf.train_rnn
    for name, (first, changes, patch) in variants.items():
        run = Run(work / name)
        if not run.exists():
            shutil.copytree(whole.root, run.root)
        with patch():
            for stage in stages[first:]:
                stage(run.root, settings=changes)
        yield name, run
    if not is_notes:
        yield "gru", whole


def contour_at(run: Run, *position: float) -> np.ndarray:
    mesh = Mesh.load(run.mesh)
    return interpolate(mesh.contours, interpolate(mesh.places, np.array(position, float)))


def texture(name: str, run: Run, x: float, y: float) -> np.ndarray:
    if name != "gru":
        return smf.load(run.model).voice(1, rate=RATE, channels=2).render(SECONDS * RATE, x=x, y=y)
    noise = np.random.default_rng(1).normal(0, 0.05, (SECONDS * RATE // 3, 2)).astype(np.float32)
    mesh = Mesh.load(run.mesh)
    blend = mesh.blend(Dataset(run).kind.space(2), interpolate(mesh.places, np.array([[x, y]], float)))
    return apply_contour(noise, contour_at(run, x, y), 1, blend=blend)


def largest_share(steps: list[float]) -> float:
    return max(steps) / sum(steps)


def textures(work: str, *recordings: str) -> None:
    likeness.split(f"{work}/halves", "30", *recordings)
    held = [likeness.describe(np.array_split(likeness.read(path), 2)[1]) for path in recordings]
    corners = [Path(path).stem for path in recordings]
    print("| Taken out | Colour | Swell | Events | Largest step |")
    for name, run in builds(
        Path(work), Path(work, "halves"), UNTIMED | SHORTER, pitch="off", corners=corners
    ):
        errors = np.array(
            [
                likeness.errors(texture(name, run, *at), wanted)
                for at, wanted in zip(CORNERS, held, strict=True)
            ]
        )
        edges = [[(step, end)[::order] for step in STEPS] for end in (0, 1) for order in (1, -1)]
        colours = np.array([[likeness.describe(texture(name, run, *at))[0] for at in edge] for edge in edges])
        step = max(map(largest_share, np.abs(np.diff(colours, axis=1)).mean(2)))
        cells = (f"{column.mean():.1f} ({column.max():.1f})" for column in errors.T[:3])
        print(f"| {name} | {' | '.join(cells)} | {step:.2f} |", flush=True)


def notes(work: str, folder: str, pitches: str) -> None:
    low, high = map(int, pitches.split(":"))
    first, second = instruments = sorted(path for path in Path(folder).iterdir() if path.is_dir())
    corners = [first.name] * 2 + [second.name] * 2
    print("| Taken out | Shape | Wavering | Largest step |")
    for name, run in builds(Path(work), Path(folder), UNTIMED, pitch=pitches, corners=corners):
        note = partial(likeness.strike, smf.load(run.model))
        errors = np.array(
            [
                likeness.note_errors(note(pitch, velocity, timbre=timbre), likeness.read(file)[:, 0], pitch)
                for timbre, instrument in enumerate(instruments)
                for pitch, velocity, file in likeness.labelled(str(instrument))
                if low <= pitch <= high
            ]
        )
        ways = [[note(pitch, 100, timbre=step) for step in STEPS] for pitch in (low, high)]
        step = max(largest_share([*map(likeness.shape_error, way, way[1:])]) for way in ways)
        cells = (f"{np.median(column):.2f} ({column.max():.2f})" for column in errors.T)
        print(f"| {name} | {' | '.join(cells)} | {step:.2f} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 5 or sys.argv[1] not in ("textures", "notes"):
        sys.exit(__doc__)
    (textures if sys.argv[1] == "textures" else notes)(*sys.argv[2:])
