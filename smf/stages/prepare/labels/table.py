"""Labels from `labels.csv` tables."""

import unicodedata
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from smf.errors import SmfError
from smf.sounds.survey import Label
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels.label import midi_pitch
from smf.support.console import warn
from smf.support.tables import Row, read_table
from smf.support.text import CODE_PAGES

_PITCH_COLUMNS = "midi_pitch", "pitch"
_GROUP_COLUMNS = "instrument", "class", "family"
_DYNAMICS = dict(
    zip(["ppp", "pp", "p", "mp", "mf", "f", "ff", "fff"], (16, 33, 49, 64, 80, 96, 112, 127), strict=True)
)


def read(found: Found) -> dict[str, Label]:
    """A missing column, or an empty cell, labels nothing."""
    labels: dict[str, Label] = {}
    for table in found.tables:
        names = _spellings(found, table.parent)
        unmatched = []
        for row in _rows(table, names):
            label = _label(row)
            matches = _matches(row.cells["file"], names)
            if len(matches) > 1:
                raise SmfError(f"{row.place} could mean {' or '.join(matches[:2])}. Give the whole path.")
            if not matches:
                unmatched.append(row.cells["file"])
            elif labels.setdefault(matches[0], label).pitch != label.pitch:
                raise SmfError(f"{row.place} gives {matches[0]} a second, different pitch. Remove one.")
        if unmatched:
            warn(
                f"{table} names {len(unmatched)} file(s) not among the recordings, such as '{unmatched[0]}'."
            )
    return labels


def _rows(table: Path, names: dict[str, list[str]]) -> list[Row]:
    """A table that is not Unicode does not say its code page, so it is the one that finds the most files."""

    def missing(rows: list[Row]) -> int:
        files = (row.cells["file"] for row in rows)
        return sum(not file.isascii() and not _matches(file, names) for file in files)

    best = read_table(table, "file")
    for code_page in CODE_PAGES[1:] if missing(best) else ():
        with suppress(SmfError):
            best = min(best, read_table(table, "file", code_page), key=missing)
    return best


def _matches(file: str, names: dict[str, list[str]]) -> list[str]:
    """A whole path from another machine, such as C:\\Sounds\\reed\\a.wav, counts by its longest known end."""
    parts = _fold(file).split("/")
    is_whole = not parts[0] or parts[0].endswith(":")
    ends = ("/".join(parts[start:]) for start in range(len(parts) if is_whole else 1))
    return next((names[end] for end in ends if end in names), [])


def _label(row: Row) -> Label:
    column = next((name for name in _PITCH_COLUMNS if row.cells.get(name)), None)
    group = next((row.cells[name] for name in _GROUP_COLUMNS if row.cells.get(name)), "")
    return Label(
        midi_pitch(row.number(column), row.place) if column else None,
        group.casefold(),
        velocity=_velocity(row),
    )


def _velocity(row: Row) -> float | None:
    """Tables that were read before velocity was may hold anything under that heading, so no cell is an
    error."""
    if not (text := row.cells.get("velocity", "").casefold()):
        return None
    with suppress(SmfError):
        if 1 <= (velocity := _DYNAMICS.get(text) or row.number("velocity")) <= 127:
            return velocity
    warn(f"{row.place}: '{text:.40}' is no velocity (1 to 127, or ppp to fff), so its level is used.")
    return None


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./").casefold()


def _spellings(found: Found, folder: Path) -> dict[str, list[str]]:
    """The ways that a table in `folder` may name each recording. A whole path beats a looser spelling."""
    exact, loose = defaultdict(list), defaultdict(list)
    for name, path in found.sounds.items():
        if path.is_relative_to(folder):
            relative = path.relative_to(folder)
            exact[_fold(relative.as_posix())].append(name)
            for spelling in {relative.with_suffix("").as_posix(), path.name, path.stem}:
                loose[_fold(spelling)].append(name)
    return loose | exact
