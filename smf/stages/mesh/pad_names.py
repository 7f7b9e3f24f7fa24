"""Names the corners as a designer would write them on a pad, and reads those names. It needs no torch."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path, PurePath, PurePosixPath

from smf.audio.reading import SUFFIXES
from smf.run.folder import Run
from smf.run.settings import Config
from smf.sounds.clips import Clip
from smf.stages.explore.store import Candidates
from smf.stages.gan.sampling import Sampler
from smf.stages.prepare.store import Dataset

LIKE = "like "


def source_name(config: Config) -> str:
    """The recordings' folder, without its path: models are passed around."""
    source = Path(config.dataset.sources[0]) if config.dataset.sources else Path()
    return source.parent.name if source.suffix.lower() in SUFFIXES and not source.is_dir() else source.name


def pad_names(corners: list[str], sampler: Sampler, run: Run, config: Config) -> list[str]:
    """A candidate is called 'rain' if it is that recording or instrument, and 'like rain' if it is nearest
    to it. A second one is 'like rain 2'."""
    dataset, names = Dataset(run), dict[str, str]()
    files, namesakes = _short_names(dataset.clips), _namesakes(dataset.clips)
    for corner in dict.fromkeys(corners):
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


def named_for(name: str, clips: Collection[Clip]) -> tuple[set[Clip], bool]:
    """The clips that a candidate's name stands for, and whether it is their sound, and not only like it."""
    namesakes = _namesakes(clips)
    endings = {clip: each.rpartition("/")[2] for clip, each in namesakes.items()}  # as earlier releases gave
    unnumbered, _, number = name.rpartition(" ")
    for called in namesakes, endings:
        for whole in (name, unnumbered) if number.isdecimal() else (name,):
            for origin in whole, whole.removeprefix(LIKE):
                if found := {clip for clip in clips if called[clip] == origin}:
                    return found, origin == whole
    return set(), False


def _namesakes(clips: Collection[Clip]) -> dict[Clip, str]:
    """What a candidate is called after, if it comes from each: a note's instrument, or a texture's file."""
    files = _short_names(clips)
    return {clip: clip.group if clip.pitch else files[clip.file] for clip in clips}


def _short_names(clips: Iterable[Clip]) -> dict[str, str]:
    """By file, as little of its path as tells it from the others: 'rain', or 'fire/1' beside 'rain/1'."""
    endings = {}
    for file in {clip.file for clip in clips}:
        parts = _bare(file).split("/")
        endings[file] = ["/".join(parts[start:]) for start in reversed(range(len(parts)))]
    counts = Counter(ending for own in endings.values() for ending in own)
    return {file: next((each for each in own if counts[each] == 1), file) for file, own in endings.items()}


def _bare(file: str) -> str:
    """Without its extension. What follows a dot is kept unless it is a sound's."""
    suffix = PurePosixPath(file).suffix
    return file.removesuffix(suffix) if suffix.lower() in SUFFIXES else file


def _numbered(name: str, given: Collection[str], namesakes: Collection[str]) -> str:
    """A number is passed over if it would make this the name of another sound."""
    numbered = (f"{name} {number}" for number in count(2))
    free = (each for each in numbered if each not in given and each.removeprefix(LIKE) not in namesakes)
    return next(free) if name in given else name
