"""On a GPU, to read a value is to wait for all the work that is queued."""

from collections import Counter

import pytest
import torch
from torch.overrides import TorchFunctionMode

from smf.run import config
from smf.run.folder import TrainingFolder
from smf.run.settings import Hardware
from smf.stages.gan.stage import make_gan
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.training import checkpoint
from smf.stages.training.loop import fit

READS = {"item", "tolist", "cpu", "nonzero", "__bool__", "__float__", "__int__", "__index__"}
STEPS = 6


class Reads(TorchFunctionMode):
    """Counts them by step. A bare `numpy` fails on a GPU, so only a CPU's own paths have one."""

    def __init__(self, module):
        super().__init__()
        self.module, self.counts = module, Counter()

    def __torch_function__(self, function, types, arguments=(), options=None):
        name = getattr(function, "__name__", "")
        indices = arguments[1] if name in ("__getitem__", "__setitem__") else ()
        indices = indices if isinstance(indices, tuple) else (indices,)
        if name in READS or any(getattr(each, "dtype", None) is torch.bool for each in indices):
            self.counts[self.module.step] += 1
        return function(*arguments, **(options or {}))


def reads(module, stage, folder, monkeypatch):
    for name in "_INTERVAL_SECONDS", "_INTERVAL_PROGRESS":
        monkeypatch.setattr(checkpoint, name, 1e9)
    monkeypatch.setattr("smf.stages.training.loop._PREVIEW_GAP_SECONDS", 1e9)
    monkeypatch.setattr(type(module), "preview", lambda _: torch.zeros(100).numpy())
    module.steps, module.tolerance = STEPS, 0
    with Reads(module) as seen:
        fit(module, stage, TrainingFolder(folder), Hardware("cpu"))
    assert seen.counts[STEPS] > 0  # the last checkpoint's, so the count works
    return [seen.counts[step] for step in range(1, STEPS)]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("pitched_run", "band"), ("pitched_run", "image"), ("contour_run", "band"), ("notes_run", "band")],
)
def test_no_step_of_a_gan_reads_a_value(name, kind, request, tmp_path, monkeypatch):
    run = request.getfixturevalue(name)
    settings = run.settings().gan.model_copy(update={"kind": kind, "batch": 2, "minutes": 5})
    module = make_gan(settings, Dataset(run), Dataset(run, synthetic=True))
    assert not any(reads(module, "gan", tmp_path, monkeypatch))


@pytest.mark.parametrize("preset", ["quick", "paper"])
def test_no_step_of_the_gru_reads_a_value(preset, pitched_run, tmp_path, monkeypatch):
    small = {"rnn.hidden": 32, "rnn.note_hidden": 32, "rnn.batch": 8, "rnn.density": 0.5}
    settings = config.resolve(preset=preset, overrides=small).rnn
    module = RnnModule(settings, SequenceBatches(pitched_run, settings))
    assert not any(reads(module, "rnn", tmp_path, monkeypatch))
