"""Runs the stages of a plan, and keeps the run's record true whenever it is stopped."""

import time
from importlib import import_module
from typing import Any

from smf import config as configuration
from smf.audio.backend import get_backend
from smf.cluster import Cluster, find_cluster
from smf.console import duration, say
from smf.plan import Plan, make_plan
from smf.request import Request
from smf.run import COMMANDS, Record, Run
from smf.settings import Config, Hardware

# Imported when they run: most bring in torch, which takes seconds.
_FUNCTIONS = {
    "dataset": ("smf.dataset.stage", "prepare"),
    "augment": ("smf.texture.augment", "augment"),
    "gan": ("smf.gan.stage", "train_gan"),
    "explore": ("smf.mesh.explore", "explore"),
    "mesh": ("smf.mesh.stage", "make_mesh"),
    "rnn": ("smf.rnn.stage", "train_rnn"),
    "report": ("smf.report.stage", "evaluate"),
}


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
    plan = None if run.exists() else _checked_plan(run, request)  # a bad request leaves no folder behind
    run.create()
    with run.locked():
        plan = plan if plan and not run.records() else _checked_plan(run, request)
        for notice in plan.notices:
            say(notice)
        # Outdated work comes back if a quick stage fails or is stopped, but not once training starts.
        with run.replacing(plan.outdated) as commit:
            configuration.save(run.config, plan.config)
            for stage in plan.todo:
                run.record(stage, Record(plan.inputs(stage)))
                if stage in run.training:
                    commit()
                    if cluster:
                        cluster.exchange((stage, plan.config))
                shown = stage != "augment" or plan.config.augment.takes > 0
                if shown:
                    say(f"== {COMMANDS[stage]}")
                started = time.monotonic()
                results = _run_stage(run, stage, plan.config, request.hardware)
                seconds = time.monotonic() - started
                run.record(stage, Record(plan.inputs(stage), True, results | {"seconds": round(seconds, 1)}))
                if shown:
                    say(f"   done in {duration(seconds)}")
    if not plan.todo:
        say("Nothing to do: this is already done with these settings.")
    say(run.next_step())


def _checked_plan(run: Run, request: Request) -> Plan:
    plan = make_plan(run, request)
    if run.training.keys() & plan.todo:
        from smf.training.trainer import check_hardware

        check_hardware(request.hardware)
        get_backend(plan.config.gan.transform)
    return plan


def _run_stage(run: Run, stage: str, config: Config, hardware: Hardware) -> dict[str, Any]:
    module, name = _FUNCTIONS[stage]
    function = getattr(import_module(module), name)
    return function(run, config, hardware) if stage in (*run.training, "augment") else function(run, config)
