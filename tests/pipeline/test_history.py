"""Earlier models: kept, listed and restored."""

import os
import shutil
from pathlib import Path

import pytest

import smf
from smf.pipeline.plan import training_at_stake
from smf.pipeline.request import make_request
from smf.pipeline.summary import as_text
from smf.run.folder import Run
from smf.run.stages import STAGES

FIXTURES = Path(__file__).parents[1] / "fixtures"


def contents(run):
    paths = (path for path in run.root.rglob("*") if path.is_file() and path.name != ".lock")
    return {
        path.relative_to(run.root): path.read_bytes() for path in paths if run.history not in path.parents
    }


def numbers(run):
    return [(each["number"], each["current"]) for each in smf.info(run.root)["models"]]


def refuse_links(*_):
    raise PermissionError


def test_a_replaced_model_is_listed_and_comes_back_whole(run_copy, pitched_run, notes, capsys):
    assert numbers(run_copy) == [(1, True)]
    smf.train_rnn(run_copy.root, settings={"rnn.steps": 4})
    second = contents(run_copy)
    old, new = smf.info(run_copy.root)["models"]
    assert (old["current"], new["current"], new["report"]) == (False, True, None)
    assert old["corners"] == pitched_run.records()["mesh"].results["corners"]
    assert Path(old["report"]).read_bytes() == pitched_run.report_page.read_bytes()
    assert smf.load(old["folder"]).file_bytes == pitched_run.model.read_bytes()
    assert old["folder"] in as_text(smf.info(run_copy.root))

    smf.restore(run_copy.root, 1)
    assert contents(run_copy) == contents(pitched_run)
    smf.build(notes, run_copy.root)
    assert "Nothing to do" in capsys.readouterr().err and numbers(run_copy) == [(1, True), (2, False)]
    smf.restore(run_copy.root, 2)
    assert contents(run_copy) == second and numbers(run_copy) == [(1, False), (2, True)]
    with pytest.raises(smf.SmfError, match=r"no model 3\. Choose from 1, 2"):
        smf.restore(run_copy.root, 3)


@pytest.mark.parametrize("name", ["run-v1", "run-v2-notes"])
def test_a_released_run_is_kept_even_on_a_disk_without_links(name, notes, tmp_path, monkeypatch):
    run = Run(shutil.copytree(FIXTURES / name, tmp_path / "run"))
    before = run.records(), run.settings(), run.gan.checkpoint.read_bytes(), run.model.read_bytes()
    monkeypatch.setattr(os, "link", refuse_links)
    # Asked for by editing the file, which must not come back as the earlier model's settings.
    run.config.write_text(run.config.read_text().replace("retune: true", "retune: false"))
    smf.prepare(notes, run.root, pitch="auto", settings={"dataset.contour": False})
    assert not run.gan.checkpoint.exists() and numbers(run) == [(1, True)]
    smf.restore(run.root, 1)
    assert (run.records(), run.settings(), run.gan.checkpoint.read_bytes(), run.model.read_bytes()) == before


def test_a_report_made_after_restoring_stays_with_its_model(run_copy, notes):
    measured, report = run_copy.records()["report"], run_copy.report.read_bytes()
    run_copy.write_records({stage: run_copy.records()[stage] for stage in STAGES[:-1]})
    run_copy.report.unlink()
    smf.prepare(notes, run_copy.root, pitch="66:70")
    smf.restore(run_copy.root, 1)
    run_copy.report.write_bytes(report)
    run_copy.record("report", measured)
    smf.prepare(notes, run_copy.root, pitch="66:70")
    smf.restore(run_copy.root, 1)
    assert run_copy.is_done("report") and run_copy.report.read_bytes() == report
    assert numbers(run_copy) == [(1, True)]


def test_a_gan_that_gave_no_model_is_kept_too(run_copy, notes):
    shutil.rmtree(run_copy.rnn.root)
    run_copy.model.unlink()
    weights = run_copy.gan.checkpoint.read_bytes()
    smf.prepare(notes, run_copy.root, pitch="66:70")
    assert "no model yet" in as_text(smf.info(run_copy.root))
    smf.restore(run_copy.root, 1)
    assert run_copy.gan.checkpoint.read_bytes() == weights


def test_what_a_killed_release_set_aside_comes_back(run_copy, pitched_run):
    run_copy.aside.mkdir()
    for path in run_copy.config, run_copy.state:
        shutil.copy(path, run_copy.aside)
    for path in run_copy.paths(STAGES[2:]):
        path.rename(run_copy.aside / path.name)
    run_copy.write_records({stage: run_copy.records()[stage] for stage in STAGES[:2]})
    smf.train_rnn(run_copy.root)
    assert contents(run_copy) == contents(pitched_run)


def test_the_corners_that_a_run_has_change_nothing(run_copy, pitched_run):
    picked = run_copy.records()["mesh"].results["corners"]
    smf.make_mesh(run_copy.root, corners=picked)
    assert contents(run_copy) == contents(pitched_run) and not run_copy.history.exists()

    def at_stake(corners, **options):
        return list(training_at_stake(run_copy, make_request(["mesh"], options, corners=corners)))

    assert at_stake(picked) == []
    assert at_stake(picked[::-1]) == ["rnn"]
    assert at_stake(picked, settings={"gan.seed": 1}) == ["gan", "rnn"]
