"""Runs the stages of a plan, and keeps the run's record true whenever it is stopped."""

import os
import time
from collections.abc import Iterator, Sequence
from typing import Any

from smf.audio import tensors
from smf.audio.backend import get_backend
from smf.pipeline.mending import check_mended, mend_record
from smf.pipeline.plan import Plan, make_plan
from smf.pipeline.request import Request
from smf.run import config as configuration
from smf.run.folder import Record, Run
from smf.run.history import replacing, staying, working_on
from smf.run.settings import Config, Hardware
from smf.run.shortfalls import shortfalls
from smf.run.stages import COMMANDS, Stage
from smf.run.status import reporting
from smf.stages.report.closing import closing_lines
from smf.stages.training.cluster import Cluster, find_cluster
from smf.support.console import duration, noting, say
from smf.support.files import read_json, write_text


def execute(run: Run, request: Request) -> None:
    cluster = find_cluster()
    if cluster and cluster.rank:
        while message := cluster.exchange():
            stage, config = message
            _run_stage(run, stage, config, request.hardware)
        return
    if cluster:
        cluster.join()  # at once, so that the others hear of it if this process fails
    _lead(run, request, cluster)
    if cluster:
        cluster.exchange(None)


def _lead(run: Run, request: Request, cluster: Cluster | None) -> None:
    mend_record(run)
    plan = None if run.exists() else _checked_plan(run, request)  # a bad request leaves no folder behind
    run.create()
    with staying(run), working_on(run):
        plan = plan if plan and not run.records() else _checked_plan(run, request)
        for notice in plan.notices:
            say(notice)
        # Outdated work comes back if a quick stage fails or is stopped. Once training starts, it is history.
        with replacing(run, plan.outdated, plan.trained) as commit, reporting(run, plan.todo) as status:
            configuration.update(run.config, plan.config)
            for stage in plan.todo:
                status.begin(stage)
                if stage in (Stage.RNN, Stage.REPORT):
                    _restore_mesh_sounds(run, plan.config, request.hardware)
                if stage == plan.lengthened:  # before its record, which no longer shows the change
                    from smf.stages.training.checkpoint import reopen_checkpoint

                    reopen_checkpoint(run.training[stage])
                if stage in run.training or stage not in run.records():  # else its last result stands
                    run.record(stage, Record(plan.inputs(stage)))
                if stage in run.training:
                    commit()
                    if cluster:
                        cluster.exchange((stage, plan.config))
                _run_and_record(run, stage, plan, request.hardware)
        if request.stages[-1] == Stage.EXPLORE:
            _complete_candidate_sounds(run, plan.config)
    if not plan.todo:
        say("Nothing to do: this is already done with these settings.")
    for line in _last_words(run, request.stages):
        say(line)


def _run_and_record(run: Run, stage: Stage, plan: Plan, hardware: Hardware) -> None:
    shown = stage != Stage.AUGMENT or plan.config.augment.takes > 0
    if shown:
        say(f"== {COMMANDS[stage]}")
    started = time.monotonic()
    results = _run_stage(run, stage, plan.config, hardware)
    seconds = time.monotonic() - started
    if stage == Stage.DATASET and stage in plan.mended:
        check_mended(run, run.records()[stage].results, results)
    run.record(stage, Record(plan.inputs(stage), True, results | {"seconds": round(seconds, 1)}))
    if shown:
        say(f"   done in {duration(seconds)}")


def _checked_plan(run: Run, request: Request) -> Plan:
    plan = make_plan(run, request)
    trains = run.training.keys() & plan.todo
    if trains or (request.hardware.accelerator != "auto" and {Stage.EXPLORE, Stage.MESH} & set(plan.todo)):
        from smf.stages.training.trainer import check_hardware

        check_hardware(request.hardware)
    if trains:
        tensors.functional()
        get_backend(plan.config.gan.transform)
    return plan


def _restore_mesh_sounds(run: Run, config: Config, hardware: Hardware) -> None:
    from smf.sounds.kinds import stored_kind
    from smf.stages.mesh.mesh import NodeSounds

    if not NodeSounds(run, stored_kind(run.records()[Stage.DATASET].results)).complete():
        from smf.stages.mesh.stage import restore_sounds

        say(f"Some of the sounds in {run.mesh.parent} are missing, so they are rendered again.")
        restore_sounds(run, config, hardware)


def _complete_candidate_sounds(run: Run, config: Config) -> None:
    """Whoever asks for `explore` itself means to listen."""
    if not run.candidate_sound(config.explore.candidates - 1).exists():  # they are written in order
        from smf.stages.explore.stage import complete_sounds

        complete_sounds(run, config)


def _run_stage(run: Run, stage: Stage, config: Config, hardware: Hardware) -> dict[str, Any]:
    """A stage is imported when it runs: most bring in torch, which takes seconds."""
    match stage:
        case Stage.DATASET:
            from smf.stages.prepare.stage import prepare

            with noting() as remarks:
                results = prepare(run, config)
            write_text(run.remarks, "\n".join(_without_places(remarks, run, config)))
            return results
        case Stage.AUGMENT:
            from smf.stages.augment import augment

            return augment(run, config, hardware)
        case Stage.GAN:
            from smf.stages.gan.stage import train_gan

            return train_gan(run, config, hardware)
        case Stage.EXPLORE:
            from smf.stages.explore.stage import explore

            return explore(run, config, hardware)
        case Stage.MESH:
            from smf.stages.mesh.stage import make_mesh

            return make_mesh(run, config, hardware)
        case Stage.RNN:
            from smf.stages.rnn.stage import train_rnn

            return train_rnn(run, config, hardware)
        case Stage.REPORT:
            from smf.stages.report.stage import evaluate

            return evaluate(run, config)


def _without_places(remarks: list[str], run: Run, config: Config) -> Iterator[str]:
    """Runs are moved and passed around, so the files that they name have no folder before them."""
    folders = [f"{folder}{os.sep}" for folder in (*config.dataset.sources, run.root)]
    for remark in remarks:
        for folder in folders:
            remark = remark.replace(f" {folder}", " ")
        yield remark


def _last_words(run: Run, stages: Sequence[Stage]) -> list[str]:
    """What a command ends with, whether it ran its stages or found them done."""
    if Stage.REPORT not in stages:
        return [*shortfalls(run, stages), run.next_step()]
    try:
        verdict = closing_lines(read_json(run.report), run)
    except (ValueError, KeyError, TypeError, AttributeError):  # damaged, and so as good as none
        verdict = []
    return [run.next_step(), *shortfalls(run), *(verdict or [f"For a verdict: {run.command(Stage.REPORT)}"])]
