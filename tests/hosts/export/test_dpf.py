"""Finding the one version of DPF that the mends are for."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import needs

import smf
from smf.hosts.export.plugins import dpf

CLONE = "git clone --depth 1 --branch v1.6 https://github.com/DISTRHO/DPF-Plugins"


@pytest.fixture
def clone(compiles, tmp_path, monkeypatch):
    """A copy of DPF where the message has it cloned, on a machine with no other."""
    folder = tmp_path / "my data" / "DPF-Plugins"
    shutil.copytree(dpf.find() / "distrho", folder / "dpf" / "distrho")
    monkeypatch.delenv(dpf.FOLDER_VARIABLE, raising=False)
    monkeypatch.setattr(dpf, "_DEBIAN", tmp_path / "none")
    monkeypatch.setattr(dpf, "user_data_path", lambda *_, **__: folder.parent)
    return folder


def test_every_mend_finds_its_place(compiles):
    for names, pattern, _ in dpf._MENDS:
        for name in names:
            assert re.search(pattern, (dpf.find() / "distrho" / name).read_text(encoding="latin-1")), pattern


def test_a_clone_is_taken_with_the_line_ends_of_windows(clone):
    expected = dpf.sources(dpf.find())
    for path in clone.rglob("*.[ch]pp"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert dpf.find() == clone / "dpf" and dpf.sources(dpf.find()) == expected


@needs("git")
def test_a_clone_is_known_by_its_tag(clone):
    with (clone / "dpf/distrho/src/DistrhoPluginVST3.cpp").open("a") as file:
        file.write("// not as Debian has it\n")
    git = "git -c user.name=a -c user.email=a@example.org"
    subprocess.run(f"git init -q && {git} commit -qm a --allow-empty && git tag v1.6", shell=True, cwd=clone)
    assert dpf.find() == clone / "dpf"


@pytest.mark.parametrize("is_named", [False, True])
def test_another_version_is_refused_in_a_line(clone, tmp_path, monkeypatch, is_named):
    with (clone / "dpf/distrho/src/DistrhoPluginVST3.cpp").open("a") as file:
        file.write("int later;\n")
    if is_named:
        monkeypatch.setenv(dpf.FOLDER_VARIABLE, str(clone / "dpf"))
    with pytest.raises(smf.SmfError, match=rf"^.*DPF 1\.6, .*holds another version.*Delete .*{CLONE} .*$"):
        smf.export_model("winds", tmp_path / "a.vst3")
    assert not (tmp_path / "a.vst3").exists()


@pytest.mark.parametrize(("system", "quote"), [("darwin", "'"), ("win32", '"')])
def test_the_message_and_the_manual_fetch_the_tested_version(clone, monkeypatch, system, quote):
    shutil.rmtree(clone)
    with monkeypatch.context() as patch, pytest.raises(smf.SmfError) as refusal:
        patch.setattr(shutil, "which", lambda _: None)
        patch.setattr(sys, "platform", system)
        dpf.find()
    assert str(refusal.value).endswith(f"Run: {CLONE} {quote}{clone}{quote}")
    assert CLONE in (Path(__file__).parents[3] / "docs" / "plugins.md").read_text(encoding="utf-8")
