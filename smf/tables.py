"""Text files and CSV tables, as spreadsheets and Windows save them."""

import codecs
import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from smf.errors import SmfError
from smf.files import write_text

_NOTE_NAME = re.compile(r"([a-g])([#♯b♭]?)(-?\d)", re.IGNORECASE)
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "": 0}


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, and Windows-1252 where it is none of them."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SmfError(f"Cannot read {path}: {error.strerror}.") from error
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", errors="replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def parse_number(text: str, *, note_names: bool = False) -> float:
    """A finite number with a decimal point or comma, or a note name (C4 is 60). Raises ValueError."""
    text = text.strip().replace("−", "-")
    if note_names and (note := _NOTE_NAME.fullmatch(text)):
        letter, accidental, octave = note.groups()
        shift = 0 if not accidental else 1 if accidental in "#♯" else -1
        return 12.0 * (int(octave) + 1) + _SEMITONES[letter.lower()] + shift
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


@dataclass(frozen=True)
class Row:
    """A table's row. Cells are keyed by their lower-case heading."""

    place: str  # file and line, for messages
    cells: dict[str, str]

    def number(self, column: str) -> float:
        text, is_pitch = self.cells[column], column.endswith("pitch")
        try:
            return parse_number(text, note_names=is_pitch)
        except ValueError:
            wanted = "a MIDI number or a note name such as F#4" if is_pitch else "a number"
            raise SmfError(f"{self.place}: '{text}' under '{column}' should be {wanted}.") from None


def read_table(path: Path, key: str) -> list[Row]:
    """The rows below the first line that has a `key` column. Blank rows are passed over."""
    text = read_text(path).rstrip("\x1a")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise SmfError(f"{path} is not a CSV table: {error}.") from error
        for index, (_, cells) in enumerate(lines):
            headings = [cell.lower() for cell in cells]
            if key in headings:
                return _rows(path, headings, lines[index + 1 :])
    raise SmfError(f"{path} has no '{key}' column. Its first row should name the columns.")


def _rows(path: Path, headings: list[str], lines: list[tuple[int, list[str]]]) -> list[Row]:
    if twice := [name for name in headings if name and headings.count(name) > 1]:
        raise SmfError(f"{path} has two columns named '{twice[0]}'. Remove one.")
    rows = []
    for number, cells in lines:
        place = f"{path}, line {number}"
        if any(cells[len(headings) :]):
            raise SmfError(f"{place} has more cells than there are columns. Quote cells that hold commas.")
        if any(cells):
            padded = cells + [""] * len(headings)
            rows.append(
                Row(place, {name: cell for name, cell in zip(headings, padded, strict=False) if name})
            )
    return rows


def write_table(path: Path, headings: Collection[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([headings, *rows])
    write_text(path, text.getvalue())
