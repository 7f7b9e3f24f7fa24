"""Checks what the designer typed for a corner. It needs no GAN, so a slip is caught before any training."""

from collections.abc import Collection
from pathlib import Path, PurePosixPath

from smf.audio.reading import SUFFIXES
from smf.errors import SmfError, suggestion


def name_corner(corner: str, candidates: int, recordings: Collection[str], sources: list[str]) -> str:
    """A candidate's number, the name of one of the dataset's `recordings` or of a folder of them, which ends
    in a slash, or else an absolute path.

    A path may start from here or from a source folder, and may leave out its extension.
    """
    if corner.isdecimal():
        if int(corner) >= candidates:
            other = _name_recording(corner, recordings) or _folder_among([f"{corner}/"], recordings)
            hint = f" For the sound of that name, write {other}" if other and other != corner else ""
            raise SmfError(
                f"There is no candidate {corner}: they are numbered from 0 to {candidates - 1}.{hint}"
            )
        return str(int(corner))
    # By name first, so that a run still works once its sources have gone.
    if known := _name_recording(corner, recordings) or _name_folder(corner, recordings, sources):
        return known
    typed = _at_home(corner).resolve()
    for base in filter(typed.is_relative_to, _bases(sources)):
        if known := _name_recording(typed.relative_to(base).as_posix(), recordings):
            return known
    file = locate(corner, sources, recordings)
    for base in _bases(sources):
        if file.is_relative_to(base) and (name := file.relative_to(base).as_posix()) in recordings:
            return name
    return str(file)


def _spellings(corner: str) -> list[str]:
    """A backslash may be part of a name, or Windows's slash."""
    return [corner, corner.replace("\\", "/")]


def _name_recording(corner: str, recordings: Collection[str]) -> str | None:
    """A whole name comes before another without its extension."""
    bare = {name.removesuffix(PurePosixPath(name).suffix): name for name in reversed([*recordings])}
    known = bare | {name: name for name in recordings}
    return next((known[spelt] for spelt in _spellings(corner) if spelt in known), None)


def _folder_among(names: list[str], recordings: Collection[str]) -> str | None:
    return next((name for name in names if any(file.startswith(name) for file in recordings)), None)


def _name_folder(corner: str, recordings: Collection[str], sources: list[str]) -> str | None:
    names = [f"{spelt.rstrip('/')}/" for spelt in _spellings(corner)]
    if (path := _at_home(corner.replace("\\", "/"))).is_dir():
        inside = (base for base in _bases(sources) if path.resolve().is_relative_to(base))
        names += [f"{path.resolve().relative_to(base).as_posix()}/" for base in inside]
    if folder := _folder_among(names, recordings):
        return folder
    if len(sources) == 1 and ("./" in names or f"{Path(sources[0]).name}/" in names[:2]):
        return "./"
    if path.is_dir():
        raise SmfError(f"The folder '{corner}' is not among the run's recordings. Add it to SOURCE.")
    return None


def locate(corner: str, sources: list[str], recordings: Collection[str] = ()) -> Path:
    """The absolute path of a corner's file."""
    spelt = corner.replace("\\", "/")
    for path in (_at_home(corner), *(base / spelt for base in _bases(sources))):
        for file in (path, *(Path(f"{path}{suffix}") for suffix in sorted(SUFFIXES))):
            if file.is_file():
                return file.parent.resolve() / file.name
    hint = (
        suggestion(spelt, recordings) or " Give a candidate's number or the path of a recording or a folder."
    )
    raise SmfError(f"The corner '{corner}' was not found.{hint}")


def _at_home(corner: str) -> Path:
    try:
        return Path(corner).expanduser()
    except RuntimeError:  # a tilde that names no user is part of a name
        return Path(corner)


def _bases(sources: list[str]) -> list[Path]:
    """With several sources, a recording's name starts with its source folder's."""
    return [Path(source) for source in sources] + [Path(source).parent for source in sources]
