"""The weights that a texture's GRU starts from."""

import numpy as np
import pytest
import start_weights
import torch

from smf.run import config
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.carriers import corner_carriers
from smf.stages.rnn.gru_training import RnnModule


def settings_for(run, preset="quick", **changes):
    overrides = {f"rnn.{name}": value for name, value in changes.items()}
    return Dataset(run).kind.clock.rnn_settings(config.resolve(preset=preset, overrides=overrides).rnn)


@torch.no_grad()
def test_they_foresee_sounds_that_they_have_not_heard(contour_run):
    corners = corner_carriers(contour_run, contour_run.settings())
    errors = []
    for start in True, False:
        settings = settings_for(contour_run, start=start, batch=4, scatter_grid=2)
        torch.manual_seed(0)
        errors.append(RnnModule(settings, SequenceBatches(contour_run, settings, corners)).error())
    assert errors[0] < errors[1] - 0.1


@pytest.mark.parametrize("changes", [{"start": False}, {"hidden": 32}, {"layers": 2}, {"cues": False}])
def test_a_gru_that_cannot_use_them_takes_all_of_its_steps(contour_run, changes):
    assert settings_for(contour_run, **changes).steps > 2 * settings_for(contour_run).steps


def test_the_papers_presets_hits_and_plain_sounds_start_from_nothing(kit_run, pitched_run):
    assert not any(config.resolve(preset=preset).rnn.start for preset in ("paper", "paper-small"))
    assert not settings_for(kit_run, note_hidden=64).has_start() and not settings_for(pitched_run).has_start()


def test_their_sounds_can_be_made_again():
    for events in start_weights.SOUNDS.values():
        audio = start_weights.generate(events, 1, np.random.default_rng(0))
        assert len(audio) == start_weights.RATE and np.abs(audio).max() == 1
