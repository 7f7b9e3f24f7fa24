"""Reads curves for the controls from a table."""

from pathlib import Path

from smf.engine.curves import Curve
from smf.errors import SmfError
from smf.support.tables import read_table

_NOT_CONTROLS = "time", "comment", "comments", "remark", "remarks"


def read_curves(path: Path) -> dict[str, Curve]:
    """A table with a `time` column and a column for each control. An empty cell sets no point."""
    points: dict[str, list[tuple[float, float]]] = {}
    latest = 0.0
    for row in read_table(path, "time"):
        time = row.number("time")
        if time < latest:
            raise SmfError(
                f"{row.place}: time {time:g} comes before {latest:g}. Times start at 0 and never fall."
            )
        latest = time
        for name, cell in row.cells.items():
            if cell and name not in _NOT_CONTROLS:
                points.setdefault(name, []).append((time, row.number(name)))
    if not points:
        raise SmfError(
            f"{path} moves no control. It needs a column for each, beside 'time', and rows of values."
        )
    return {name: Curve.through(each) for name, each in points.items()}
