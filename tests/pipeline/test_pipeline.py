import shutil

import pytest
from helpers import save, tone

import smf
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.run import config
from smf.run.stages import STAGES
from smf.stages.report.closing import closing_lines
from smf.support.files import read_json, write_json


def plan_for(run, stages=STAGES, source=None, **options):
    return make_plan(run, make_request(stages, options, source=source))


def test_a_finished_run_is_left_alone_wherever_it_and_its_sources_move(run_copy, notes, tmp_path, capsys):
    smf.build(shutil.copytree(notes, tmp_path / "elsewhere"), run_copy.root)
    assert "Nothing to do" in capsys.readouterr().err


def test_a_build_with_nothing_to_do_still_ends_with_short_training_and_the_verdict(run_copy, notes, capsys):
    record = run_copy.records()["gan"]
    record.inputs["minutes"], record.results["steps"] = 4, 12
    run_copy.record("gan", record)
    smf.build(notes, run_copy.root, settings={"gan.minutes": 4})
    said, report = capsys.readouterr().err, read_json(run_copy.report)
    assert "Nothing to do" in said and "GAN was cut short at 12 of 30 steps, to keep to 4 min" in said
    assert (
        said.endswith("\n".join(closing_lines(report, run_copy)) + "\n")
        and report["likeness"]["verdict"] in said.lower()
    )
    write_json(run_copy.report, {"warnings": []})  # as a release wrote it
    smf.build(notes, run_copy.root)
    assert "For a verdict: smf evaluate" in capsys.readouterr().err


def test_a_change_redoes_its_stage_and_those_after(run_copy):
    plan = plan_for(run_copy, settings={"mesh.takes": 2})
    assert plan.todo == plan.outdated == ["mesh", "rnn", "report"]
    assert "mesh.takes was 1 and is now 2" in plan.notices[0]
    plan = plan_for(run_copy, settings={"mesh.corners": [1, 2, 3, 4]})
    assert "mesh.corners was empty and is now 1 2 3 4." in plan.notices[0]
    plan = plan_for(run_copy, ["mesh"], settings={"explore.candidates": 30})
    assert (plan.todo, plan.outdated) == (["explore", "mesh"], ["explore", "mesh", "rnn", "report"])


def test_new_recordings_redo_everything(run_copy, notes, tmp_path):
    source = shutil.copytree(notes, tmp_path / "more")
    save(source / "dark" / "64.wav", tone(64))
    assert plan_for(run_copy, source=source).todo == list(STAGES)


def test_a_deleted_stage_is_made_again(run_copy):
    shutil.rmtree(run_copy.rnn.root)
    assert plan_for(run_copy).todo == ["rnn", "report"]


def test_a_deleted_model_is_written_again_without_training(run_copy, pitched_run):
    run_copy.model.unlink()
    trained = run_copy.rnn.checkpoint.stat().st_mtime_ns
    smf.train_rnn(run_copy.root)
    assert run_copy.model.read_bytes() == pitched_run.model.read_bytes()
    assert run_copy.rnn.checkpoint.stat().st_mtime_ns == trained


def test_hours_of_training_need_force(run_copy):
    write_json(run_copy.gan.progress, {"step": 30, "seconds": 7200})
    with pytest.raises(smf.SmfError, match=r"discard 2 h 0 min of training\. Add --force"):
        plan_for(run_copy, seed=1)
    assert "gan" in plan_for(run_copy, seed=1, force=True).outdated
    assert plan_for(run_copy, ["rnn"], seed=1).outdated == ["rnn", "report"]


def test_corner_numbers_do_not_outlive_their_candidates(run_copy):
    config.save(
        run_copy.config,
        config.resolve(config.load(run_copy.config), overrides={"mesh.corners": [1, 2, 3, 4]}),
    )
    assert plan_for(run_copy, seed=1).config.mesh.corners == []


def test_a_request_that_fails_early_loses_nothing(run_copy, notes):
    before = run_copy.records(), run_copy.config.read_text()
    cases = [
        {"pitch": "30:40"},
        {"seed": 1, "accelerator": "abacus"},
        {"seed": 1, "nodes": 2},
        {"seed": 1, "precision": "8"},
    ]
    for options in cases:
        with pytest.raises(smf.SmfError):
            smf.build(notes, run_copy.root, **options)
        assert (run_copy.records(), run_copy.config.read_text()) == before
        assert all(map(run_copy.has_result, STAGES))


def test_a_missing_stage_is_named(notes, tmp_path):
    with pytest.raises(smf.SmfError, match="smf prepare SOURCE"):
        smf.train_gan(tmp_path / "run")
    smf.prepare(notes, tmp_path / "run")
    with pytest.raises(smf.SmfError, match="First run: smf train-gan"):
        smf.train_rnn(tmp_path / "run")


def test_a_second_process_is_refused(run_copy):
    with run_copy.locked(), pytest.raises(smf.SmfError, match="Another smf process"):
        smf.explore(run_copy.root)


def test_a_folder_of_the_users_is_not_taken_over(notes, tmp_path):
    (tmp_path / "mesh").mkdir()
    with pytest.raises(smf.SmfError, match="holds 'mesh'"):
        smf.prepare(notes, tmp_path)


def test_a_run_is_not_its_own_source_nor_the_demos(notes, run_copy):
    with pytest.raises(smf.SmfError, match="both SOURCE and RUN"):
        smf.prepare(notes, notes)
    with pytest.raises(smf.SmfError, match="run of other sounds"):
        smf.demo(run_copy.root)


def test_a_newer_run_is_refused(run_copy):
    write_json(run_copy.root / "run.json", read_json(run_copy.root / "run.json") | {"format": 3})
    with pytest.raises(smf.SmfError, match="newer smf"):
        smf.info(run_copy.root)
