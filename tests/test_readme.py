"""The README's commands, in order, in a new folder. Builds get the `smoke` preset."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import soundfile
from helpers import SMF, command

from smf.hosts.export.exporting import obstacle

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")


def audition(arguments, folder):
    environment = os.environ | {"BROWSER": "true"}
    with subprocess.Popen(
        [*SMF, *arguments], cwd=folder, env=environment, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            url = re.search(r"http://127\S+", server.stderr.readline())[0]
            assert b"<canvas" in build_opener(ProxyHandler({})).open(url).read()
        finally:
            server.terminate()


def test_the_readmes_commands_and_python_run(notes, tmp_path, monkeypatch):
    for folder in "HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME":
        monkeypatch.setenv(folder, str(tmp_path))
    shutil.copytree(notes, tmp_path / "my-sounds", ignore=shutil.ignore_patterns("6[46].wav", "7[24].wav"))
    lines = re.findall(r"^smf (.*)", README, re.MULTILINE)
    assert len(lines) > 3
    for arguments in (shlex.split(line, comments=True) for line in lines):
        if arguments[0] == "audition":
            audition(arguments, tmp_path)
            continue
        if "--install" in arguments and obstacle("vst3"):
            continue
        done = command(*arguments, *["--preset", "smoke"] * (arguments[0] == "build"), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert soundfile.read(tmp_path / "outdoors.wav")[0].std() > 0.02
    assert obstacle("vst3") or list(tmp_path.glob("**/my-sounds--my-run.vst3"))
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], names := {})
    assert names["audio"].shape == (48000,)
