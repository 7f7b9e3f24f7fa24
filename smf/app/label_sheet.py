"""A run's `labels.csv` tables as one sheet, with a row for each recording, and changes to its cells."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from smf.app.contents import Contents
from smf.errors import SmfError
from smf.run.settings import name_fault
from smf.stages.prepare.discovery import LABEL_TABLE, Found, find
from smf.stages.prepare.labels.label_tables import named_rows, open_table
from smf.support.tables import write_table
from smf.support.text import split_heading

_LONGEST_CELL = 200


def read_sheet(found: Found) -> tuple[list[dict[str, Any]], dict[str, dict[str, str]]]:
    """Its columns, and each recording's cells by their columns' names."""
    titles, cells = dict[str, str](), dict[str, dict[str, str]]()
    for path in found.tables:
        table = open_table(found, path)
        names = {
            key: split_heading(title)[0] for key, title in table.titles.items() if key not in ("", "file")
        }
        titles |= {name: table.titles[key].strip() for key, name in names.items() if name not in titles}
        for row, file in named_rows(found, path):
            cells.setdefault(file, {}).update({names[key]: row.cells[key] for key in names if row.cells[key]})
    cells.pop("", None)
    columns = [
        {"name": name, "title": title, "fault": _why_no_control(name, cells.values())}
        for name, title in titles.items()
    ]
    return columns, cells


def _why_no_control(name: str, rows: Iterable[dict[str, str]]) -> str:
    filled = [row[name] for row in rows if name in row]
    if filled and not any(re.match(r"\W*\d", cell) for cell in filled):
        return "it holds no numbers"
    return name_fault(name).partition(". ")[0]


def set_label(contents: Contents, source: Path, request: dict[str, Any]) -> None:
    """Writes a `value` for a `file` under a `column`, which is added if it is new. With no file it only adds
    the column. The cell goes in the table that has the recording's row, or else in the topmost."""
    title, file, value = (request.get(key, "") for key in ("column", "file", "value"))
    if not all(isinstance(text, str) and len(text) <= _LONGEST_CELL for text in (title, value)):
        raise SmfError(f"A label and its column's name are text of up to {_LONGEST_CELL} letters.")
    name, found = split_heading(title)[0], find([str(source)])
    if name in ("", "file", "filename", "file_name", "time"):
        raise SmfError("Give the column a name of its own, such as rpm, or speed (km/h) for one with a unit.")
    if file and str(file) not in found.sounds:
        raise SmfError(f"{file!s:.200} is not among the recordings.")
    rows = {path: named_rows(found, path) for path in found.tables}
    topmost = next((path for path in rows if path.parent == source), source / LABEL_TABLE)
    holders = [path for path in rows if file and any(named == file for _, named in rows[path])]
    path = contents.inside(holders[-1] if holders else topmost)
    table = open_table(found, path) if path in rows else None
    titles = {key: text for key, text in table.titles.items() if key} if table else {"file": "file"}
    key = next((key for key in titles if key != "file" and split_heading(titles[key])[0] == name), name)
    titles.setdefault(key, title.strip())
    lines = [
        row.cells | ({key: value} if file and named == file else {}) for row, named in rows.get(path, [])
    ]
    if file and not holders:
        lines.append({"file": file, key: value})
    cells = ([line.get(heading, "") for heading in titles] for line in lines)
    write_table(path, titles.values(), cells, table.delimiter if table else ",")
