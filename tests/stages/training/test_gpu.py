"""What only a GPU does, simulated on a CPU."""

import sys
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
import torch

import smf
from smf.run.settings import Hardware
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.training.schedule import Clock
from smf.stages.training.trainer import make_trainer, quiet_lightning


def small_module(run, **changes):
    settings = run.settings().rnn.model_copy(update={"steps": 4, "batch": 2, "chunk_samples": 16} | changes)
    return RnnModule(settings, SequenceBatches(run, settings))


@pytest.mark.filterwarnings("ignore:.*pin_memory")
def test_a_gpus_batches_come_without_running_the_users_script_again(pitched_run, tmp_path, monkeypatch):
    script = ModuleType("__main__")
    script.__file__ = str(tmp_path / "unguarded.py")
    (tmp_path / "unguarded.py").write_text("import pathlib; pathlib.Path(__file__ + '.ran').touch()")
    monkeypatch.setitem(sys.modules, "__main__", script)
    module = small_module(pitched_run, steps=10)
    wanted = list(module.train_dataloader())
    monkeypatch.setattr(RnnModule, "device", torch.device("cuda"))
    for ours, theirs in zip(module.train_dataloader(), wanted, strict=True):
        assert all(torch.equal(ours[name], theirs[name]) for name in theirs)
    assert not (tmp_path / "unguarded.py.ran").exists()


@pytest.fixture
def cudnn(monkeypatch):
    """torch.nn.GRU trains, as on a GPU. Under autocast of either kind it computes in float16, as
    aten/src/ATen/cudnn/AutocastRNN.cpp has it. Gives the types that it has computed in."""
    used = set()

    def gru(x, state, weights, *options):
        if torch.is_autocast_enabled("cpu"):
            x, state, weights = x.half(), state.half(), [each.half() for each in weights]
        used.add(x.dtype)
        with torch.autocast("cpu", enabled=False):
            return torch.gru(x, state, weights, *options)

    monkeypatch.setattr("torch.nn.modules.rnn._VF", SimpleNamespace(gru=gru))
    monkeypatch.setattr(RnnModule, "on_train_start", lambda self: None)
    return used


def train(module, precision):
    with quiet_lightning():
        callbacks = [Clock(module, None)]
        make_trainer(Hardware("cpu", precision=precision), logger=False, callbacks=callbacks).fit(module)


def test_bfloat16_has_no_scaler_so_the_gru_never_runs_in_float16(pitched_run, cudnn):
    train(small_module(pitched_run), "bf16-mixed")
    assert cudnn == {torch.float32}


@pytest.mark.parametrize("kind", [torch.bfloat16, torch.float16])
def test_mixed_precision_can_feed_the_network_its_own_samples(pitched_run, cudnn, monkeypatch, kind):
    module = small_module(pitched_run, teacher_forcing=0.5)
    monkeypatch.setattr(module, "set_learning_rate", lambda _: None)
    for step, batch in enumerate(module.train_dataloader()):  # the later ones carry a state
        module.step = step
        with torch.autocast("cpu", kind):
            assert module.training_step(batch).item() == pytest.approx(np.log(256), rel=0.3)
    assert (torch.float16 in cudnn) == (kind == torch.float16)


class MovedError(Exception):
    pass


@pytest.mark.parametrize(("accelerator", "device"), [("cpu", "cpu"), ("auto", "cuda")])
@pytest.mark.parametrize("stage", ["explore", "make_mesh", "train_rnn"])
def test_the_gan_is_sampled_on_the_accelerator_asked_for(run_copy, monkeypatch, stage, accelerator, device):
    def moved(_, device):
        raise MovedError(device)

    monkeypatch.setattr("smf.pipeline.execution.tensors.functional", lambda: None)
    monkeypatch.setattr("smf.stages.training.trainer.check_hardware", lambda _: None)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.nn.Module, "to", moved)
    run_copy.takes.unlink()  # which train-rnn renders again
    with pytest.raises(MovedError, match=device):
        getattr(smf, stage)(run_copy.root, seed=1, accelerator=accelerator)


def test_the_gans_backward_passes_run_outside_autocast(run_copy, monkeypatch):
    passes, backward = [], torch.Tensor.backward

    def watched(loss, *arguments, **options):
        passes.append(torch.is_autocast_enabled("cpu"))
        backward(loss, *arguments, **options)

    monkeypatch.setattr(torch.Tensor, "backward", watched)
    smf.train_gan(run_copy.root, settings={"gan.steps": 2}, precision="bf16-mixed")
    assert passes == [False] * 4
