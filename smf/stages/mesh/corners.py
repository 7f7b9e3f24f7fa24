"""Turns the designer's corners, which are candidates, recordings or folders, into latents, and names them as
a designer would write them on a pad. It needs no torch.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path, PurePath, PurePosixPath

import numpy as np

from smf.audio.reading import SUFFIXES
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.clips import spread
from smf.sounds.kinds import take_apart_stranger
from smf.sounds.sound import Clip
from smf.sounds.space import axes_of
from smf.stages.explore.candidates import Candidates
from smf.stages.gan.sampler import Corner, Sampler
from smf.stages.mesh.naming import locate
from smf.stages.prepare.dataset import Dataset
from smf.support.parallel import thread_map

_MOST_TAKE_CLIPS = _MOST_FOLDER_CLIPS = 256
_PLACED_CLIPS = 32
# (clips, samples), (parts, values) contours and patterns, and their pitch.
_Recorded = tuple[np.ndarray, np.ndarray, np.ndarray, int | None]
LIKE = "like "


def _placed(sampler: Sampler, dataset: Dataset) -> list[Corner]:
    latents, groups = sampler.own_latents(dataset), np.array([clip.group for clip in dataset.clips])
    corners = []
    for place in dataset.kind.anchor_names():
        rows = np.flatnonzero(groups == place)
        parts, clips = np.unique(dataset.recordings[rows]), dataset.audio[spread([*rows], _PLACED_CLIPS)]
        corners.append(
            Corner(latents[f"{place}/"], dataset.contours[parts], clips, True, dataset.patterns[parts])
        )
    return corners


def resolve_corners(names: list[str], sampler: Sampler, run: Run, config: Config) -> list[Corner]:
    """From corners as `naming.name_corner` leaves them. With none, the labels place the recordings."""
    if not names:
        return _placed(sampler, Dataset(run))
    dataset, synthetic = Dataset(run), Dataset(run, synthetic=True)

    def resolve(index: int) -> Corner:
        if (name := names[index]).isdecimal():
            latent = Candidates.load(run.candidates).latents[int(name)]
            contours = sampler.contours(latent[None], np.zeros(1, int))
            origin = sampler.origin(dataset, latent)
            (patterns,), is_own = sampler.patterns(dataset, latent[None]), bool(origin and origin[1])
            return Corner(latent, contours, _made_from(origin, dataset), is_own, patterns)
        pitch = dataset.kind.space(axes_of(names)).corner_pitch(index)
        audio, contour, patterns, pitch = _in_dataset(name, pitch, dataset) or _from_file(
            name, pitch, dataset, config
        )
        latent = sampler.fit(audio, contour, (pitch or 0) - dataset.kind.pitches.start, config.mesh.fit_steps)
        return Corner(latent, contour, np.concatenate([audio, takes_of(name, synthetic)]), True, patterns)

    return list(thread_map(resolve, range(len(names))))


def is_named(clip: Clip, name: str) -> bool:
    """Whether it is of that recording, or of that folder, instrument or hit if the name ends in a slash."""
    if (clip.velocity or clip.pitch) and name == f"{clip.group}/":
        return True
    return clip.file.startswith(name.removeprefix("./")) if name.endswith("/") else clip.file == name


def rows_named(name: str, dataset: Dataset) -> list[int]:
    """One take of a hit stands for them all."""
    rows = [row for row, clip in enumerate(dataset.clips) if is_named(clip, name)]
    if rows and dataset.kind.clock.has_hits:
        ((sound, _),) = Counter(dataset.clips[row].group for row in rows).most_common(1)
        return [row for row, clip in enumerate(dataset.clips) if clip.group == sound]
    return rows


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


def _in_dataset(name: str, pitch: int | None, dataset: Dataset) -> _Recorded | None:
    """A recording's or a folder's clips, at whichever of its pitches is nearest to the corner's. A folder
    comes with the contours of all its pitches."""
    is_folder, everything = name.endswith("/"), rows_named(name, dataset)
    if not everything and is_folder:
        raise SmfError(f"{name} cannot be a corner: none of its recordings was used. Choose another.")
    if not everything:
        return None
    if pitch:
        pitches = np.array([dataset.clips[row].pitch for row in everything])
        pitch = int(pitches[np.abs(pitches - pitch).argmin()])
    rows = [row for row in everything if dataset.clips[row].pitch == pitch]
    parts = np.unique(dataset.recordings[everything if is_folder else rows])
    clips = dataset.audio[spread(rows, _MOST_FOLDER_CLIPS) if is_folder else rows]
    return clips, dataset.contours[parts], dataset.patterns[parts], pitch


def _from_file(name: str, pitch: int | None, dataset: Dataset, config: Config) -> _Recorded:
    """A recording that the GAN has not heard, tuned to the corner's pitch."""
    path = locate(name, config.dataset.sources)
    try:
        sounds = take_apart_stranger(dataset.kind, name, path, pitch, config.dataset)
    except SmfError as error:
        raise SmfError(f"{name} cannot be a corner: {error}. Choose another.") from error
    return (
        np.concatenate([sound.clips for sound in sounds]),
        np.stack([sound.contour for sound in sounds]),
        np.stack([sound.pattern for sound in sounds]),
        pitch,
    )


