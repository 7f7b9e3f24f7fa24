"""The fitting that follows the GRU's training."""

import pytest

from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.gru_training import RnnModule
from smf.support.console import Progress

TITLES = {
    "pitched_run": ["Fitting the noise"],
    "contour_run": ["Fitting the colour", "Fitting the peaks"],
    "harmonic_run": ["Fitting the notes"],
}


@pytest.mark.parametrize("name", TITLES)
def test_it_shows_its_progress_to_the_end_but_not_for_a_preview(request, monkeypatch, name):
    run, bars, close = request.getfixturevalue(name), [], Progress.close
    monkeypatch.setattr(Progress, "close", lambda bar: (bars.append((bar.title, bar.pace.share)), close(bar)))
    settings = Dataset(run).kind.clock.rnn_settings(run.settings().rnn)
    settings = settings.model_copy(update={"hidden": 16, "scatter_grid": 2})
    module = RnnModule(settings, SequenceBatches(run, settings))
    module.preview()
    assert not bars
    module.model_bytes()
    assert bars == [(title, 1) for title in TITLES[name]]
