import json
import os
import re
from pathlib import Path

import pytest
import soundfile
from helpers import command
from typer.main import get_command
from typer.testing import CliRunner

from smf.cli import app
from smf.run.settings import SETTINGS, kinds
from smf.support.files import shipped


def test_the_demo_builds_and_plays_a_phrase(tmp_path):
    done = command("demo", "--preset", "smoke", "--play", cwd=tmp_path, env=os.environ | {"PATH": ""})
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert "open smf-demo/demo.wav yourself" in done.stderr
    audio, rate = soundfile.read(tmp_path / "smf-demo" / "demo.wav")
    assert rate == 48000 and len(audio) > 5 * rate and 0.02 < audio.std() < 0.2
    done = command(
        "render", "smf-demo", "-o", "a.wav", "--curve", shipped("data") / "glide.csv", cwd=tmp_path
    )
    assert "Wrote a.wav (4.0 s)" in done.stderr


def test_info_gives_json_and_text(pitched_run):
    facts = json.loads(command("info", pitched_run.model, "--json").stdout)
    assert facts["sample_rate"] == 16000
    assert [(each["name"], each["min"], each["max"]) for each in facts["controls"]] == [
        ("pitch", 64, 74),
        ("timbre", 0, 1),
    ]
    assert "train-rnn   done" in command("info", pitched_run.root).stdout


def test_a_stage_says_what_to_run_next(notes, tmp_path):
    done = command("prepare", notes, "my run", "--pitch", "E4:A4", "--set", "gan.steps=5", cwd=tmp_path)
    assert "MIDI 64 to 69" in done.stderr
    assert done.stderr.endswith("Next: smf train-gan 'my run'\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["render", "nothing.smf", "-o", "a.wav"], "nothing.smf does not exist"),
        (["render", "model.smf", "-o", "a.wav", "--at", "pitch"], "NAME=VALUE"),
        (["render", "model.smf", "-o", "a.mp4"], ".wav, .flac"),
        (["render", "model.smf", "-o", "model.smf/a.wav"], "model.smf"),
        (["build", "nowhere", "run"], "does not exist"),
        (["train-gan", "."], "is not a run"),
    ],
)
def test_an_error_is_one_line_without_a_traceback(model_path, arguments, message):
    done = command(*arguments, cwd=model_path.parent)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1 and message in done.stderr
    assert [path.name for path in model_path.parent.iterdir()] == ["model.smf"]


def test_debug_shows_the_traceback():
    assert "Traceback" in command("info", "nothing", "--debug").stderr


def help_of(*arguments):
    done = CliRunner().invoke(app, [*arguments, "--help"], prog_name="smf")
    assert done.exit_code == 0
    return done.output


def test_the_help_leads_with_the_fastest_first_sound():
    assert re.findall(r"^ +smf \w+ \w+", help_of(), re.MULTILINE)[0].strip() == "smf audition piano"
    assert help_of().partition("Commands:")[2].split()[0] == "audition"


def test_the_help_of_build_leads_with_the_manuals_dozen_settings():
    manual = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    dozen = re.findall(r"^\| `(?:--set )?(--[\w-]+|\w+\.\w+)", manual, re.MULTILINE)
    first, _, rest = help_of("build").partition("Machines:")
    assert len(dozen) == 12 and all(f"\n  {name}" in first for name in dozen)
    assert {name for name in dozen if "." in name} <= SETTINGS.keys()
    assert f"--kind {'|'.join(kinds())}\n" in first
    assert "--devices" in rest and "--config" in rest.partition("Research:")[2]


def test_a_command_says_when_one_setting_switches_others(notes, tmp_path):
    done = command("prepare", notes, tmp_path / "run", "--set", "rnn.hidden=128")
    assert "Naming rnn.hidden also sets rnn.note_hidden=1024." in done.stderr


@pytest.mark.parametrize("name", get_command(app).commands)
def test_no_help_shows_braces_or_python_types(name):
    text = help_of(name)
    assert text.startswith(f"Usage: smf {name} [OPTIONS] ")
    assert not re.search(r"[{}]|<\w[^>]*>|list\[|\.{3}\W*\.{3}", text)