def source_name(config: Config) -> str:
    """The recordings' folder, without its path: models are passed around."""
    source = Path(config.dataset.sources[0]) if config.dataset.sources else Path()
    return source.parent.name if source.suffix.lower() in SUFFIXES and not source.is_dir() else source.name


def pad_names(corners: list[str], sampler: Sampler, run: Run, config: Config) -> list[str]:
    """A candidate is called 'rain' if it is that recording or instrument, and 'like rain' if it is nearest
    to it. A second one is 'like rain 2'."""
    dataset, names = Dataset(run), dict[str, str]()
    files, namesakes = _short_names(dataset.clips), _namesakes(dataset.clips)
    instruments = _instruments(corners, dataset.clips)
    for corner in dict.fromkeys(corners):
        if corner in instruments:
            names[corner] = instruments[corner]
            continue
        if corner.isdecimal():
            candidates = Candidates.load(run.candidates)
            name, is_exact = namesakes[dataset.clips[candidates.nearest[int(corner)]]], False
            if found := sampler.origin(dataset, candidates.latents[int(corner)]):
                origin, is_exact = found  # an instrument's name is no path, whatever it holds
                name = origin[:-1] if origin.endswith("/") else files[origin]
        elif corner.endswith("/"):
            name, is_exact = PurePosixPath(corner).name, True
        else:
            name, is_exact = files.get(corner) or _bare(PurePath(corner).name), True
        name = ("" if is_exact else LIKE) + (name or source_name(config))
        names[corner] = _numbered(name, names.values(), set(namesakes.values()))
    return [names[corner] for corner in corners]


def _instruments(corners: list[str], clips: Collection[Clip]) -> dict[str, str]:
    """The instrument of each corner that is a note, where that tells the ends of the timbres apart."""
    groups = {clip.file: clip.group for clip in clips if clip.pitch and clip.group}
    ends, files = defaultdict(set), defaultdict(set)
    for number, corner in enumerate(corners):
        if group := groups.get(corner) or (corner.endswith("/") and PurePosixPath(corner).name):
            ends[group].add(number >> 1)  # the first control is pitch
            files[group].add(corner)
    named = {corner: groups[corner] for corner in corners if corner in groups and len({*groups.values()}) > 1}
    return {corner: group for corner, group in named.items() if 1 in (len(ends[group]), len(files[group]))}


def named_for(name: str, clips: Collection[Clip]) -> tuple[set[Clip], bool]:
    """The clips that a candidate's name stands for, and whether it is their sound, and not only like it."""
    namesakes = _namesakes(clips)
    endings = {clip: path.rpartition("/")[2] for clip, path in namesakes.items()}  # as earlier releases gave
    unnumbered, _, number = name.rpartition(" ")
    for called in namesakes, endings:
        for whole in (name, unnumbered) if number.isdecimal() else (name,):
            for origin in whole, whole.removeprefix(LIKE):
                if found := {clip for clip in clips if called[clip] == origin}:
                    return found, origin == whole
    return set(), False


def _namesakes(clips: Collection[Clip]) -> dict[Clip, str]:
    """What a candidate is called after, if it comes from each: an instrument, a hit or a texture's file."""
    files = _short_names(clips)
    return {clip: clip.group if clip.pitch or clip.velocity else files[clip.file] for clip in clips}


def _short_names(clips: Iterable[Clip]) -> dict[str, str]:
    """By file, as little of its path as tells it from the others: 'rain', or 'fire/1' beside 'rain/1'."""
    endings = {}
    for file in {clip.file for clip in clips}:
        parts = _bare(file).split("/")
        endings[file] = ["/".join(parts[start:]) for start in reversed(range(len(parts)))]
    counts = Counter(ending for own in endings.values() for ending in own)
    return {file: next((end for end in own if counts[end] == 1), file) for file, own in endings.items()}


def _bare(file: str) -> str:
    """Without its extension. What follows a dot is kept unless it is a sound's."""
    suffix = PurePosixPath(file).suffix
    return file.removesuffix(suffix) if suffix.lower() in SUFFIXES else file


def _numbered(name: str, given: Collection[str], namesakes: Collection[str]) -> str:
    """A number is passed over if it would make this the name of another sound."""
    numbered = (f"{name} {number}" for number in count(2))
    free = (new for new in numbered if new not in given and new.removeprefix(LIKE) not in namesakes)
    return next(free) if name in given else name
