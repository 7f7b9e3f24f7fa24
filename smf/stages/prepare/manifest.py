"""`manifest.csv`: what became of every file."""

from collections import Counter

from smf.run.folder import Run
from smf.sounds.clips import Clip
from smf.sounds.survey import Survey
from smf.support.tables import read_table, write_table

_COLUMNS = "file", "status", "reason", "clips", "pitch", "synthetic"


def write(run: Run, surveys: list[Survey], others: dict[str, str], clips: list[Clip]) -> None:
    counts = Counter(clip.file for clip in clips)
    lent = Counter(clip.file for clip in clips if clip.transposed)
    rows: list[list[object]] = []
    for each in surveys:
        reasons = [each.problem, *each.remarks, each.dispute]
        if lent[each.name]:
            reasons.append(f"{lent[each.name]} clips transposed to pitches with few recordings")
        status = "skipped" if each.problem else "used"
        pitch = "" if each.pitch is None else f"{round(each.pitch, 2):g}"
        rows.append([each.name, status, "; ".join(filter(None, reasons)), counts[each.name], pitch, "no"])
    rows += [[name, "skipped", reason, 0, "", "no"] for name, reason in others.items()]
    write_table(run.manifest, _COLUMNS, rows)


def set_synthetic(run: Run, takes: dict[str, Clip], clips: list[Clip]) -> None:
    """Replaces the rows of synthetic takes. `takes` gives each one's original."""
    counts = Counter(clip.file for clip in clips)
    rows: list[list[object]] = [
        [row.cells[column] for column in _COLUMNS]
        for row in read_table(run.manifest, "file")
        if row.cells["synthetic"] == "no"
    ]
    for name, original in takes.items():
        rows.append(
            [name, "used", f"synthetic take of {original.file}", counts[name], original.pitch or "", "yes"]
        )
    write_table(run.manifest, _COLUMNS, rows)


def read_pitches(run: Run) -> dict[str, float]:
    return {
        row.cells["file"]: row.number("pitch")
        for row in read_table(run.manifest, "file")
        if row.cells["pitch"]
    }
