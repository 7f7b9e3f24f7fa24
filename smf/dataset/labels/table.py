"""Labels from `labels.csv` tables."""

import os
import unicodedata
from collections import defaultdict
from pathlib import Path

from smf.console import warn
from smf.dataset.finding import Found
from smf.dataset.labels.label import Label, midi_pitch
from smf.errors import SmfError
from smf.tables import Row, read_table

_PITCH_COLUMNS = "midi_pitch", "pitch"
_GROUP_COLUMNS = "instrument", "class", "family"


def read(found: Found) -> dict[str, Label]:
    """A missing column, or an empty cell, labels nothing."""
    labels: dict[str, Label] = {}
    for table in found.tables:
        names = _spellings(found, table.parent)
        unmatched = []
        for row in read_table(table, "file"):
            label = _label(row)
            matches = names.get(_fold(row.cells["file"]), [])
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


def _label(row: Row) -> Label:
    column = next((name for name in _PITCH_COLUMNS if row.cells.get(name)), None)
    group = next((row.cells[name] for name in _GROUP_COLUMNS if row.cells.get(name)), "")
    return Label(midi_pitch(row.number(column), row.place) if column else None, group)


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./").casefold()


def _spellings(found: Found, folder: Path) -> dict[str, list[str]]:
    """The ways that a table in `folder` may name each recording. A whole path beats a looser spelling."""
    exact, loose = defaultdict(list), defaultdict(list)
    for name, path in found.sounds.items():
        if path.is_relative_to(folder):
            relative = path.relative_to(folder)
            exact[_fold(relative.as_posix())].append(name)
            for spelling in {relative.with_suffix("").as_posix(), path.name, path.stem, os.fspath(path)}:
                loose[_fold(spelling)].append(name)
    return loose | exact
