"""Says which training was cut short by time or has collapsed, and what to do about it."""

from collections.abc import Iterable

from smf.run.folder import Record, Run
from smf.run.stages import ACTIVITIES, STAGES, Stage

COLLAPSE_CURE = "Train it again with a lower rnn.learning_rate."


def has_collapsed(run: Run, stage: Stage) -> bool:
    record = run.records().get(stage)
    return bool(record and record.results.get("collapsed"))


def shortfalls(run: Run, stages: Iterable[Stage] = STAGES) -> list[str]:
    """A message for each of those stages that collapsed, or took fewer steps than were planned."""
    records = run.records()
    return list(filter(None, (_shortfall(stage, records[stage]) for stage in stages if stage in records)))


def _shortfall(stage: Stage, record: Record) -> str:
    if record.results.get("collapsed"):
        return f"{ACTIVITIES[stage]} ended in a collapse, so the model is noise. {COLLAPSE_CURE}"
    taken, planned = record.results.get("steps", 0), record.results.get("planned_steps", 0)
    count = f"{taken:,} of {planned:,} steps" if planned else f"{taken:,} steps"
    start = f"{ACTIVITIES[stage]} was cut short at {count}"
    if record.results.get("cut_short"):
        return f"{start} by --max-time. For the rest, repeat the command without it."
    if taken < planned:
        limit = f"to keep to {record.inputs['minutes']:g} min on this machine"
        return f"{start}, {limit}. To train again with all of them, add --set {stage}.minutes=0"
    return ""
