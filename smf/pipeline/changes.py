"""Compares what a stage's record says with what is asked of it now."""

from typing import Any, NamedTuple

from smf.pipeline.request import Request
from smf.run.config import unrecorded
from smf.run.folder import Record, Run
from smf.run.settings import Config
from smf.run.stages import COMMANDS, STAGES, Stage
from smf.support.console import in_words

# These make a network's count of steps, and the limits may end it sooner.
_COUNTS = {"steps", "contour_share", "texture_share", "start_share", "note_share"}
_LIMITS = {"minutes", "converge"}


class Change(NamedTuple):
    first: int  # the index of the first stage that cannot be kept
    notices: list[str]  # why
    lengthened: Stage | None = None  # a training that goes on from its weights, for more steps


def inputs_of(config: Config, digest: str, stage: Stage) -> dict[str, Any]:
    """What a stage's result depends on, besides earlier stages. Sources count by content, not by place."""
    inputs = getattr(config, stage).model_dump(exclude={"sources"})
    return inputs | {"files": digest} if stage == Stage.DATASET else inputs


def first_change(
    run: Run, request: Request, records: dict[Stage, Record], config: Config, digest: str
) -> Change:
    for index, stage in enumerate(STAGES):
        if stage not in records:
            return Change(index, [])
        old = unrecorded(stage, records[stage].inputs) | records[stage].inputs
        new = inputs_of(config, digest, stage)
        keys = [key for key in new if old.get(key, new[key]) != new[key]]
        if steps := _more_steps(run, stage, set(keys), records, config):
            if index > STAGES.index(request.stages[-1]):  # it is left for the command that trains it
                break
            span = "from its weights at step {:,} to step {:,}".format(*steps)
            return Change(index + 1, [f"{COMMANDS[stage]} goes on {span}. What follows it is redone."], stage)
        changes = [
            "the recordings or their labels have changed"
            if key == "files"
            else f"{stage}.{key} was {in_words(old[key])} and is now {in_words(new[key])}"
            for key in keys
        ]
        if records[stage].done and not run.has_result(stage):
            changes.append("its files are missing")
        if changes:
            causes = "; ".join(changes[:3]) + (f", and {len(changes) - 3} more" if len(changes) > 3 else "")
            return Change(index, [f"A change redoes {COMMANDS[stage]} and what follows it: {causes}."])
        if _goes_further(stage, records[stage], request, config):
            ended = f"--max-time ended {COMMANDS[stage]} early"
            return Change(index + 1, [f"{ended}. Training the rest, and redoing what follows it."])
    return Change(len(STAGES), [])


def _more_steps(
    run: Run, stage: Stage, changed: set[str], records: dict[Stage, Record], config: Config
) -> tuple[int, int] | None:
    """The steps that a network has taken and those now asked of it, if it is only to train for longer.

    The setting itself may have fallen: naming the steps gives a network all of them, not a share.
    """
    is_of_length = changed & _COUNTS and changed <= _COUNTS | _LIMITS
    if stage not in run.training or not is_of_length or not run.has_result(stage):
        return None
    from smf.sounds.kinds import stored_kind  # SciPy is slow to import

    clock = stored_kind(records[Stage.DATASET].results).clock
    asked = clock.rnn_settings(config.rnn).steps if stage == Stage.RNN else clock.gan_steps(config.gan)
    taken = records[stage].results.get("steps") or run.training[stage].read_progress()["step"]
    return (taken, asked) if asked > taken else None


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
    is_evaluate = list(request.stages) == [stage] == [Stage.REPORT]  # which always measures
    if stage not in records or is_evaluate:
        return False
    if stage == Stage.RNN and not run.model.exists():  # its checkpoint can give the model again
        return False
    return records[stage].done and not _goes_further(stage, records[stage], request, config)


def trains_another_model(run: Run, records: dict[Stage, Record], request: Request, config: Config) -> bool:
    """And does not just write the one that its finished checkpoint holds."""
    if (record := records.get(Stage.RNN)) and record.done:
        return _goes_further(Stage.RNN, record, request, config)
    return run.rnn.read_progress().get("share") != 1
