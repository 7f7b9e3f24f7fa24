"""Where a new run may go, and where it goes if no one says."""

import os
from itertools import count
from pathlib import Path

from smf.audio.reading import SUFFIXES
from smf.errors import SmfError
from smf.run.config import is_cut_short, load
from smf.run.folder import Run


def name_run(source: Path) -> Path:
    """In the working folder, after the recordings. The same source gets the same run again."""
    real = Path(os.path.realpath(source.expanduser()))
    name = f"{(real.name if real.is_dir() else real.stem).lstrip('~-.') or 'sounds'}-run"
    runs = (Run(Path.cwd() / (name if number == 1 else f"{name}-{number}")) for number in count(1))
    return Path(next(run for run in runs if _is_for(run, real)).root.name)


def check_place(run: Run, sources: list[str]) -> None:
    """Refuses to make a run of a folder of recordings: it was surely meant as one more source."""
    place = run.root.resolve()
    if str(place) in sources:  # it would learn from its own output
        raise SmfError(f"{run.root} cannot be both SOURCE and RUN. Name a new folder for the run.")
    if run.exists() or any(Path(source).is_relative_to(place) for source in sources):
        return
    if recording := _first_recording(run.root):
        raise SmfError(
            f"{run.root} holds recordings, such as {recording.name}, so it cannot be the run. "
            f"The last name is the run's: add a new one after {run}, such as my-run."
        )


def _is_for(run: Run, source: Path) -> bool:
    if run.exists():
        return is_cut_short(run.config) or load(run.config).dataset.sources == [str(source)]
    return not run.root.exists() or (run.root.is_dir() and not any(run.root.glob("[!.]*")))


def _first_recording(top: Path) -> Path | None:
    for folder, inner, files in os.walk(top):
        inner[:] = [name for name in inner if name[0] != "." and not Run(Path(folder, name)).exists()]
        for path in (Path(folder, name) for name in sorted(files) if name[0] != "."):
            if path.suffix.lower() in SUFFIXES:
                return path
    return None
