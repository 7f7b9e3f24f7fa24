import signal
import subprocess
import time

import pytest
import torch
from helpers import SMF

import smf
from smf.pipeline.summary import as_text
from smf.run.folder import Run
from smf.stages.rnn.gru_training import RnnModule
from smf.support.console import Progress


def stop_once_trained(arguments, folder, steps, how):
    process = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True)
    while folder.read_progress()["step"] < steps:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    process.send_signal(how)
    return process.communicate(timeout=60)[1], process.returncode


def test_a_build_stopped_in_both_trainings_gives_the_same_model(notes, pitched_run, tmp_path):
    run = Run(tmp_path / "run")
    build = [*SMF, "build", notes, run.root, "--preset", "smoke", "--set", "dataset.contour=false"]
    stop_once_trained(build, run.gan, 1, signal.SIGKILL)
    assert run.gan.read_progress()["step"] < 30
    for steps, how in (40, signal.SIGTERM), (100, signal.SIGKILL):
        message, status = stop_once_trained(build, run.rnn, steps, how)
        assert status != 0 and "Resuming at step" in message and "Traceback" not in message
        assert how == signal.SIGKILL or "repeat the command" in message
    assert not run.model.exists()
    smf.train_rnn(run.root)
    assert run.model.read_bytes() == pitched_run.model.read_bytes()


@pytest.fixture
def a_second_a_step(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(
        "smf.stages.training.schedule.time", type("Clock", (), {"monotonic": lambda: next(ticks)})
    )


@pytest.fixture
def totals(monkeypatch):
    """What training's progress bar counts towards, after each step."""
    seen = []

    def update(bar, done, note="", total=None):
        if bar.title.startswith("Training"):
            seen.append(total)

    monkeypatch.setattr(Progress, "update", update)
    return seen


@pytest.mark.parametrize(("minutes", "steps"), [(1.5, 95), (0.01, 54)], ids=["slow", "very slow"])
def test_a_slow_machine_takes_fewer_steps_and_is_then_done(
    run_copy, a_second_a_step, totals, capsys, minutes, steps
):
    smf.train_rnn(run_copy.root, settings={"rnn.minutes": minutes})
    taken = smf.info(run_copy.model)["notes"]["steps"]
    assert taken == pytest.approx(steps, abs=1)
    assert totals[1:] == pytest.approx([taken] * (taken - 1), abs=4) and totals[-1] == taken
    said = capsys.readouterr().err
    assert f"cut short at {taken} of 200 steps" in said and "--set rnn.minutes=0" in said
    assert "cut short" not in as_text(smf.info(run_copy.root))
    model = run_copy.model.read_bytes()
    smf.train_rnn(run_copy.root)
    said = capsys.readouterr().err
    assert "Nothing to do" in said and f"cut short at {taken} of 200 steps" in said
    run_copy.model.unlink()
    assert smf.train_rnn(run_copy.root).read_bytes() == model


def test_minutes_change_nothing_on_a_machine_that_keeps_to_them(run_copy, a_second_a_step):
    model = run_copy.model.read_bytes()
    assert smf.train_rnn(run_copy.root, settings={"rnn.minutes": 200 / 60}).read_bytes() == model


def test_a_time_limit_leaves_a_grown_gan_and_more_time_goes_on(run_copy, a_second_a_step, totals, capsys):
    smf.train_gan(run_copy.root, settings={"gan.steps": 40}, seed=1, max_time="12s")
    assert smf.info(run_copy.root)["stages"]["train-gan"]["steps"] == 12 and set(totals[1:]) == {12}
    assert "cut short at 12 of 40 steps by --max-time" in capsys.readouterr().err
    assert torch.load(run_copy.gan.checkpoint)["state_dict"]["generator.to_bins.4.bias"].any()
    smf.train_gan(run_copy.root, max_time="12s")
    assert run_copy.gan.read_progress()["step"] == 12
    smf.train_gan(run_copy.root)
    assert run_copy.gan.read_progress()["step"] == 40


def test_a_time_limit_leaves_a_usable_model(run_copy):
    smf.train_rnn(run_copy.root, settings={"rnn.steps": 10**7, "rnn.hidden": 32}, max_time=1)
    assert smf.info(run_copy.model)["hidden"] == 32
    assert smf.load(run_copy.root).voice().render(1000).std() > 0


def test_sounds_come_from_along_the_way_unless_training_is_brief(run_copy, pitched_run, monkeypatch):
    assert pitched_run.gan.newest_sound() == pitched_run.gan.sound(30)
    for gap, steps in (-1, 5), (1000, 1):
        monkeypatch.setattr("smf.stages.training.loop._PREVIEW_GAP_SECONDS", gap)
        smf.train_gan(run_copy.root, settings={"gan.steps": 10}, seed=steps)
        assert len(list(run_copy.gan.sound(0).parent.iterdir())) == steps


def test_a_nan_loss_stops_with_the_last_good_checkpoint(run_copy, monkeypatch):
    healthy = RnnModule.training_step

    def failing(self, batch, *_):
        return healthy(self, batch | {"feedback": batch["feedback"] * (torch.nan if self.step == 60 else 1)})

    model = run_copy.model.read_bytes()
    monkeypatch.setattr(RnnModule, "training_step", failing)
    with pytest.raises(smf.SmfError, match="diverged at step 6"):
        smf.train_rnn(run_copy.root, seed=1)
    saved = torch.load(run_copy.rnn.checkpoint, weights_only=True)
    assert 0 < saved["global_step"] <= 60
    assert all(tensor.isfinite().all() for tensor in saved["state_dict"].values())
    assert run_copy.model.read_bytes() == model


@pytest.mark.parametrize("stage", [smf.train_gan, smf.train_rnn])
def test_mixed_precision_trains(run_copy, stage):
    settings = {"gan.steps": 10} if stage is smf.train_gan else {"rnn.steps": 10, "rnn.teacher_forcing": 0.9}
    stage(run_copy.root, precision="bf16-mixed", settings=settings)
    assert 10 in (run_copy.gan.read_progress()["step"], run_copy.rnn.read_progress()["step"])
