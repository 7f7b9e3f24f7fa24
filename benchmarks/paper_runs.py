"""The builds that paper.py measures. Each goes on from where it was."""

import csv
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from paper_measures import RATE, band_distance, band_shape, pitch_of, power

import smf
from smf.audio.reading import SUFFIXES, read
from smf.run.folder import Run
from smf.stages.explore.candidates import Candidates
from smf.support.folders import clone

LOW, HIGH, ENDS = 64, 76, ("clarinet", "trumpet")
CENTS_A_DB = 15  # that count alike against a corner
MIXED_PITCHES, MIXED_TEXTURES = (64, 70, 76), ("rain", "fire", "water", "wind", "insects", "applause")
# The five GRUs that are only compared with each other, and their second GAN, are smaller than the preset's.
COMPARED = {"rnn.hidden": 64, "rnn.steps": 12_000, "rnn.learning_rate": 0.006}
MIXED = COMPARED | {"dataset.clips_per_file": 8, "gan.steps": 5000}
MESHES = {"unsmoothed": {"mesh.rule": "none"}, "pinned edges": {}, "pinned corners": {"mesh.edges": "free"}}


class Recordings:
    """A folder of wind notes."""

    def __init__(self, folder: Path) -> None:
        with (folder / "labels.csv").open(encoding="utf-8") as file:
            self.folder, self.rows = folder, list(csv.DictReader(file))

    def files(self, instrument: str, pitch: int) -> list[Path]:
        wanted = instrument, str(pitch)
        return [
            self.folder / row["file"] for row in self.rows if (row["instrument"], row["midi_pitch"]) == wanted
        ]

    def notes(self, instrument: str, pitch: int) -> list[np.ndarray]:
        return [middle(path) for path in self.files(instrument, pitch)]

    def distance(self, sound: np.ndarray, instrument: str, pitch: int) -> float:
        return min(band_distance(sound, note) for note in self.notes(instrument, pitch))


def middle(path: Path) -> np.ndarray:
    audio = read(path).excerpts[0]
    return audio[max(len(audio) - RATE, 0) // 2 :][:RATE]


def winds(recordings: Recordings, out: Path) -> Run:
    run = Run(out / "winds")
    smf.prepare(recordings.folder, run.root, pitch=f"{LOW}:{HIGH}", preset="paper-small")
    smf.train_gan(run.root)
    smf.explore(run.root)
    corners = run.settings().mesh.corners or list(_nearest_to_ends(run, recordings))
    smf.build(recordings.folder, run.root, corners=corners)
    return run


def ends_and_mesh(run: Run, out: Path) -> Iterator[tuple[str, Run]]:
    for name in "ends", "mesh":
        copy = _copy(run, out / f"winds-{name}")
        smf.train_rnn(copy.root, settings=COMPARED | {"rnn.ends_only": name == "ends"}, force=True)
        yield f"learned the {name}", copy


def mixed(recordings: Recordings, textures: Path, out: Path) -> dict[str, Run]:
    """One GAN, and a model of each of its meshes."""
    source, run = out / "mixed-sounds", Run(out / "mixed")
    notes = [path for name in ENDS for pitch in MIXED_PITCHES for path in recordings.files(name, pitch)]
    others = [path for name in MIXED_TEXTURES for path in sorted((textures / name).iterdir())]
    for path in (each for each in notes + others if each.suffix in SUFFIXES):
        (source / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, source / path.parent.name / path.name)
    smf.prepare(source, run.root, pitch="off", preset="paper-small", settings=MIXED)
    smf.train_gan(run.root)
    smf.explore(run.root)
    made, corners = {}, _textures_and_notes(run, recordings)
    for name, settings in MESHES.items():
        made[name] = _copy(run, out / f"mixed-{name.replace(' ', '-')}")
        smf.build(source, made[name].root, corners=corners, settings=settings)
    return made


def _copy(run: Run, folder: Path) -> Run:
    if not folder.exists():
        clone(run.root, folder)
    return Run(folder)


def _nearest_to_ends(run: Run, recordings: Recordings) -> Iterator[int]:
    """In place of a designer's ear: for each corner, the candidate that is nearest to its instrument's colour
    and best in tune, over its half of the range."""
    gan, latents = smf.load_gan(run.root), Candidates.load(run.candidates).latents
    pitches, costs = range(LOW, HIGH + 1, 2), []
    for pitch in pitches:
        sounds = [gan.sound(each, pitch) for each in latents]
        shapes = np.array([band_shape(power(each)) for each in sounds])
        cents = np.array([100 * abs(pitch_of(each) - pitch) for each in sounds])
        real = ([band_shape(power(note)) for note in recordings.notes(name, pitch)] for name in ENDS)
        costs.append([np.abs(shapes[:, None] - each).mean(2).min(1) + cents / CENTS_A_DB for each in real])
    for own in np.swapaxes(costs, 0, 1):
        for weights in np.linspace(1, 0, len(pitches)), np.linspace(0, 1, len(pitches)):
            yield int((weights @ own).argmin())


def _textures_and_notes(run: Run, recordings: Recordings) -> list[int]:
    """As the paper has them: two textures, the least alike, under a clarinet and a trumpet at one pitch."""
    gan = smf.load_gan(run.root)
    sounds = [gan.sound(each) for each in Candidates.load(run.candidates).latents]
    shapes = np.array([band_shape(power(each)) for each in sounds])
    heard = np.array([pitch_of(each, least_clarity=0.9) for each in sounds])
    textures = np.flatnonzero([np.isnan(pitch_of(each, least_clarity=0.6)) for each in sounds])
    apart = np.abs(shapes[textures, None] - shapes[textures]).mean(2)
    pairs = []
    for pitch in MIXED_PITCHES:
        if len(notes := np.flatnonzero(np.abs(heard - pitch) < 0.5)) > 1:
            far = np.array(
                [[recordings.distance(sounds[each], name, pitch) for each in notes] for name in ENDS]
            )
            both = far[0][:, None] + far[1] + np.diag(np.full(len(notes), np.inf))
            pairs.append((both.min(), *notes[list(np.unravel_index(both.argmin(), both.shape))]))
    if not pairs or len(textures) < 2:
        raise smf.SmfError(f"The candidates of {run.root} hold no two notes of one pitch and two textures.")
    return [
        int(each)
        for each in (*textures[list(np.unravel_index(apart.argmax(), apart.shape))], *min(pairs)[1:])
    ]
