"""What the page is told of a run's recordings: what became of each, their labels, and how they are read."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from smf.app.advice import reword, reword_remarks
from smf.app.contents import Contents
from smf.app.uploads import LIMITS, are_its_own, dropped_files, last_drop, missing_files
from smf.audio.framing import WIDE
from smf.audio.writing import clip_bytes
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.stages import Stage
from smf.support.tables import read_table

if TYPE_CHECKING:
    from smf.stages.prepare.discovery import Found

_HEARD_SECONDS = 20
_HEARD_PEAK = 0.7


def describe(contents: Contents, sources: list[str]) -> dict[str, Any]:
    """Files are `used` or `skipped` as `prepare` left them, `unread` if they came later, or `removed`."""
    from smf.stages.prepare.discovery import Found, find  # SciPy is slow to import

    run, found, is_there = contents.the_run(), Found(), False
    with suppress(SmfError):  # reading them will say why
        found, is_there = find(sources), bool(sources)
    is_own = are_its_own(run, sources)
    removed = [
        path.relative_to(run.removed).as_posix() for path in dropped_files(contents.inside(run.removed))
    ]
    sheet, cells = _labels(found)
    groups: dict[str, list[dict[str, Any]]] = {"used": [], "skipped": [], "unread": []}
    for row in _rows(contents, found, is_there or is_own):
        file = row["file"]
        facts = {"is_sound": file in found.sounds, "is_file": file in found.sounds or file in found.others}
        shown = {"note": reword(row.get("reason", ""))["text"], "labels": cells.get(file, {})}
        groups[row["status"]].append(row | facts | shown)
    groups["removed"] = [{"file": name} for name in removed]
    said = contents.read(run.remarks).decode(errors="replace") if run.remarks.is_file() else ""
    return {
        **{name: {"count": len(rows), "files": rows[: LIMITS["files"]]} for name, rows in groups.items()},
        **sheet,
        "sources": sources,
        "own": is_own,
        "top": Path(sources[0]).name if is_own and Path(sources[0]) != run.uploads.resolve() else "",
        "missing": missing_files(run),
        "hidden": last_drop(run)["hidden"],
        "changed": has_changed(run, found) if is_there else is_own,
        "remarks": reword_remarks(said.splitlines(), removed),
        "reading": _reading(run),
    }


def hear(contents: Contents, sources: list[str], name: str) -> bytes:
    """The start of a recording, used or not, as a WAV file at a level to listen at."""
    import soxr

    from smf.audio.reading import read_channels
    from smf.stages.prepare.discovery import find

    path = find(sources).sounds.get(name)
    if not path:
        raise FileNotFoundError
    try:
        is_own = are_its_own(contents.the_run(), sources)
        channels, rate, _ = read_channels(contents.inside(path) if is_own else path, _HEARD_SECONDS)
    except SmfError as error:
        raise SmfError(f"{name} cannot be played: {error}.") from error
    if not channels.any():
        raise SmfError(f"{name} is silent.")
    audio = soxr.resample(np.ascontiguousarray(channels[:2].T), rate, WIDE.rate)
    return clip_bytes(audio * _HEARD_PEAK / max(np.abs(audio).max(), 0.01), WIDE)


def _rows(contents: Contents, found: "Found", is_known: bool) -> list[dict[str, str]]:
    """The manifest's, without the files that have gone, and with those that have come."""
    manifest = contents.inside(contents.the_run().manifest)
    listed = [row.cells for row in read_table(manifest, "file")] if manifest.is_file() else []
    listed = [row for row in listed if row["synthetic"] == "no"]
    present = {*found.sounds, *found.others}
    if not is_known:
        return listed
    rows = [row for row in listed if row["file"] in present or _whole_file(row["file"]) in present]
    read = {name for row in rows for name in (row["file"], _whole_file(row["file"]))}
    return rows + [{"file": name, "status": "unread"} for name in sorted(present - read)]


def _whole_file(name: str) -> str:
    """Of a sample that a map cuts from it."""
    return name.rpartition("@")[0]


def _labels(found: "Found") -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """The table's `columns`, and the `others` that could be controls; and the cells."""
    from smf.app.label_sheet import read_sheet
    from smf.stages.prepare.labels.measured import UNITS
    from smf.stages.prepare.labels.named_controls import possible_controls

    try:
        (columns, cells), possible = read_sheet(found), possible_controls(found)
    except SmfError as error:
        return {"columns": [], "others": [*UNITS], "unreadable": str(error)}, {}
    tabled = {column["name"] for column in columns}
    others = [name for name in dict.fromkeys([*possible, *UNITS]) if name not in tabled]
    return {"columns": columns, "others": others, "unreadable": ""}, cells


def has_changed(run: Run, found: "Found") -> bool:
    """Since they were last read."""
    if not (record := run.records().get(Stage.DATASET)):
        return False
    recorded = record.inputs.get("files", "")
    return len(found.sounds) <= LIMITS["files"] and found.digest(recorded) != recorded


def _reading(run: Run) -> dict[str, Any]:
    """The settings that the page can change, and the kinds that there are."""
    from smf.run.settings import DatasetSettings, kinds

    settings = run.settings().dataset if run.config.exists() else DatasetSettings()
    named = [kind for kind in kinds() if kind != "auto"]
    return settings.model_dump(include={"pitch", "controls", "channel"}) | {"kinds": named}
