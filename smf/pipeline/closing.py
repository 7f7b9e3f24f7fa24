"""What a command says last."""

from collections.abc import Sequence

from smf.run.folder import Record, Run
from smf.run.stages import ACTIVITIES, Stage


def closing_lines(run: Run, stages: Sequence[Stage]) -> list[str]:
    """After a request for `stages`, whether it ran them or found them done."""
    records = run.records()
    trainings = [stage for stage in run.training if stage in stages or Stage.REPORT in stages]
    return [*filter(None, (_shortfall(stage, records[stage]) for stage in trainings)), run.next_step()]


def _shortfall(stage: Stage, record: Record) -> str:
    taken, planned = record.results.get("steps", 0), record.results.get("planned_steps", 0)
    count = f"{taken:,} of {planned:,} steps" if planned else f"{taken:,} steps"
    start = f"{ACTIVITIES[stage]} was cut short at {count}"
    if record.results.get("cut_short"):
        return f"{start} by --max-time. For the rest, repeat the command without it."
    if taken < planned and (minutes := record.inputs.get("minutes")):
        return (
            f"{start}, to keep to {minutes:g} min on this machine. For all of them: --set {stage}.minutes=0"
        )
    return ""
