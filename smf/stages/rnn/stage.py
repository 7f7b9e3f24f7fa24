"""The `train-rnn` stage."""

from typing import Any

import torch

from smf.audio.framing import NARROW
from smf.engine.model_file import Titles, without_network
from smf.run.folder import Run
from smf.run.settings import Config, Hardware, ModelSettings
from smf.run.stages import Stage
from smf.sounds.kind import Kind
from smf.stages.gan.stage import portable_sampler
from smf.stages.mesh.corners import pad_names, source_name
from smf.stages.mesh.mesh import Mesh
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.carriers import corner_carriers
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.training.checkpoint import write_untrained
from smf.stages.training.cluster import is_follower
from smf.stages.training.loop import fit
from smf.support.console import say
from smf.support.files import write_bytes
from smf.version import __version__


def train_rnn(run: Run, config: Config, hardware: Hardware) -> dict[str, Any]:
    if not (kind := Dataset(run).kind).clock.has_carrier:
        return _write_tables(run, config, kind)
    settings, corners = kind.clock.rnn_settings(config.rnn), corner_carriers(run, config)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        module = RnnModule(settings, SequenceBatches(run, settings, corners))
    results = fit(module, Stage.RNN, run.rnn, hardware)
    if not is_follower():
        if module.has_collapsed():
            results["collapsed"] = True
        say("Fitting the model to its sounds.")  # which takes minutes for a wide one
        # With no contour it keeps to format 2, which engines that are already exported can play.
        titles = _titles(run, config) if config.dataset.contour or config.model != ModelSettings() else None
        write_bytes(run.model, module.model_bytes(titles))
    return results


def _write_tables(run: Run, config: Config, kind: Kind) -> dict[str, Any]:
    if not is_follower():
        say("The engine plays these notes from their partials, so there is no GRU to train.")
        mesh = Mesh.load(run.mesh)
        sections = (
            kind.clock.tables(mesh.contours, mesh.places, config.model.spread)
            | _titles(run, config).sections()
        )
        notes = {"smf_version": __version__, "steps": 0}
        write_untrained(run.rnn)
        write_bytes(run.model, without_network(NARROW.rate, kind.space(mesh.axes).controls, sections, notes))
    return {"steps": 0, "planned_steps": 0, "cut_short": False}


def _titles(run: Run, config: Config) -> Titles:
    mesh = run.records()[Stage.MESH].results
    corners = mesh.get("names") or pad_names(  # which an earlier release did not record
        mesh["corners"], portable_sampler(run, config), run, config
    )
    gathered = run.credits.read_text(encoding="utf-8") if run.credits.is_file() else ""
    return Titles(config.model.title or source_name(config), tuple(corners), config.model.credits or gathered)
