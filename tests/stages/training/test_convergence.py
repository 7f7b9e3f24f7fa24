import shutil

import pytest
from helpers import copy_run

import smf
from smf.run import config
from smf.stages.gan.carrier_gan import CarrierGan
from smf.stages.gan.earlier.shape_gan import ShapeGan
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.training.schedule import has_converged

WATCHED = {"rnn.steps": 200, "rnn.converge": True, "rnn.batch": 4}


@pytest.fixture
def copy(harmonic_run, tmp_path):
    return copy_run(harmonic_run, tmp_path / "copy")


def test_only_a_lasting_stall_counts():
    assert not has_converged([5] * 5, 0.1)
    assert not has_converged([5.5, 5.4, 4.8, 5.2, 4.9, 4.9], 0.1)  # one lucky check is no stall
    assert has_converged([6, 5, 4.95, 5.1, 4.92, 5, 4.95], 0.1)


def test_a_stalled_training_ends_early_and_is_no_shortfall(copy, monkeypatch, capsys):
    monkeypatch.setattr(RnnModule, "error", lambda _: 1.0)
    model = smf.train_rnn(copy.root, settings=WATCHED).read_bytes()
    results, said = copy.records()["rnn"].results, capsys.readouterr().err
    assert results["steps"] == results["planned_steps"] == pytest.approx(80 + 120 / 4, abs=2)
    assert "It has converged" in said and "cut short" not in said
    copy.model.unlink()
    assert smf.train_rnn(copy.root).read_bytes() == model
    assert "cut short" not in capsys.readouterr().err


def test_a_training_that_still_gains_takes_every_step_as_if_unwatched(copy, monkeypatch):
    measure, seen = RnnModule.error, []
    monkeypatch.setattr(RnnModule, "error", lambda self: seen.append(measure(self)) or -len(seen))
    watched = smf.train_rnn(copy.root, settings=WATCHED).read_bytes()
    assert seen[-1] < seen[0] < 5.5  # a guess is 5.55 nats
    assert smf.train_rnn(copy.root, settings={"rnn.converge": False}).read_bytes() == watched


@pytest.mark.parametrize(("run", "module"), [("harmonic_run", ShapeGan), ("contour_run", CarrierGan)])
def test_a_gans_error_is_repeatable_and_falls(request, tmp_path, monkeypatch, run, module):
    root, measure, seen = (
        shutil.copytree(request.getfixturevalue(run).root, tmp_path / "copy"),
        module.error,
        [],
    )
    monkeypatch.setattr("smf.stages.training.schedule.CHECKS", 3)
    monkeypatch.setattr(
        module, "error", lambda self: seen.append([measure(self), measure(self)]) or seen[-1][0]
    )
    smf.train_gan(root, settings={"gan.steps": 30, "gan.converge": True})
    assert seen[-1][0] == seen[-1][1] < seen[0][0]


def test_naming_the_steps_or_the_units_gives_them_all():
    assert config.resolve().rnn.converge and config.resolve().rnn.note_hidden < 128
    named = config.resolve(overrides={"rnn.steps": 80_000, "rnn.hidden": 128})
    assert named.gan.converge and not named.rnn.converge and named.rnn.note_hidden >= 128
