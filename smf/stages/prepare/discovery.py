"""Finds the recordings and label tables below the source folders."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from smf.audio.containers import looks_like_sound
from smf.audio.reading import SUFFIXES
from smf.errors import SmfError
from smf.run.folder import Run
from smf.stages.prepare import credits
from smf.support.tables import Table

LABEL_TABLE = "labels.csv"
_NSYNTH_INDEX = "examples.json"
_DIGEST_BYTES = 4096
_MOST_FILES = 1_000_000  # NSynth has 306,000
MAP_SUFFIXES = ".sfz", ".dspreset"
NOT_SOUND = "not a sound file"
_CLOSED = (
    {".dslibrary": "a zip of a preset and its samples: rename it to .zip, and unpack it first"}
    | dict.fromkeys(
        (".zip", ".7z", ".rar", ".tar", ".gz", ".tgz", ".xz", ".bz2"), "an archive: unpack it first"
    )
    | dict.fromkeys(
        (".sf2", ".sf3", ".sfark", ".gig", ".dls", ".nkx", ".ncw", ".multisample"),
        "a sampler's own format: export its samples as WAV first",
    )
)


@dataclass(frozen=True)
class Found:
    sounds: dict[str, Path] = field(default_factory=dict)  # by the name that the manifest gives them
    tables: list[Path] = field(default_factory=list)
    nsynth_indexes: list[Path] = field(default_factory=list)
    params: list[Path] = field(default_factory=list)
    maps: list[Path] = field(default_factory=list)
    curves: dict[str, Path] = field(default_factory=dict)  # NAME.csv, by the name of the sound beside it
    others: dict[str, str] = field(default_factory=dict)  # why each is of no use

    def digest(self, recorded: str = "", with_curves: bool = False) -> str:
        """Changes when a file is added, removed or edited, but not when the folder is moved or copied.

        A run that `recorded` only the first half is from before maps and misnamed sounds were read. It
        keeps that for as long as the files that it did read stay the same. Curves count only for
        a run that takes controls from them, or has recorded them.
        """
        named = {name: path for name, path in self.sounds.items() if path.suffix.lower() in SUFFIXES}
        misnamed = {name: path for name, path in self.sounds.items() if name not in named}
        first = _digest(named, [*self.tables, *self.nsynth_indexes, *self.params])
        whole = first + _digest(misnamed, self.maps)
        if self.curves and (with_curves or "+" in recorded):
            return f"{whole}+{_digest({}, list(self.curves.values()))}"
        return first if recorded == first else whole


def _digest(sounds: dict[str, Path], labels: list[Path]) -> str:
    digest = hashlib.sha256()
    for name, path in sounds.items():
        digest.update(os.fsencode(name) + _sample(path))
    for path in labels:
        with path.open("rb") as file:
            hashlib.file_digest(file, lambda: digest)
    return digest.hexdigest()[:16]


def find(sources: list[str]) -> Found:
    """Hidden files and run folders are passed over, and links are followed once."""
    found = Found()
    seen: set[Path] = set()
    spreadsheets: dict[Path, Path] = {}  # by their paths without the extension
    for source in map(Path, sources):
        if not source.exists():
            raise SmfError(f"{source} does not exist. Give a folder of recordings.")
        base = source.parent if source.is_file() or len(sources) > 1 else source
        for count, path in enumerate(files_in(source, seen)):
            if count == _MOST_FILES:
                raise SmfError(
                    f"{source} holds over {_MOST_FILES:,} files. Give the folder of recordings itself."
                )
            name = path.relative_to(base).as_posix()
            if path.suffix.lower() == ".csv" and path.is_file():
                spreadsheets[path.with_suffix("")] = path
            if path.is_dir():
                found.others[name] = "a folder that cannot be read"
            elif path.suffix.lower() in SUFFIXES or (path.is_file() and looks_like_sound(path)):
                found.sounds[path.as_posix() if name in found.sounds else name] = path
            elif not path.is_file():
                found.others[name] = NOT_SOUND
            elif path.name.lower() == LABEL_TABLE and not _is_curve(path):
                found.tables.append(path)
            elif path.name == _NSYNTH_INDEX:
                found.nsynth_indexes.append(path)
            elif path.suffix.lower() == ".params":
                found.params.append(path)
            elif path.suffix.lower() in MAP_SUFFIXES:
                found.maps.append(path)
            elif path.name != credits.TABLE:
                found.others[name] = _CLOSED.get(path.suffix.lower(), NOT_SOUND)
        if source.is_file() and (beside := source.with_suffix(".csv")).is_file():
            spreadsheets[source.with_suffix("")] = beside
        if source.name == "audio" and (index := source.parent / _NSYNTH_INDEX).is_file():
            found.nsynth_indexes.append(index)  # NSynth keeps it beside the folder of sounds
    for name, path in found.sounds.items() if spreadsheets else ():
        if (curve := spreadsheets.get(path.with_suffix(""))) and curve not in found.tables:
            found.curves[name] = curve
            found.others.pop(name.removesuffix(path.name) + curve.name, None)
    if not found.sounds:
        hints = (f"{name} is {why}." for name, why in found.others.items() if why != NOT_SOUND)
        hint = next(hints, f"These kinds are read: {', '.join(sorted(SUFFIXES))}.")
        raise SmfError(f"There are no recordings in {', '.join(sources)}. {hint}")
    return found


def _is_curve(path: Path) -> bool:
    """Whether a labels.csv is only the curve of a recording that is itself called labels."""
    try:
        is_beside = any(path.with_suffix(suffix).is_file() for suffix in SUFFIXES)
        return is_beside and "file" not in Table(path, "time").headings
    except SmfError:
        return False


def files_in(source: Path, seen: set[Path]) -> Iterator[Path]:
    """All that `find` looks at. `seen` gathers the folders, so that none is entered twice."""
    return _walk(source, seen, source.resolve()) if source.is_dir() else iter([source])


def _walk(folder: Path, seen: set[Path], top: Path) -> Iterator[Path]:
    """Files, and the folders that cannot be listed. A link to a folder above `top` is a loop too."""
    real = folder.resolve()
    if real in seen or real in top.parents:
        return
    seen.add(real)
    try:
        entries = [
            (path, path.is_dir()) for path in sorted(folder.iterdir()) if not path.name.startswith(".")
        ]
    except OSError:
        if real == top:
            raise
        yield folder
        return
    for path, is_folder in entries:
        if not is_folder:
            yield path
        elif not Run(path).exists():
            yield from _walk(path, seen, top)


def _sample(path: Path) -> bytes:
    """A file's size, start and middle: enough to notice an edit without reading hours of sound."""
    try:
        if not path.is_file():
            return b""
        size = path.stat().st_size
        with path.open("rb") as file:
            start = file.read(_DIGEST_BYTES)
            file.seek(size // 2)
            return str(size).encode() + start + file.read(_DIGEST_BYTES)
    except OSError:
        return b""  # the manifest will say why
