"""Labels from `labels.csv` tables."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from smf.audio.pitch import midi
from smf.errors import SmfError
from smf.sounds.survey import Label
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels.names import DYNAMICS, fold, midi_pitch
from smf.support.console import warn
from smf.support.tables import Row, Table, read_table
from smf.support.text import CODE_PAGES, parse_number, split_heading

_FILE_COLUMNS = "file", "path", "file_path", "filepath", "sample", "audio", "audio_file", "fname", "wav"
# Headings without their underscores. A cell under the first two must be a pitch. The others may hold remarks.
_STRICT_COLUMNS = "midipitch", "pitch"
_HERTZ_COLUMNS = "hz", "f0", "frequency", "freq", "frequency(hz)"
_PITCH_COLUMNS = (
    *_STRICT_COLUMNS,
    *("midi", "midinote", "midinumber", "midikey", "notenumber", "note", "notename"),
    *("rootkey", "rootnote", "root", "keycenter", "pitchkeycenter", "key"),
    *_HERTZ_COLUMNS,
)
_VELOCITY_COLUMNS = "velocity", "midivelocity", "vel", "dynamic", "dynamics"
_GROUP_COLUMNS = "instrument", "class", "family", "category", "sound"
NOTE_COLUMNS = {*_PITCH_COLUMNS, *_VELOCITY_COLUMNS, *_GROUP_COLUMNS}


def read_label_tables(found: Found, controls: Collection[str], has_other_use: bool) -> dict[str, Label]:
    """A missing column, or an empty cell, labels nothing. A column of `controls` is no pitch or class."""
    labels: dict[str, Label] = {}
    for table in found.tables:
        unmatched, doubts, rows = [], dict[str, str](), named_rows(found, table)
        headings = [heading for row, _ in rows[:1] for heading in row.cells]
        if rows and not has_other_use and not NOTE_COLUMNS & {text.replace("_", "") for text in headings}:
            warn(
                f"{table} labels nothing: it has the columns {', '.join(headings):.200}. "
                "Name one of them pitch, velocity or instrument."
            )
        columns = [heading for heading in headings if split_heading(heading)[0] not in controls]
        for row, name in rows:
            label = _label(row, columns, doubts)
            if not name:
                unmatched.append(row.cells["file"])
            elif labels.setdefault(name, label).pitch != label.pitch:
                raise SmfError(f"{row.place} gives {name} a second, different pitch. Remove one.")
        for doubt in doubts.values():
            warn(doubt)
        if unmatched:
            warn(
                f"{table} names {len(unmatched)} file(s) not among the recordings, such as '{unmatched[0]}'."
            )
    return labels


def named_rows(found: Found, table: Path) -> list[tuple[Row, str]]:
    """Each row with the name of its recording, which is empty if there is no such recording."""
    names, named = _spellings(found, table.parent), []
    for row in _rows(table, names):
        matches = _matches(row.cells["file"], names)
        if len(matches) > 1:
            raise SmfError(f"{row.place} could mean {' or '.join(matches[:2])}. Give the whole path.")
        named.append((row, "".join(matches)))
    return named


def open_table(found: Found, table: Path) -> Table:
    """As `named_rows` reads it, for its headings."""
    rows = _rows(table, _spellings(found, table.parent))
    return rows[0].table if rows else Table(table, _FILE_COLUMNS)


def _rows(table: Path, names: dict[str, list[str]]) -> list[Row]:
    """A table that is not Unicode does not say its code page, so it is the one that finds the most files."""

    def missing(rows: list[Row]) -> int:
        files = (row.cells["file"] for row in rows)
        return sum(not file.isascii() and not _matches(file, names) for file in files)

    best = read_table(table, _FILE_COLUMNS)
    for code_page in CODE_PAGES[1:] if missing(best) else ():
        with suppress(SmfError):
            best = min(best, read_table(table, _FILE_COLUMNS, code_page), key=missing)
    return best


def _matches(file: str, names: dict[str, list[str]]) -> list[str]:
    """A whole path from another machine, such as C:\\Sounds\\reed\\a.wav, counts by its longest known end."""
    parts = fold(file).split("/")
    is_whole = not parts[0] or parts[0].endswith(":")
    ends = ("/".join(parts[start:]) for start in range(len(parts) if is_whole else 1))
    return next((names[end] for end in ends if end in names), [])


def _label(row: Row, columns: list[str], doubts: dict[str, str]) -> Label:
    """`doubts` gets the first cell of each column that cannot be read."""
    cells = {heading.replace("_", ""): row.cells[heading] for heading in columns if row.cells[heading]}
    pitch, is_name = None, False
    for column in filter(cells.__contains__, _PITCH_COLUMNS):
        try:
            pitch, is_name = _pitch(cells[column], column, row.place), cells[column][0].isalpha()
            break
        except SmfError as error:
            if column in _STRICT_COLUMNS:
                raise
            doubts.setdefault(column, f"{error} The pitch is estimated.")
    velocity = None
    if text := next(filter(None, map(cells.get, _VELOCITY_COLUMNS)), "").casefold():
        with suppress(ValueError):
            velocity = DYNAMICS.get(text) or parse_number(text)
        if velocity is None or not 1 <= velocity <= 127:
            advice = "is no velocity (1 to 127, or ppp to fff), so its level is used."
            doubts.setdefault("velocity", f"{row.place}: '{text:.40}' {advice}")
            velocity = None
    group = next(filter(None, map(cells.get, _GROUP_COLUMNS)), "").casefold()
    return Label(pitch, group, velocity=velocity, origin=str(row.table.path), is_key=is_name)


def _pitch(text: str, column: str, place: str) -> float:
    is_hertz = column in _HERTZ_COLUMNS
    try:
        value = parse_number(text, note_names=not is_hertz)
        return midi_pitch(midi(value) if is_hertz else value, place)
    except ValueError:
        wanted = "a frequency" if is_hertz else "a MIDI number or a note name such as F#4"
        raise SmfError(f"{place}: '{text:.60}' under '{column}' should be {wanted}.") from None


def _spellings(found: Found, folder: Path) -> dict[str, list[str]]:
    """The ways that a table in `folder` may name each recording. A whole path beats a looser spelling."""
    exact, loose = defaultdict(list), defaultdict(list)
    for name, path in found.sounds.items():
        if path.is_relative_to(folder):
            relative = path.relative_to(folder)
            exact[fold(relative.as_posix())].append(name)
            for spelling in {relative.with_suffix("").as_posix(), path.name, path.stem}:
                loose[fold(spelling)].append(name)
    return loose | exact
