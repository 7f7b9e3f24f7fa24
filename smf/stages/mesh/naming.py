"""Checks what the designer typed for a corner. It needs no GAN, so a slip is caught before any training."""

from collections.abc import Collection
from pathlib import Path

from smf.audio.reading import SUFFIXES
from smf.errors import SmfError, suggestion


def name_corner(corner: str, candidates: int, recordings: Collection[str], sources: list[str]) -> str:
    """A candidate's number, the name of one of the dataset's `recordings` or of a folder of them, which ends
    in a slash, or else an absolute path.

    A path may start from here or from a source folder, and may leave out its extension.
    """
    if corner.isdecimal():
        if int(corner) >= candidates:
            raise SmfError(f"There is no candidate {corner}: they are numbered from 0 to {candidates - 1}.")
        return str(int(corner))
    spelt = corner.replace("\\", "/")
    for name in recordings:  # by name first, so that a run still works once its sources have gone
        if spelt in (name, name.rpartition(".")[0]):
            return name
    if folder := _name_folder(spelt, recordings, sources):
        return folder
    file = locate(corner, sources, recordings)
    for base in _bases(sources):
        if file.is_relative_to(base) and (name := file.relative_to(base).as_posix()) in recordings:
            return name
    return str(file)


def _name_folder(spelt: str, recordings: Collection[str], sources: list[str]) -> str | None:
    names = [f"{spelt.rstrip('/')}/"]
    if (path := Path(spelt).expanduser()).is_dir():
        inside = (base for base in _bases(sources) if path.resolve().is_relative_to(base))
        names += [f"{path.resolve().relative_to(base).as_posix()}/" for base in inside]
    if len(sources) == 1 and names[0] == f"{Path(sources[0]).name}/":
        names.append("./")
    for name in names:
        is_all = name == "./" and len(sources) == 1
        if is_all or any(each.startswith(name) for each in recordings):
            return name
    if path.is_dir():
        raise SmfError(f"The folder '{spelt}' is not among the run's recordings. Add it to SOURCE.")
    return None


def locate(corner: str, sources: list[str], recordings: Collection[str] = ()) -> Path:
    """The absolute path of a corner's file."""
    spelt = corner.replace("\\", "/")
    for path in (Path(corner).expanduser(), *(base / spelt for base in _bases(sources))):
        for file in (path, *(Path(f"{path}{suffix}") for suffix in sorted(SUFFIXES))):
            if file.is_file():
                return file.parent.resolve() / file.name
    hint = (
        suggestion(spelt, recordings) or " Give a candidate's number or the path of a recording or a folder."
    )
    raise SmfError(f"The corner '{corner}' was not found.{hint}")


def _bases(sources: list[str]) -> list[Path]:
    """With several sources, a recording's name starts with its source folder's."""
    return [Path(source) for source in sources] + [Path(source).parent for source in sources]
