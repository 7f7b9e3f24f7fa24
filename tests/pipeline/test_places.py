"""Where a run goes."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import noise, save
from typer.testing import CliRunner

import smf
from smf.cli import app
from smf.run.folder import Run
from smf.support.files import check_free


@pytest.mark.parametrize("stage", [smf.prepare, smf.build])
def test_a_second_folder_of_recordings_is_not_taken_for_the_run(notes, tmp_path, stage):
    second = save(tmp_path / "trumpet" / "soft" / "a.WAV", noise()).parents[1]
    with pytest.raises(smf.SmfError, match=r"trumpet holds recordings, such as a\.WAV"):
        stage(notes, second)
    assert list(second.iterdir()) == [second / "soft"]


def test_a_run_may_hold_its_own_source(tmp_path):
    smf.prepare(save(tmp_path / "sounds" / "a.wav", noise()).parent, tmp_path)
    assert Run(tmp_path).is_done("dataset")


def test_one_name_is_enough(tmp_path, monkeypatch):
    def prepare(*arguments):
        result = CliRunner().invoke(app, ["prepare", *arguments])
        assert result.exit_code == 0, result.output
        return result.output

    monkeypatch.chdir(tmp_path)
    shutil.copytree(save(tmp_path / "my sounds" / "a.wav", noise()).parent, "other/my sounds")
    assert "Next: smf train-gan 'my sounds-run'" in prepare("--pitch", "off", "my sounds/")
    assert "Nothing to do" in prepare("my sounds") and "Nothing to do" in prepare("my sounds-run")
    assert "Next: smf train-gan 'my sounds-run-2'" in prepare("other/my sounds")


@pytest.mark.skipif(os.name != "posix", reason="Windows tells by whether the file is open")
def test_what_a_killed_command_had_written_of_an_output_is_cleared(tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    kept = {f".{os.getpid()}.out.wav", f".{ended.pid}.other.wav"}
    for name in (*kept, f".{ended.pid}.out.wav"):
        (tmp_path / name).touch()
    check_free(tmp_path / "out.wav", force=False)
    assert {path.name for path in tmp_path.iterdir()} == kept
