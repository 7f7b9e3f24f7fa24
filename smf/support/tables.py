"""CSV tables, as spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from smf.errors import SmfError
from smf.support.files import write_text
from smf.support.text import USUAL_CODE_PAGE, parse_number, read_text

_LARGEST_TABLE_MB = 64
_MOST_TITLE_LINES = 100
_LONGEST_ROW = 1 << 20  # characters
_MOST_ROWS, _MOST_CELLS = 1_000_000, 5_000_000  # of a table that is held whole, which then takes about 0.6 GB
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
_SYNONYMS = {"filename": "file", "file_name": "file", "time_(s)": "time", "time_[s]": "time"}
_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r]")


@dataclass(frozen=True, slots=True)
class Row:
    """A table's row. Cells are keyed by their lower-case heading."""

    table: "Table"
    line: int
    cells: dict[str, str]

    @property
    def place(self) -> str:
        return f"{self.table.path}, line {self.line}"

    def number(self, column: str) -> float:
        text, is_pitch = self.cells.get(column, ""), column.endswith("pitch")
        try:
            return parse_number(text, note_names=is_pitch)
        except ValueError:
            wanted = "a MIDI number or a note name such as F#4" if is_pitch else "a number"
            raise SmfError(f"{self.place}: '{text:.60}' under '{column}' should be {wanted}.") from None


class Table:
    """Iterates over the rows below the first line that has a `key` column, each with only its filled cells.

    Given several keys, the first that the table has is used, under the name of the first of all.
    `titles` has each heading as it was typed.
    """

    def __init__(self, path: Path, key: str | Sequence[str], code_page: str = USUAL_CODE_PAGE) -> None:
        self.path, self._text = path, read_text(path, _LARGEST_TABLE_MB, code_page).rstrip("\x1a")
        keys, found = [key] if isinstance(key, str) else key, []
        for delimiter in ",;\t|":
            with suppress(csv.Error):  # the rows' own faults are named below
                reader = csv.reader(
                    _lines(self._text[:_LONGEST_ROW]), delimiter=delimiter, skipinitialspace=True
                )
                for cells in islice(reader, _MOST_TITLE_LINES):
                    headings = [_heading(cell) for cell in cells]
                    if own := next(filter(headings.__contains__, keys), None):
                        headings = [keys[0] if heading == own else heading for heading in headings]
                        is_alone = sum(map(bool, headings)) < 2  # the word alone may be a title
                        found.append((is_alone, keys.index(own), reader.line_num, delimiter, headings, cells))
        if not found:
            raise SmfError(f"{path} has no '{keys[0]}' column. Its first row should name the columns.")
        *_, self._heading_line, self.delimiter, self.headings, typed = min(found, key=lambda row: row[:3])
        self.titles = dict(zip(self.headings, typed, strict=True))
        if twice := [name for name, count in Counter(self.headings).items() if name and count > 1]:
            raise SmfError(f"{path} has two columns named '{twice[0]}'. Remove one.")

    def __iter__(self) -> Iterator[Row]:
        for line, cells in self._records():
            if line <= self._heading_line or not any(cells):
                continue
            filled = {name: cell for name, cell in zip(self.headings, cells, strict=False) if name and cell}
            row = Row(self, line, filled)
            if any(cells[len(self.headings) :]):
                raise SmfError(
                    f"{row.place} has more cells than there are columns. Quote cells that hold commas."
                )
            yield row

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each record's first line, from 1, and its cells."""
        path, first, length, own = self.path, 1, 0, list[str]()

        def lines() -> Iterator[str]:
            nonlocal length
            for line in chain(_lines(self._text), "\n"):
                if (length := length + len(line)) > _LONGEST_ROW:
                    raise SmfError(f"{path} is not a CSV table: the row on line {first} is over 1 MB.")
                own.append(line)
                yield line

        try:
            for cells in csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True):
                if len(own) > 1:  # a quoted cell may hold line breaks, but then it must end properly
                    list(csv.reader(own, delimiter=self.delimiter, skipinitialspace=True, strict=True))
                yield (
                    first,
                    [
                        cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell.strip()
                        for cell in cells
                    ],
                )
                first, length = first + len(own), 0
                own.clear()
        except csv.Error as error:
            if len(own) == 1:
                raise SmfError(f"{path} is not a CSV table: on line {first}, {error}.") from error
            raise SmfError(
                f'{path}, line {first} opens a quote (") that is not closed. Close or remove it.'
            ) from error


def read_table(path: Path, key: str | Sequence[str], code_page: str = USUAL_CODE_PAGE) -> list[Row]:
    """All of a `Table`'s rows, each with a cell for every column."""
    table, rows = Table(path, key, code_page), list[Row]()
    blank = dict.fromkeys(filter(None, table.headings), "")
    most = min(_MOST_ROWS, _MOST_CELLS // len(blank))
    for row in table:
        if len(rows) == most:
            raise SmfError(
                f"{path} has over {most:,} rows, the limit for a table of {len(blank):,} column(s). "
                "Remove the rows or columns that are not needed."
            )
        rows.append(Row(table, row.line, blank | row.cells))
    return rows


def _lines(text: str) -> Iterator[str]:
    """One at a time, and with no copy of the text, which `io.StringIO` would keep at four bytes a letter."""
    return (f"{found[1]}\n" for found in _LINE.finditer(text) if found[0])


def _heading(cell: str) -> str:
    """'MIDI Pitch' is midi_pitch."""
    name = "_".join(cell.lower().split())
    return _SYNONYMS.get(name, name)


def _is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not re.fullmatch(r"-[\d.,]+", text)


def write_table(
    path: Path, headings: Collection[str], rows: Iterable[Sequence[object]], delimiter: str = ","
) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which `read_table` takes off."""
    text = io.StringIO()
    safe = (
        [f"'{cell}" if isinstance(cell, str) and _is_formula(cell) else cell for cell in row] for row in rows
    )
    csv.writer(text, delimiter=delimiter).writerows([headings, *safe])
    write_text(path, text.getvalue())
