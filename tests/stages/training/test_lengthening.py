"""More steps go on from the weights that a run has."""

from pathlib import Path

import pytest
import torch
from helpers import copy_run

import smf
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.run.folder import Run
from smf.run.stages import STAGES
from smf.stages.gan.clip_gan import ClipGan
from smf.stages.rnn.gru_training import RnnModule
from smf.support.files import write_json

FIXTURES = Path(__file__).parents[2] / "fixtures"


def watch(monkeypatch, module, stop_at=None):
    """Each step's number, learning rate and figures, by the end of the test."""
    seen, step = [], module.training_step

    def watched(self, *arguments):
        if self.step == stop_at:
            raise KeyboardInterrupt
        loss = step(self, *arguments)
        seen.append(
            {"step": self.step, "rate": self.trainer.optimizers[0].param_groups[0]["lr"]} | self.figures
        )
        return loss

    monkeypatch.setattr(module, "training_step", watched)
    return seen


def test_a_finished_gru_goes_on_even_if_stopped_at_once(run_copy, pitched_run, monkeypatch, capsys):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        watch(patch, RnnModule, stop_at=200)
        smf.train_rnn(run_copy.root, settings={"rnn.steps": 220})
    assert "train-rnn goes on from its weights at step 200 to step 220" in capsys.readouterr().err
    seen = watch(monkeypatch, RnnModule)
    smf.train_rnn(run_copy.root)
    assert [figures["step"] for figures in seen] == list(range(200, 220)) and seen[0]["loss"] < 4.5
    # As a training of 220 steps has it: 0.02 falls to nothing over the last 70%.
    assert [figures["rate"] for figures in seen] == pytest.approx([0.02 * n / 154 for n in range(20, 0, -1)])
    assert smf.info(run_copy.model)["notes"]["steps"] == 220 and not run_copy.is_done("report")
    smf.restore(run_copy.root, 1)
    assert run_copy.rnn.checkpoint.read_bytes() == pitched_run.rnn.checkpoint.read_bytes()
    assert (
        run_copy.model.read_bytes() == pitched_run.model.read_bytes() and run_copy.settings().rnn.steps == 200
    )


def test_a_gan_stays_grown_and_its_hours_need_no_force(run_copy, monkeypatch):
    write_json(run_copy.gan.progress, {"step": 30, "seconds": 7200})
    seen = watch(monkeypatch, ClipGan, stop_at=33)
    with pytest.raises(KeyboardInterrupt):
        smf.train_gan(run_copy.root, settings={"gan.steps": 3000})
    assert [(figures["step"], figures["growth"]) for figures in seen] == [(30, 5), (31, 5), (32, 5)]
    assert list(run_copy.records()) == ["dataset", "augment", "gan"]


def test_an_unfinished_gru_goes_on_and_stays_pruned(run_copy, monkeypatch):
    def kept():
        weights = torch.load(run_copy.rnn.checkpoint)["state_dict"]
        return torch.cat([weights[name] != 0 for name in weights if name.startswith("network.gru.weight")])

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        watch(patch, RnnModule, stop_at=10)
        smf.train_rnn(run_copy.root, settings={"rnn.steps": 12, "rnn.hidden": 32, "rnn.density": 0.5})
    before, seen = kept(), watch(monkeypatch, RnnModule)
    smf.train_rnn(run_copy.root, settings={"rnn.steps": 40})
    assert seen[0]["step"] == 8 and before.float().mean() == 0.5 and torch.equal(kept(), before)


def test_a_released_run_that_converged_takes_every_step_that_is_named(tmp_path):
    run = copy_run(Run(FIXTURES / "run-v2-notes"), tmp_path / "copy")
    saved = torch.load(run.gan.checkpoint)
    taken = saved["global_step"]
    torch.save(saved | {"converged_steps": taken}, run.gan.checkpoint)
    smf.train_gan(run.root, settings={"gan.steps": taken + 3})
    assert [run.records()["gan"].results[key] for key in ("steps", "planned_steps")] == [taken + 3] * 2
    assert not run.records()["gan"].results["cut_short"]


def test_only_more_steps_than_were_taken_go_on(tmp_path):
    run = copy_run(Run(FIXTURES / "run-v2-notes"), tmp_path / "copy")
    record = run.records()["rnn"]
    record.inputs |= {"steps": 12_000, "note_share": 0.05, "minutes": 6, "converge": True}
    record.results["steps"] = 600
    run.record("rnn", record)

    def plan(settings, stages=STAGES[1:]):
        made = make_plan(run, make_request(stages, {"settings": settings}))
        return made.lengthened, made.todo

    assert plan({"rnn.steps": 601}) == plan({"rnn.steps": 601}, ["report"]) == ("rnn", ["rnn", "report"])
    assert plan({"rnn.steps": 599}) == plan({"rnn.steps": 601, "rnn.batch": 4}) == (None, ["rnn", "report"])
    assert plan({"rnn.steps": 601}, ["mesh"]) == (None, [])
    assert plan({"gan.steps": 10**4, "rnn.steps": 601}, ["rnn"]) == ("gan", list(STAGES[2:-1]))
