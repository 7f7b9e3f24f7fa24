"""Every number that labels give a recording, over its time: from tables, curves and ParamManager files."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from smf.engine.curves import timed_rows
from smf.errors import SmfError
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels.datasets import parameter_values, params_files
from smf.stages.prepare.labels.label_tables import named_rows
from smf.stages.prepare.labels.names import read_object
from smf.support.tables import Row, Table
from smf.support.text import split_heading

_QUANTITY = re.compile(
    r"(?P<sign>[-+]?)"
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[,.\s'\u2019])\d{3}(?:(?P=mark)\d{3})*(?!\d)|\d+|(?=[.,]\d))"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d{1,3})?"
    r"(?P<thousands>(?:\s*k|K)\b|k(?=rpm))?"
    r"\s*(?P<unit>(?![kKx]\d)(?:[^\W\d_]|[%°/])[\w%°/^]*(?: [^\W\d]+)*)?"
)


@dataclass
class Track:
    """One label of one recording. A constant has a single point."""

    place: str
    times: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)  # each with the place that first gives it
    end: float = math.inf  # the last time that a curve speaks of
    fault: str = ""  # why it cannot be used, which matters only if it is asked for


def read_tracks(found: Found) -> tuple[dict[str, dict[Path, Track]], list[str]]:
    """By label and then by sound file, and why any file beside a sound is no curve.

    A curve wins over a table, and a table over ParamManager.
    """
    tracks, faults = defaultdict[str, dict[Path, Track]](dict), []

    def add(file: str, labels: Iterable[tuple[str, Track]]) -> None:
        for name, track in labels:
            if track.values or track.fault or found.sounds[file] not in tracks[name]:
                tracks[name][found.sounds[file]] = track

    for file, path in params_files(found).items():
        add(file, _parameters(path))
    by_file = defaultdict(list)
    for path in found.tables:
        rows = named_rows(found, path)
        marks = _decimal_marks(row for row, _ in rows)
        for row, file in rows:
            by_file[file].append((row, marks))
    by_file.pop("", None)
    for file, own in by_file.items():
        columns: dict[str, Track] = {}
        for row, marks in own:
            _add_row(columns, 0, row, marks)
        for name, track in columns.items():
            if len(set(track.values)) > 1 and not track.fault:
                track.fault = f"{track.place} and a later row give {file} different '{name}'. Remove one."
        add(file, columns.items())
    for file, path in found.curves.items():
        try:
            add(file, _curves(Table(path, "time")).items())
        except SmfError as error:
            faults.append(str(error))
    return dict(tracks), faults


def _parameters(path: Path) -> Iterator[tuple[str, Track]]:
    for key, parameter in read_object(path).items():
        if not isinstance(parameter, dict) or "values" not in parameter:
            continue
        name, track = split_heading(key)[0], Track(str(path))
        try:
            values, unit = parameter_values(parameter)
            track.values, track.times, track.units = values[:1], [0], {unit: track.place}
            if len(set(values)) > 1:
                track.values, track.times = values, [float(time) for time in parameter["times"]]
                track.end = track.times[-1]
            is_finite = all(map(math.isfinite, track.times + values))
            if not is_finite or len(track.times) != len(track.values) or track.times != sorted(track.times):
                raise ValueError(key)
        except (KeyError, IndexError, TypeError, ValueError):
            track.fault = f"{path}: '{key}' needs numbers under 'values', and rising 'times', one for each."
        yield name, track


def _curves(table: Table) -> dict[str, Track]:
    columns, time = dict[str, Track](), 0.0
    try:
        marks = _decimal_marks(table)
        for time, row in timed_rows(table):
            _add_row(columns, time, row, marks)
    except SmfError as error:
        names = (split_heading(heading)[0] for heading in table.headings if heading not in ("", "time"))
        return {name: Track(str(table.path), fault=str(error)) for name in names}
    for track in columns.values():
        track.place, track.end = str(table.path), time or math.inf
    return columns


def _add_row(columns: dict[str, Track], time: float, row: Row, marks: set[str]) -> None:
    filled = set()
    for heading, text in row.cells.items():
        if heading in ("file", "time"):
            continue
        name, stated = split_heading(row.table.titles[heading])
        track = columns.setdefault(name, Track(row.place))
        if not text or track.fault:
            continue
        if name in filled:
            track.fault = f"{row.table.path} has two columns for '{name}'. Rename or remove one."
        filled.add(name)
        bare = re.sub(rf"(?<=[\d\sk]){re.escape(stated)}$", "", text)  # under (Hz), 3 kHz is 3 k
        try:
            value, unit = _quantity(bare, row.table.delimiter, marks)
        except ValueError as doubt:
            track.fault = f"{row.place}: '{text:.60}' under '{name}' {doubt}."
            continue
        track.times.append(time)
        track.values.append(value)
        for given in stated or unit, unit or stated:
            track.units.setdefault(given, row.place)


def _decimal_marks(rows: Iterable[Row]) -> set[str]:
    """Those that a table uses where they cannot be marking thousands."""
    numbers = (_QUANTITY.fullmatch(text) for row in rows for text in row.cells.values())
    return {number.string[number.end("whole")] for number in numbers if number and number["fraction"]}


def _quantity(text: str, delimiter: str, marks: set[str]) -> tuple[float, str]:
    """A cell's number and unit. `marks` are the decimal marks that its table is seen to use."""
    if not (parts := _QUANTITY.fullmatch(text.replace("−", "-"))):
        raise ValueError("should be a number, such as 1500, 1.5k or 1500 rpm")
    whole, fraction, mark = parts["whole"], parts["fraction"], parts["mark"]
    if mark in (",", ".") and whole.count(mark) == 1 and fraction is None:  # as in 1,500
        usual = {"."} if delimiter == "," or (delimiter != ";" and mark == ".") else set()
        if len(decimal := marks or usual) != 1 and not (mark == "." and usual):
            large, small = whole.replace(mark, ""), float(whole.replace(",", "."))
            raise ValueError(f"could be {large} or {small:g}. Write it as {large}, or as {whole}0")
        if mark in decimal:
            whole, fraction = whole.split(mark)
    digits = re.sub(r"\D", "", whole)
    value = float(f"{parts['sign']}{digits}.{fraction or 0}{parts['exponent'] or ''}")
    return value * (1000 if parts["thousands"] else 1), parts["unit"] or ""
