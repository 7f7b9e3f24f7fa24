"""Puts a run right: finds what is damaged, so that it can be made again, and restores an earlier model."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.pipeline.changes import inputs_of
from smf.run import config as configuration
from smf.run.folder import Record, Run
from smf.run.history import kept_runs, list_models, replacing, working_on
from smf.run.models import load
from smf.run.settings import Config
from smf.run.stages import STAGES, Stage
from smf.stages.prepare.discovery import find
from smf.support.arrays import is_whole
from smf.support.console import say
from smf.support.files import read_json
from smf.support.folders import clone
from smf.support.tables import read_table


def damaged_files(run: Run, records: dict[Stage, Record]) -> dict[Stage, Path]:
    """One for each finished stage that has any. All follow from the recordings and the checkpoints."""
    files = {
        Stage.DATASET: (run.clips.index, run.clips.audio, run.contours),
        Stage.AUGMENT: (run.synthetic.index, run.synthetic.audio),
        Stage.EXPLORE: (run.candidates,),
        Stage.MESH: (run.mesh, run.takes),
        Stage.RNN: (run.model,),
        Stage.REPORT: (run.report,),
    }
    done = (stage for stage in files if stage in records and records[stage].done)
    return {stage: path for stage in done for path in files[stage] if path.is_file() and not _opens(path)}


def check_mended(run: Run, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Another release may cut other clips from the same recordings, and those do not fit the networks."""
    if any(before.get(key) != after.get(key) for key in ("clips", "pitch", "velocities")):
        run.clips.index.unlink()
        raise SmfError(
            f"This release does not cut the clips that {run.root} was trained on. Restore its dataset "
            f"folder from a copy, or train again, which keeps the present model: smf build {run}"
        )


def mend_record(run: Run) -> None:
    """Writes a lost run.json again from config.yaml and the stages' files. What these cannot tell is left
    as unfinished, and so is made again from the checkpoints."""
    if not _has_lost_record(run):
        return
    with run.locked():
        if configuration.is_cut_short(run.config):
            raise SmfError(
                f"{run.state} and {run.config} are both damaged. Restore one, or build into a new folder."
            )
        config, digest = configuration.load(run.config), ""
        with suppress(SmfError):
            digest = find(config.dataset.sources).digest(with_curves=bool(config.dataset.controls))
        last = max((STAGES.index(stage) for stage in STAGES if run.has_result(stage)), default=-1)
        found = {stage: _results(run, stage) for stage in STAGES[: last + 1]}
        run.write_records(
            {
                stage: Record(inputs_of(config, digest, stage), results is not None, results or {})
                for stage, results in found.items()
            }
        )
    say(f"{run.state} was damaged or missing, so it is written again from the run's other files.")


def _has_lost_record(run: Run) -> bool:
    if not run.exists():
        with suppress(PermissionError):
            return all(path.is_file() for path in (run.config, run.manifest, run.clips.index))
        return False
    return not _opens(run.state)


def _results(run: Run, stage: Stage) -> dict[str, Any] | None:
    """None unless its files show that it was finished, and all that its record would say."""
    if stage in run.training and run.has_result(stage):
        from smf.stages.training.checkpoint import load_checkpoint

        saved = load_checkpoint(run.training[stage])
        if saved["progress"] == 1 and (stage == Stage.GAN or _opens(run.model)):
            return {"steps": saved["global_step"], "cut_short": saved.get("cut_short", False)}
    if stage == Stage.DATASET and run.manifest.is_file() and _opens(run.clips.index):
        index, rows = read_json(run.clips.index), read_table(run.manifest, "file")
        used = len({clip["file"] for clip in index["clips"]})
        skipped = sum(row.cells["status"] == "skipped" for row in rows)
        return {"used": used, "skipped": skipped} | index | {"clips": len(index["clips"])}
    if stage == Stage.AUGMENT and _opens(run.synthetic.index):
        clips = read_json(run.synthetic.index)["clips"]
        return {"takes": len({clip["file"] for clip in clips}), "clips": len(clips)}
    return None


def _opens(path: Path) -> bool:
    if path.suffix in (".npy", ".npz"):
        return is_whole(path)
    try:
        load(path) if path.suffix == ".smf" else read_json(path)
    except (SmfError, ValueError, FileNotFoundError):
        return False
    return True


def restore_model(run: Run, number: int) -> None:
    run.records()  # before the lock, which would make a folder
    with working_on(run):
        models = {model["number"]: model for model in list_models(run)}
        if number not in models:
            known = f"Choose from {', '.join(map(str, models))}" if models else "It has none yet"
            raise SmfError(f"{run.root} has no model {number}. {known}: smf info {run} lists them.")
        if models[number]["folder"] == str(run.root):
            say(f"Nothing to do: model {number} is the run's model already.")
            return
        kept = kept_runs(run)[number]
        records = kept.records()
        settings = _recorded_settings(kept)
        with replacing(run, STAGES, [run.gan.checkpoint, run.rnn.checkpoint, run.model]):
            for path in (*kept.paths(STAGES), kept.model, kept.config):
                if path.exists():
                    clone(path, run.root / path.name)
            configuration.update(run.config, settings)
            run.write_records(records)
    say(f"Restored {'model' if run.is_done(Stage.RNN) else 'the training of'} {number}. {run.next_step()}")


def _recorded_settings(run: Run) -> Config:
    """The record is believed: config.yaml may have been edited to ask for what then replaced this model."""
    inputs = configuration.flatten({stage: record.inputs for stage, record in run.records().items()})
    inputs.pop("dataset.files", None)
    return configuration.load(run.config, configuration.flatten(run.settings().model_dump()) | inputs)
