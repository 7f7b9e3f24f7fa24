"""Compares what a stage's record says with what is asked of it now."""

from typing import Any

from smf.pipeline.request import Request
from smf.run.earlier import unrecorded
from smf.run.folder import Record, Run
from smf.run.settings import Config
from smf.run.stages import COMMANDS, STAGES, Stage
from smf.support.console import in_words


def inputs_of(config: Config, digest: str, stage: Stage) -> dict[str, Any]:
    """What a stage's result depends on, besides earlier stages. Sources count by content, not by place."""
    inputs = getattr(config, stage).model_dump(exclude={"sources"})
    return inputs | {"files": digest} if stage == Stage.DATASET else inputs


def first_change(
    run: Run, request: Request, records: dict[Stage, Record], config: Config, digest: str
) -> tuple[int, list[str]]:
    """The index of the first stage that cannot be kept, and why."""
    for index, stage in enumerate(STAGES):
        if stage not in records:
            return index, []
        old, new = (
            unrecorded(stage, records[stage].inputs) | records[stage].inputs,
            inputs_of(config, digest, stage),
        )
        changes = [
            "the recordings or their labels have changed"
            if key == "files"
            else f"{stage}.{key} was {in_words(old[key])} and is now {in_words(new[key])}"
            for key in new
            if old.get(key, new[key]) != new[key]
        ]
        if records[stage].done and not run.has_result(stage):
            changes.append("its files are missing")
        if changes:
            more = f", and {len(changes) - 3} more" if len(changes) > 3 else ""
            return index, [
                f"A change redoes {COMMANDS[stage]} and what follows it: {'; '.join(changes[:3])}{more}."
            ]
        if _goes_further(stage, records[stage], request, config):
            return index + 1, [
                f"--max-time ended {COMMANDS[stage]} early. Training the rest, and redoing what follows it."
            ]
    return len(STAGES), []


def _goes_further(stage: Stage, record: Record, request: Request, config: Config) -> bool:
    """Whether a stage that a time limit ended is now asked for without one."""
    if (
        stage not in request.stages
        or request.hardware.max_seconds is not None
        or "steps" not in record.results
    ):
        return False
    return record.results.get("cut_short", record.results["steps"] < getattr(config, stage).steps)


def is_finished(
    run: Run, stage: Stage, records: dict[Stage, Record], request: Request, config: Config
) -> bool:
    if stage not in records or list(request.stages) == [stage] == [
        Stage.REPORT
    ]:  # `evaluate` always measures
        return False
    if stage == Stage.RNN and not run.model.exists():  # its checkpoint can give the model again
        return False
    return records[stage].done and not _goes_further(stage, records[stage], request, config)


def trains_another_model(run: Run, records: dict[Stage, Record], request: Request, config: Config) -> bool:
    """And does not just write the one that its finished checkpoint holds."""
    if (record := records.get(Stage.RNN)) and record.done:
        return _goes_further(Stage.RNN, record, request, config)
    return run.rnn.read_progress().get("share") != 1
