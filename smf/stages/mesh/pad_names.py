"""Names the corners as a designer would write them on a pad."""

from collections import Counter
from pathlib import Path, PurePosixPath

from smf.audio.reading import SUFFIXES
from smf.run.folder import Run
from smf.run.settings import Config
from smf.stages.explore.store import Candidates
from smf.stages.gan.sampling import Sampler
from smf.stages.prepare.store import Dataset


def source_name(config: Config) -> str:
    """The recordings' folder, without its path: models are passed around."""
    source = Path(config.dataset.sources[0]) if config.dataset.sources else Path()
    return source.parent.name if source.suffix.lower() in SUFFIXES else source.name


def pad_names(corners: list[str], sampler: Sampler, run: Run, config: Config) -> list[str]:
    """A candidate is called 'rain' if it is that recording or instrument, and 'like rain' if it is nearest
    to it. A second one is 'like rain 2'."""
    dataset, names, counts = Dataset(run), {}, Counter[str]()
    for corner in dict.fromkeys(corners):
        origin, is_exact = corner, True
        if corner.isdecimal():
            candidates = Candidates.load(run.candidates)
            nearest = dataset.clips[candidates.nearest[int(corner)]]
            origin, is_exact = sampler.origin(dataset, candidates.latents[int(corner)]) or (
                f"{nearest.group}/" if nearest.pitch else nearest.file,
                False,
            )
        path = PurePosixPath(origin.replace("\\", "/"))
        name = (path.name if origin.endswith("/") else path.stem) or source_name(config)
        counts[name := name if is_exact else f"like {name}"] += 1
        names[corner] = name if counts[name] == 1 else f"{name} {counts[name]}"
    return [names[corner] for corner in corners]
