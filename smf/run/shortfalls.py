"""Says which training was cut short by time, and how to get the rest."""

from collections.abc import Iterable

from smf.run.folder import Record, Run
from smf.run.stages import ACTIVITIES, STAGES, Stage


def shortfalls(run: Run, stages: Iterable[Stage] = STAGES) -> list[str]:
    """A message for each of those stages that took fewer steps than were planned."""
    records = run.records()
    return list(filter(None, (_shortfall(stage, records[stage]) for stage in stages if stage in records)))


def _shortfall(stage: Stage, record: Record) -> str:
    taken, planned = record.results.get("steps", 0), record.results.get("planned_steps", 0)
    count = f"{taken:,} of {planned:,} steps" if planned else f"{taken:,} steps"
    start = f"{ACTIVITIES[stage]} was cut short at {count}"
    if record.results.get("cut_short"):
        return f"{start} by --max-time. For the rest, repeat the command without it."
    if taken < planned:
        limit = f"to keep to {record.inputs['minutes']:g} min on this machine"
        return f"{start}, {limit}. To train again with all of them, add --set {stage}.minutes=0"
    return ""
