"""A run that is damaged or moved loses no training, and says what happened."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, copy_run
from typer.testing import CliRunner

import smf
from smf.app.contents import Contents
from smf.cli import app
from smf.pipeline import execution
from smf.run import config
from smf.run.folder import Run
from smf.stages.explore.candidates import Candidates
from smf.stages.mesh.mesh import Mesh, read_takes
from smf.stages.prepare.dataset import Dataset
from smf.stages.training.loop import Monitor
from smf.support import files, folders


def cut(path, share=0.5):
    data = path.read_bytes()
    path.write_bytes(data[: int(len(data) * share)])
    return data


def training(run):
    return [folder.checkpoint.stat().st_mtime_ns for folder in run.training.values()], run.history.exists()


def test_damaged_files_are_named_and_made_again_with_no_training(run_copy, capsys):
    run, before = run_copy, training(run_copy)
    readers = {
        run.takes: lambda: read_takes(run),
        run.mesh: lambda: Mesh.load(run.mesh),
        run.candidates: lambda: Candidates.load(run.candidates),
        run.clips.audio: lambda: Dataset(run),
        run.clips.index: lambda: Dataset(run),
        run.model: lambda: smf.load(run.root),
    }
    clips, model, takes = run.clips.audio.read_bytes(), run.model.read_bytes(), np.array(read_takes(run))
    for path, read in readers.items():
        cut(path)
        with pytest.raises(smf.SmfError, match=rf"{path.name}.*smf build '.*moved run'"):
            read()
    cut(run.rnn.progress)
    smf.build(None, run.root)
    assert "model.smf is damaged" in capsys.readouterr().err and training(run) == before
    assert (run.clips.audio.read_bytes(), run.model.read_bytes()) == (clips, model)
    np.testing.assert_allclose(read_takes(run), takes, atol=0.01)


def test_settings_that_are_cut_off_anywhere_are_taken_from_the_record(run_copy):
    whole, text = run_copy.settings(), run_copy.config.read_bytes()
    unrecorded = {"preset": True, "dataset": {"sources"}}
    for length in range(0, text.index(b"report:") + 12, 23):
        run_copy.config.write_bytes(text[:length] + bytes(length % 2 * 9))
        assert run_copy.settings().model_dump(exclude=unrecorded) == whole.model_dump(exclude=unrecorded)


@pytest.mark.parametrize("share", [0, 0.4, 0.9, None])
def test_a_damaged_config_is_no_change_of_settings(run_copy, share):
    before = run_copy.settings().rnn
    run_copy.config.unlink() if share is None else cut(run_copy.config, share)
    said = CliRunner().invoke(app, ["build", str(run_copy.root)]).output
    assert "config.yaml is cut short" in said and "Nothing to do" in said
    assert config.load(run_copy.config).rnn == before


def test_an_edit_on_a_last_line_with_no_line_end_still_counts(run_copy):
    text = run_copy.config.read_text()
    run_copy.config.write_text(text[: text.index("report:")] + "report:\n  seed: 7")
    assert run_copy.settings().report.seed == 7


def test_a_damaged_record_is_written_again(run_copy):
    before, model, records = training(run_copy), run_copy.model.read_bytes(), run_copy.records()
    cut(run_copy.state)
    with pytest.raises(smf.SmfError, match=r"run\.json is damaged.*smf build"):
        smf.info(run_copy.root)
    smf.build(None, run_copy.root)
    assert training(run_copy) == before and run_copy.model.read_bytes() == model
    for stage, record in run_copy.records().items():
        assert record.done and record.inputs == records.pop(stage).inputs
    assert not records


def test_a_finished_run_needs_no_sources(run_copy, notes, tmp_path, capsys):
    source = shutil.copytree(notes, tmp_path / "notes")
    smf.build(source, run_copy.root)
    source.rename(tmp_path / "elsewhere")
    for named in None, source:
        capsys.readouterr()
        smf.build(named, run_copy.root)
        assert "Nothing to do" in (said := capsys.readouterr().err) and "does not exist" in said
    with pytest.raises(smf.SmfError, match=r"notes does not exist.*smf build SOURCE"):
        smf.build(None, run_copy.root, pitch="66:70")
    assert run_copy.is_done("report")


def test_a_run_that_is_renamed_in_training_goes_on_under_its_new_name(notes, tmp_path, monkeypatch):
    old, new, end = tmp_path / "old", tmp_path / "new", Monitor.on_train_batch_end

    def rename(monitor, *arguments):
        end(monitor, *arguments)
        if Run(old).gan.checkpoint.exists() and not new.exists():
            old.rename(new)

    smf.prepare(notes, old, preset="smoke", settings=PLAIN | {"gan.steps": 12})
    monkeypatch.setattr(Monitor, "on_train_batch_end", rename)
    with pytest.raises(smf.SmfError, match=r"old was moved, renamed or deleted.*new name"):
        smf.train_gan(old)
    assert not old.exists() and 0 < Run(new).gan.read_progress()["step"] < 12
    smf.train_gan(new)
    assert Run(new).is_done("gan")


def test_other_clips_than_were_trained_on_are_not_passed_off(run_copy, monkeypatch):
    cut(run_copy.clips.audio)
    monkeypatch.setattr(execution, "_run_stage", lambda *_: {"clips": 1})
    with pytest.raises(smf.SmfError, match="does not cut the clips"):
        smf.build(None, run_copy.root)


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
def test_the_app_keeps_no_file_mapped(notes_run, tmp_path):
    """Windows could not replace it."""
    run = copy_run(notes_run, tmp_path / "run")
    contents = Contents(run.root)
    contents.nearest([0.5, 0], 100), contents.sound_map(), contents.cell([1, 1], True), contents.clip(0)
    assert str(run.root) not in Path("/proc/self/maps").read_text()


def test_a_file_that_windows_holds_for_a_moment_is_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "In use")] * 2, files.os.replace

    def held(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(folders, "_MAY_BE_HELD", True)
    monkeypatch.setattr(files.os, "replace", held)
    files.write_text(tmp_path / "a", "new")
    assert (tmp_path / "a").read_text() == "new" and not refusals
