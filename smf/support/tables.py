"""CSV tables, as spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from smf.errors import SmfError
from smf.support.files import write_text
from smf.support.text import USUAL_CODE_PAGE, parse_number, read_text

_LARGEST_TABLE_MB = 64
_MOST_TITLE_LINES = 100
_SYNONYMS = {"filename": "file", "file_name": "file", "time_(s)": "time"}
_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")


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
            raise SmfError(f"{self.place}: '{text:.60}' under '{column}' should be {wanted}.") from None


def read_table(path: Path, key: str | Sequence[str], code_page: str = USUAL_CODE_PAGE) -> list[Row]:
    """The rows below the first line that has a `key` column. Blank rows are passed over.

    Given several keys, the first that the table has is used, under the name of the first of all.
    """
    text, keys = read_text(path, _LARGEST_TABLE_MB, code_page), [key] if isinstance(key, str) else key
    lines, found = io.StringIO(text.rstrip("\x1a"), newline=None).readlines(), []
    for delimiter in ",;\t|":
        with suppress(csv.Error):  # the rows' own faults are named below
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            for cells in islice(reader, _MOST_TITLE_LINES):
                headings = [_heading(cell) for cell in cells]
                if own := next(filter(headings.__contains__, keys), None):
                    headings = [keys[0] if heading == own else heading for heading in headings]
                    is_alone = sum(map(bool, headings)) < 2  # the word alone may be a title
                    found.append((is_alone, keys.index(own), reader.line_num, delimiter, headings))
    if not found:
        raise SmfError(f"{path} has no '{keys[0]}' column. Its first row should name the columns.")
    *_, first, delimiter, headings = min(found, key=lambda each: each[:3])
    return _rows(path, headings, (each for each in _records(path, lines, delimiter) if each[0] > first))


def _records(path: Path, lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line, from 1, and its cells."""
    reader, first = csv.reader([*lines, "\n"], delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > first:  # a quoted cell may hold line breaks, but then it must end properly
                own = lines[first - 1 : reader.line_num]
                list(csv.reader(own, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield (
                first,
                [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell.strip() for cell in cells],
            )
            first = reader.line_num + 1
    except csv.Error as error:
        if reader.line_num == first:
            raise SmfError(f"{path} is not a CSV table: on line {first}, {error}.") from error
        raise SmfError(
            f'{path}, line {first} opens a quote (") that is not closed. Close or remove it.'
        ) from error


def _heading(cell: str) -> str:
    """'MIDI Pitch' is midi_pitch."""
    name = "_".join(cell.lower().split())
    return _SYNONYMS.get(name, name)


def _rows(path: Path, headings: list[str], lines: Iterable[tuple[int, list[str]]]) -> list[Row]:
    if twice := [name for name, count in Counter(headings).items() if name and count > 1]:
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
    """Text that a spreadsheet would run as a formula gets an apostrophe, which `read_table` takes off."""
    text = io.StringIO()
    safe = (
        [f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    csv.writer(text).writerows([headings, *safe])
    write_text(path, text.getvalue())
