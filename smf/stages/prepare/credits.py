"""Who made the recordings, from `credits.csv` tables, for the model to carry."""

import os
from pathlib import Path

from smf.errors import SmfError
from smf.support.console import warn
from smf.support.tables import read_table
from smf.support.text import is_unicode

TABLE = "credits.csv"
_CREDIT_COLUMNS = "credit", "credits", "author", "artist"
_LICENCE_COLUMNS = "licence", "license"


def gather_credits(sources: list[str], used: list[Path]) -> str:
    """A line for each credit and licence. A table may lie in a source folder, below it, or just above it."""
    tops = {(path if path.is_dir() else path.parent).parent for path in map(Path, sources)}
    folders = {folder for path in used for folder in path.parents if any(map(folder.is_relative_to, tops))}
    wanted, lines = {_key(path) for path in used}, dict[str, None]()
    for table in filter(os.path.isfile, (folder / TABLE for folder in sorted(folders))):
        try:
            rows = read_table(table, "file")
        except SmfError as error:
            warn(f"The model will lack some credits: {error}")
            continue
        if rows and not rows[0].cells.keys() & set(_CREDIT_COLUMNS):
            warn(f"The model will lack some credits: {table} has no 'credit' column.")
        if not is_unicode(table.read_bytes()):
            warn(f"{table} is not UTF-8, so its names were read as Western European. Save it as CSV UTF-8.")
        for row in rows:
            credit, licence = _first(row.cells, _CREDIT_COLUMNS), _first(row.cells, _LICENCE_COLUMNS)
            if credit and _key(table.parent / row.cells["file"].replace("\\", "/")) in wanted:
                lines[f"{credit} ({licence})" if licence else credit] = None
    return "\n".join(lines)


def _first(cells: dict[str, str], columns: tuple[str, ...]) -> str:
    return " ".join(next(filter(None, map(cells.get, columns)), "").split())


def _key(path: Path) -> str:
    return os.path.normpath(path).casefold()
