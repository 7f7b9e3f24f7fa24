"""Turns the designer's corners, candidate numbers or recordings, into latents."""

from dataclasses import dataclass

import numpy as np

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.clips import spread
from smf.sounds.kind import Kind
from smf.sounds.survey import Label, survey
from smf.stages.explore.store import Candidates
from smf.stages.gan.sampler import Sampler
from smf.stages.mesh.naming import locate
from smf.stages.prepare.store import Dataset

_MOST_CLIPS = 32
_MOST_TAKE_CLIPS = 256

Recorded = tuple[np.ndarray, np.ndarray, int | None]  # (clips, samples), their packed contour and their pitch


@dataclass(frozen=True)
class Corner:
    latent: np.ndarray
    contour: np.ndarray  # packed: a recording's own, or the GAN's for a candidate
    clips: np.ndarray | None = None  # (clips, samples) of a recording and its synthetic takes


def resolve_corners(names: list[str], sampler: Sampler, run: Run, config: Config) -> list[Corner]:
    """From corners as `naming.name_corner` leaves them."""
    dataset, synthetic, corners = Dataset(run), Dataset(run, synthetic=True), []
    for index, name in enumerate(names):
        if name.isdecimal():
            latent = Candidates.load(run.candidates).latents[int(name)]
            corners.append(Corner(latent, sampler.contours(latent[None])[0]))
            continue
        pitch = dataset.kind.corner_pitch(index)
        audio, contour, pitch = _in_dataset(name, pitch, dataset) or _from_file(
            name, pitch, dataset.kind, config
        )
        pitch_class = dataset.kind.pitches.index(pitch) if pitch else 0
        takes = [row for row, clip in enumerate(synthetic.clips) if clip.file.startswith(f"{name}#")]
        clips = np.concatenate([audio, synthetic.audio[spread(takes, _MOST_TAKE_CLIPS)]])
        corners.append(
            Corner(sampler.fit(audio, contour, pitch_class, config.mesh.fit_steps), contour, clips)
        )
    return corners


def _in_dataset(name: str, pitch: int | None, dataset: Dataset) -> Recorded | None:
    """A recording's clips at whichever of its pitches is nearest to the corner's."""
    if not (rows := dataset.rows_by_file().get(name)):
        return None
    if pitch:
        wanted = pitch
        pitch = min((dataset.clips[row].pitch or 0 for row in rows), key=lambda other: abs(other - wanted))
    audio = dataset.audio[[row for row in rows if dataset.clips[row].pitch == pitch]]
    return audio, dataset.contours[dataset.recordings[rows[0]]], pitch


def _from_file(name: str, pitch: int | None, kind: Kind, config: Config) -> Recorded:
    """A recording that the GAN has not heard, tuned to the corner's pitch."""
    heard = survey(name, locate(name, config.dataset.sources), Label(), listen_for_pitch=pitch is not None)
    try:
        if heard.problem:
            raise SmfError(heard.problem)
        pieces = kind.cut_stranger(heard, pitch, _MOST_CLIPS)
    except SmfError as error:
        raise SmfError(f"{name} cannot be a corner: {error}. Choose another.") from error
    return np.stack([audio for _, audio in pieces.clips]), pieces.contour, pitch
