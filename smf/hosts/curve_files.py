"""Reads curves for the controls from a table."""

from array import array
from collections import defaultdict
from pathlib import Path

import numpy as np

from smf.engine.curves import Curve, timed_rows
from smf.errors import SmfError
from smf.support.tables import Table

_NOT_CONTROLS = "time", "comment", "comments", "remark", "remarks"


def read_curves(path: Path) -> dict[str, Curve]:
    """A table with a `time` column and a column for each control. An empty cell sets no point."""
    points = defaultdict[str, tuple["array[float]", "array[float]"]](lambda: (array("d"), array("d")))
    for time, row in timed_rows(Table(path, "time")):
        for name in row.cells:
            if name not in _NOT_CONTROLS:
                times, values = points[name]
                times.append(time)
                values.append(row.number(name))
    if not points:
        raise SmfError(
            f"{path} moves no control. It needs a column for each, beside 'time', and rows of values."
        )
    return {name: Curve(*map(np.frombuffer, columns)) for name, columns in points.items()}
