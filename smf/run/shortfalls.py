"""Says which training was cut short by time or has collapsed, and gives the command that mends it."""

from collections.abc import Sequence

from smf.run.folder import Record, Run
from smf.run.settings import RnnSettings
from smf.run.stages import ACTIVITIES, STAGES, Stage
from smf.support.console import quoted

PRECIOUS_SECONDS = 30 * 60  # training beyond this is replaced only with --force


def has_collapsed(run: Run, stage: Stage) -> bool:
    record = run.records().get(stage)
    return bool(record and record.results.get("collapsed"))


def shortfalls(run: Run, stages: Sequence[Stage] = STAGES) -> list[str]:
    """A message for each of those stages that collapsed, or took fewer steps than were planned. Its command
    makes a report only if they do."""
    return [
        f"{what} {cure(run, stage, alone=Stage.REPORT not in stages)}"
        for stage, record in run.records().items()
        if stage in stages and (what := _shortfall(stage, record))
    ]


def cure(run: Run, stage: Stage, alone: bool = False) -> str:
    """For a stage's shortfall, as a sentence that ends in a command. Empty if it has none."""
    record = run.records()[stage]
    if not _shortfall(stage, record):
        return ""
    if record.results.get("collapsed"):
        rate = min(run.settings().rnn.peak_rate() / 3, RnnSettings().learning_rate)
        command = rebuild(run, stage, "--set", f"rnn.learning_rate={rate:.2g}", alone=alone)
        return f"Train it again with a lower rnn.learning_rate: {command}"
    options = () if record.results.get("cut_short") else ("--set", f"{stage}.minutes=0")
    return f"Let it take all of its steps: {rebuild(run, stage, *options, alone=alone)}"


def _shortfall(stage: Stage, record: Record) -> str:
    if record.results.get("collapsed"):
        return f"{ACTIVITIES[stage]} ended in a collapse, so the model is noise."
    taken, planned = record.results.get("steps", 0), record.results.get("planned_steps", 0)
    count = f"{taken:,} of {planned:,} steps" if planned else f"{taken:,} steps"
    start = f"{ACTIVITIES[stage]} was cut short at {count}"
    if record.results.get("cut_short"):
        return f"{start} by --max-time."
    if taken < planned:
        return f"{start}, to keep to {record.inputs['minutes']:g} min on this machine."
    return ""


def rebuild(run: Run, first: Stage, *options: str, alone: bool = False) -> str:
    """Builds the run again from the sources and settings that it remembers, with options that change the
    `first` stage. `alone`, it goes no further than that stage."""
    replaced = (folder for stage, folder in run.training.items() if stage in STAGES[STAGES.index(first) :])
    is_precious = sum(folder.seconds_trained() for folder in replaced) > PRECIOUS_SECONDS
    words = quoted(*options, *["--force"] * is_precious)
    return f"{run.command(first) if alone else f'smf build {run}'} {words}".rstrip()
