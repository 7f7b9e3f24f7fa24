"""Works out which stages a request has to run, and which earlier work it outdates."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.pipeline.changes import first_change, inputs_of, is_finished, trains_another_model
from smf.pipeline.mending import damaged_files
from smf.pipeline.request import Request, check_place
from smf.run import config as configuration
from smf.run.folder import Record, Run
from smf.run.history import recover
from smf.run.settings import Config
from smf.run.shortfalls import PRECIOUS_SECONDS
from smf.run.stages import STAGES, Stage
from smf.stages.mesh.naming import name_corner
from smf.stages.prepare.discovery import Found, find
from smf.support.console import duration
from smf.support.files import read_json
from smf.support.tables import read_table


@dataclass(frozen=True)
class Plan:
    config: Config
    digest: str  # of the source files
    outdated: list[Stage]  # stages whose work is to be replaced
    todo: list[Stage]
    notices: list[str]
    trained: list[Path]  # the checkpoints and the model that it would replace
    lengthened: Stage | None  # a training that goes on from its weights, for more steps
    mended: list[Stage]  # stages that are run again for a damaged file, which outdates nothing

    def inputs(self, stage: Stage) -> dict[str, Any]:
        return inputs_of(self.config, self.digest, stage)


def resolve_settings(run: Run, request: Request) -> tuple[Config | None, Config, list[str]]:
    """The settings that the run remembers, those that the request makes of them, and notices of any that it
    switches without naming them."""
    remembered = run.settings() if run.exists() and (run.config.exists() or run.records()) else None
    switches: list[str] = []
    config = configuration.resolve(
        remembered, request.preset, request.config_file, request.overrides, switches.append
    )
    return remembered, config, switches


def make_plan(run: Run, request: Request) -> Plan:
    records = run.records() if run.exists() or Stage.DATASET not in request.stages else {}
    remembered, config, switches = resolve_settings(run, request)
    check_place(run, config.dataset.sources)
    last = STAGES.index(request.stages[-1])
    damaged = {
        stage: path for stage, path in damaged_files(run, records).items() if stage in STAGES[: last + 1]
    }
    found, absence = None, ""
    if Stage.DATASET in (*request.stages, *damaged):
        found, absence = _find_sources(config, remembered if records and run.is_done(Stage.DATASET) else None)
    recorded = records.get(Stage.DATASET, Record({})).inputs.get("files", "")
    digest = found.digest(recorded, bool(config.dataset.controls)) if found else recorded

    corners = config.mesh.corners
    corners_are_new = (
        "mesh.corners" in request.overrides or remembered is None or corners != remembered.mesh.corners
    )
    if corners and config.dataset.controls:
        if corners_are_new:
            raise SmfError(
                "The labels place the recordings, so --controls takes no --corners. Leave one out."
            )
        config, corners = _with_corners(config, []), []
        switches.append("The labels now place the recordings, so the corners are dropped.")
    if corners and (corners_are_new or any(map(str.isdecimal, corners))):
        names = [*(found.sounds if found else _recordings(run)), *_sounds(run)]
        config = _with_corners(
            config,
            [
                name_corner(corner, config.explore.candidates, names, config.dataset.sources)
                for corner in corners
            ],
        )

    if same := _with_same_corners(run, request, records, config, digest):
        config = same
    first, notices, lengthened = first_change(run, request, records, config, digest)
    outdated = [stage for stage in STAGES[first:] if stage in records]
    if Stage.EXPLORE in outdated and not corners_are_new and any(map(str.isdecimal, corners)):
        config = _with_corners(config, [])
        notices.append("The candidates will be new, so the old corner numbers are dropped.")
    _protect_training(run, request, outdated, notices)
    mended = [stage for stage in damaged if stage not in outdated]
    notices += [f"{damaged[stage]} is damaged, so it is made again." for stage in mended]
    if remembered and configuration.is_cut_short(run.config):
        notices.append(f"{run.config} is cut short or missing, so it is written again from the run's record.")

    todo = [
        stage
        for stage in STAGES[: last + 1]
        if stage in (*outdated, *mended, lengthened)
        or not is_finished(run, stage, records, request, config)
        or (stage == Stage.RNN and remembered is not None and remembered.model != config.model)
    ]
    for stage in todo:
        # Earlier stages are redone unasked, but only those that need no choice of the user's are begun.
        if stage not in (*request.stages, *outdated, *mended, lengthened, Stage.AUGMENT, Stage.EXPLORE):
            raise SmfError(f"An earlier stage is not done. First run: {run.command(stage)}")
    if absence and Stage.DATASET in todo:
        cause = "".join(f"{notice} " for notice in notices[:1])
        raise SmfError(f"{cause}{absence} Name the recordings where they are now: smf build SOURCE {run}")
    if absence:
        notices.append(f"{absence} The clips that the run holds are used.")
    changed = *outdated, lengthened
    trained = [folder.checkpoint for stage, folder in run.training.items() if stage in changed]
    if Stage.RNN in changed or (Stage.RNN in todo and trains_another_model(run, records, request, config)):
        trained.append(run.model)
    return Plan(config, digest, outdated, todo, notices + switches, trained, lengthened, mended)


def training_at_stake(run: Run, request: Request) -> dict[Stage, float]:
    """The seconds of each network's training that a request would replace. Empty if it would replace none."""
    recover(run)
    return _seconds_trained(run, make_plan(run, replace(request, force=True)).outdated)


