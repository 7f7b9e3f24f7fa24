"""Makes an earlier model the run's own again, with all that it was made from."""

from smf.errors import SmfError
from smf.run import config as configuration
from smf.run.folder import Run
from smf.run.history import kept_runs, list_models
from smf.run.replacing import replacing, working_on
from smf.run.settings import Config
from smf.run.stages import STAGES, Stage
from smf.support.console import say
from smf.support.folders import clone


def restore_model(run: Run, number: int) -> None:
    run.records()  # before the lock, which would make a folder
    with working_on(run):
        models = {each["number"]: each for each in list_models(run)}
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
