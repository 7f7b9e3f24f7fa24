"""Turns the designer's corners, candidate numbers, recordings or folders, into latents."""

from dataclasses import dataclass

import numpy as np

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.clips import spread
from smf.sounds.kind import Kind
from smf.sounds.survey import Label, survey
from smf.stages.explore.store import Candidates
from smf.stages.gan.sampling import Sampler
from smf.stages.mesh.naming import locate
from smf.stages.prepare.store import Dataset

_MOST_CLIPS = 32
_MOST_TAKE_CLIPS = _MOST_FOLDER_CLIPS = 256

Recorded = tuple[
    np.ndarray, np.ndarray, int | None
]  # (clips, samples), (parts, values) contours, and their pitch


@dataclass(frozen=True)
class Corner:
    latent: np.ndarray
    contours: np.ndarray  # (parts, values), packed: a recording's own, or the GAN's for a candidate
    # (clips, samples) of a recording and its synthetic takes. A candidate has those that it is made from, if
    # the recordings have latents of their own.
    clips: np.ndarray | None = None


def resolve_corners(names: list[str], sampler: Sampler, run: Run, config: Config) -> list[Corner]:
    """From corners as `naming.name_corner` leaves them."""
    dataset, synthetic, corners = Dataset(run), Dataset(run, synthetic=True), []
    for index, name in enumerate(names):
        if name.isdecimal():
            latent = Candidates.load(run.candidates).latents[int(name)]
            contours = sampler.contours(latent[None], np.zeros(1, int))
            corners.append(Corner(latent, contours, _made_from(sampler.origin(dataset, latent), dataset)))
            continue
        pitch = dataset.kind.corner_pitch(index)
        audio, contour, pitch = _in_dataset(name, pitch, dataset) or _from_file(
            name, pitch, dataset.kind, config
        )
        pitch_class = dataset.kind.pitches.index(pitch) if pitch else 0
        clips = np.concatenate([audio, takes_of(name, synthetic)])
        corners.append(
            Corner(sampler.fit(audio, contour, pitch_class, config.mesh.fit_steps), contour, clips)
        )
    return corners


def rows_named(name: str, dataset: Dataset) -> list[int]:
    """The clips of a recording, or of a folder if the name ends in a slash."""
    prefix = name.removeprefix("./")
    return [
        row
        for row, clip in enumerate(dataset.clips)
        if (clip.file.startswith(prefix) if name.endswith("/") else clip.file == name)
    ]


def takes_of(name: str, synthetic: Dataset) -> np.ndarray:
    """(clips, samples) of a recording's synthetic takes."""
    rows = [row for row, clip in enumerate(synthetic.clips) if clip.file.startswith(f"{name}#")]
    return synthetic.audio[spread(rows, _MOST_TAKE_CLIPS)]


def _made_from(origin: tuple[str, bool] | None, dataset: Dataset) -> np.ndarray | None:
    """The clips of the recording that a candidate is, or all of them for a blend."""
    if not origin:
        return None
    name, is_own = origin
    return dataset.audio[rows_named(name, dataset)] if is_own else dataset.audio


def _in_dataset(name: str, pitch: int | None, dataset: Dataset) -> Recorded | None:
    """A recording's or a folder's clips, at whichever of its pitches is nearest to the corner's. A folder
    comes with the contours of all its pitches."""
    is_folder, everything = name.endswith("/"), rows_named(name, dataset)
    if not everything and is_folder:
        raise SmfError(f"{name} cannot be a corner: none of its recordings was used. Choose another.")
    if not everything:
        return None
    if pitch:
        wanted = pitch
        pitch = min(
            (dataset.clips[row].pitch or 0 for row in everything), key=lambda other: abs(other - wanted)
        )
    rows = [row for row in everything if dataset.clips[row].pitch == pitch]
    parts = np.unique(dataset.recordings[everything if is_folder else rows])
    return (
        dataset.audio[spread(rows, _MOST_FOLDER_CLIPS) if is_folder else rows],
        dataset.contours[parts],
        pitch,
    )


def _from_file(name: str, pitch: int | None, kind: Kind, config: Config) -> Recorded:
    """A recording that the GAN has not heard, tuned to the corner's pitch."""
    heard = survey(
        name, locate(name, config.dataset.sources), Label(), pitch is not None, config.dataset.channel
    )
    try:
        if heard.problem:
            raise SmfError(heard.problem)
        pieces = kind.cut_stranger(heard, pitch, _MOST_CLIPS)
    except SmfError as error:
        raise SmfError(f"{name} cannot be a corner: {error}. Choose another.") from error
    contours = np.stack(pieces.contours) if pieces.contours else np.zeros((1, 0), np.float32)
    return np.stack([audio for _, audio in pieces.clips]), contours, pitch
