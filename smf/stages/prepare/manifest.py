"""`manifest.csv`: what became of every file; and `notes.csv`: the notes that were found."""

from collections import Counter

from smf.audio.framing import NARROW
from smf.run.folder import Run
from smf.sounds.kind import Uses
from smf.sounds.sound import Clip
from smf.sounds.survey import Survey
from smf.support.tables import read_table, write_table

_COLUMNS = "file", "status", "reason", "clips", "pitch", "synthetic"


def write(run: Run, surveys: list[Survey], others: dict[str, str], clips: list[Clip]) -> None:
    counts = Counter(clip.file for clip in clips)
    lent = Counter(clip.file for clip in clips if clip.transposed)
    rows: list[list[object]] = []
    for survey in surveys:
        reasons = [survey.problem, *survey.remarks, survey.dispute]
        if lent[survey.name]:
            reasons.append(f"{lent[survey.name]} clips transposed to pitches with few recordings")
        status = "skipped" if survey.problem else "used"
        pitch = "" if survey.pitch is None else f"{round(survey.pitch, 2):g}"
        rows.append([survey.name, status, "; ".join(filter(None, reasons)), counts[survey.name], pitch, "no"])
    rows += [[name, "skipped", reason, 0, "", "no"] for name, reason in others.items()]
    write_table(run.manifest, _COLUMNS, rows)


def write_notes(run: Run, notes: dict[str, Uses]) -> None:
    """Given each one's velocity. A note's start is in seconds."""
    rows = (
        [name, f"{note.start / NARROW.rate:.3f}", f"{note.pitch:.2f}", velocity]
        for name, found in notes.items()
        for note, velocity in found
    )
    write_table(run.notes, ("file", "start", "pitch", "velocity"), rows)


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
