"""Turns the designer's corners, candidate numbers or recordings, into latents."""

import numpy as np

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.clips import spread
from smf.sounds.kind import Kind
from smf.sounds.survey import Label, survey
from smf.stages.explore.store import Candidates
from smf.stages.gan.batches import clip_profiles
from smf.stages.gan.sampler import Sampler
from smf.stages.mesh.naming import locate
from smf.stages.prepare.store import Dataset

_MOST_CLIPS = 32
_MOST_TAKE_CLIPS = 256


def resolve_corners(
    corners: list[str], sampler: Sampler, run: Run, config: Config
) -> tuple[np.ndarray, list[np.ndarray | None]]:
    """(4, latents) from corners as `naming.name_corner` leaves them, and the clips of each recording,
    with those of its synthetic takes."""
    dataset, synthetic = Dataset(run), Dataset(run, synthetic=True)
    latents: list[np.ndarray] = []
    recordings: list[np.ndarray | None] = []
    for index, corner in enumerate(corners):
        if corner.isdecimal():
            latents.append(Candidates.load(run.candidates).latents[int(corner)])
            recordings.append(None)
            continue
        pitch = dataset.kind.corner_pitch(index)
        audio, pitch = _clips_in_dataset(corner, pitch, dataset) or _clips_from_file(
            corner, pitch, dataset.kind, config
        )
        pitch_class = dataset.kind.pitches.index(pitch) if pitch else 0
        latents.append(sampler.fit(clip_profiles(audio), pitch_class, config.mesh.fit_steps))
        takes = [row for row, clip in enumerate(synthetic.clips) if clip.file.startswith(f"{corner}#")]
        recordings.append(np.concatenate([audio, synthetic.audio[spread(takes, _MOST_TAKE_CLIPS)]]))
    return np.stack(latents), recordings


def _clips_in_dataset(name: str, pitch: int | None, dataset: Dataset) -> tuple[np.ndarray, int | None] | None:
    """A recording's clips at whichever of its pitches is nearest to the corner's."""
    rows = [row for row, clip in enumerate(dataset.clips) if clip.file == name]
    if not rows:
        return None
    if pitch:
        wanted = pitch
        pitch = min((dataset.clips[row].pitch or 0 for row in rows), key=lambda other: abs(other - wanted))
    return dataset.audio[[row for row in rows if dataset.clips[row].pitch == pitch]], pitch


def _clips_from_file(
    name: str, pitch: int | None, kind: Kind, config: Config
) -> tuple[np.ndarray, int | None]:
    """A recording that the GAN has not heard, tuned to the corner's pitch."""
    heard = survey(name, locate(name, config.dataset.sources), Label(), listen_for_pitch=pitch is not None)
    try:
        if heard.problem:
            raise SmfError(heard.problem)
        return np.stack(kind.stranger_clips(heard, pitch, _MOST_CLIPS)), pitch
    except SmfError as error:
        raise SmfError(f"{name} cannot be a corner: {error}. Choose another.") from error
