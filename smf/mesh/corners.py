"""Turns the designer's corners, candidate numbers or recordings, into latents."""

import numpy as np

from smf.audio.reading import read
from smf.dataset.clips import note_clips, spread, texture_clips
from smf.dataset.labels.label import Label
from smf.dataset.store import Dataset
from smf.dataset.survey import survey
from smf.errors import SmfError
from smf.gan.batches import clip_profiles
from smf.gan.sampler import Sampler
from smf.mesh.naming import locate
from smf.mesh.store import Candidates
from smf.run import Run
from smf.settings import Config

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
        pitch = dataset.pitches[-(index % 2)] if dataset.pitches else None
        audio, pitch = _clips_in_dataset(corner, pitch, dataset) or _clips_from_file(corner, pitch, config)
        pitch_class = dataset.pitches.index(pitch) if pitch else 0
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


def _clips_from_file(name: str, pitch: int | None, config: Config) -> tuple[np.ndarray, int | None]:
    """A recording that the GAN has not heard, tuned to the corner's pitch."""
    heard = survey(name, locate(name, config.dataset.sources), Label(), listen_for_pitch=pitch is not None)
    if heard.problem or (pitch and not heard.notes):
        raise SmfError(f"{name} cannot be a corner: {heard.problem or 'no steady pitch'}. Choose another.")
    excerpts = read(heard.path).excerpts
    if pitch is None:
        return np.stack(texture_clips(excerpts, _MOST_CLIPS)), None
    longest = max(heard.notes, key=lambda note: note.stop - note.start)
    return np.stack(note_clips(excerpts, longest, pitch - longest.pitch, _MOST_CLIPS)), pitch