def _find_sources(config: Config, prepared: Config | None) -> tuple[Found | None, str]:
    """The files, or why there are none. Those that were `prepared` may have gone since."""
    is_as_before = prepared is not None and prepared.dataset.sources == config.dataset.sources
    try:
        if not config.dataset.sources:
            raise SmfError("The run does not say where its recordings are. Name them before it, as SOURCE.")
        return find(config.dataset.sources), ""
    except SmfError as error:
        if not is_as_before:
            raise
        return None, str(error).partition(". ")[0] + "."


def _seconds_trained(run: Run, stages: list[Stage]) -> dict[Stage, float]:
    folders = {stage: folder for stage, folder in run.training.items() if stage in stages}
    return {
        stage: folder.seconds_trained() for stage, folder in folders.items() if folder.checkpoint.exists()
    }


def _with_same_corners(
    run: Run, request: Request, records: dict[Stage, Record], config: Config, digest: str
) -> Config | None:
    """The settings with the corners as the mesh was asked for them, if they are the same four as now, by
    name or by being picked, and nothing earlier changes what they stand for."""
    if not {Stage.EXPLORE, Stage.MESH} <= records.keys():
        return None
    picked = [str(number) for number in records[Stage.EXPLORE].results.get("picked", [])]
    before = records[Stage.MESH].inputs["corners"]
    if (config.mesh.corners or picked) != (before or picked):
        return None
    same = _with_corners(config, before)
    return (
        same if first_change(run, request, records, same, digest).first > STAGES.index(Stage.MESH) else None
    )


def _protect_training(run: Run, request: Request, outdated: list[Stage], notices: list[str]) -> None:
    seconds = sum(_seconds_trained(run, outdated).values())
    if seconds > PRECIOUS_SECONDS and not request.force:
        cause = "".join(f"{notice} " for notice in notices[:1])
        raise SmfError(
            f"{cause}That would discard {duration(seconds)} of training. "
            "Add --force to go on: smf restore can then bring it back."
        )


def _sounds(run: Run) -> list[str]:
    """The name of each instrument or hit, as if it were a folder."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        clips = read_json(run.clips.index)["clips"]
        return sorted({f"{clip['group']}/" for clip in clips if clip["pitch"] or clip.get("velocity")})
    return []


def _recordings(run: Run) -> list[str]:
    return [row.cells["file"] for row in read_table(run.manifest, "file")] if run.manifest.exists() else []


def _with_corners(config: Config, corners: list[str]) -> Config:
    return configuration.resolve(config, overrides={"mesh.corners": corners})
