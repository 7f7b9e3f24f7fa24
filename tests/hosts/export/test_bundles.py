"""A plug-in's identity, files and place."""

import plistlib
import re
import shutil
import struct
import subprocess
import sys

import pytest
from helpers import command, needs

import smf
from smf.engine.controls import Control
from smf.hosts.export.exporting import obstacle
from smf.hosts.export.origin import find_origin
from smf.hosts.export.plugins import compiling, dpf
from smf.hosts.export.plugins.description import as_c, describe, parameters_of


def described(source):
    model = smf.load(source)
    return describe(model, find_origin(model, source), "", None)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_an_id_outlives_training_again_and_differs_between_models(titled):
    first = described(titled("a/take.smf", "flute")).id
    assert described(titled("b/take.smf", "flute", "new credits", hidden=16)).id == first
    names = [
        ("take", "oboe"),
        ("other", "flute"),
        ("take", "flûte"),
        ("笛", "笛"),
        ("琴", "琴"),
        ("piano", "piano"),
    ]
    names += [("take", "x" * 150 + end) for end in "ab"]
    others = [described(titled(f"{name}.smf", title)).id for name, title in names]
    others += [described(name).id for name in ("piano", "winds", "trumpinet")]
    assert len({first, *others}) == len(others) + 1
    assert all(re.fullmatch("[a-z0-9][a-z0-9-]{0,79}", other) for other in others)


def test_ids_and_symbols_are_what_saved_projects_hold(titled, pitched_run):
    plugin = described(titled("My run.smf", "Sea"))
    assert (plugin.uri, plugin.dotted_id) == ("urn:smf:sea--my-run-31a64d10", "smf.sea--my-run-31a64d10")
    assert "plugin_number = 2087975113u" in as_c(plugin, "")
    symbols = "pitch timbre gain life attack release glide voices hold bend mpe variation"
    assert " ".join(knob.symbol for knob in plugin.parameters) == symbols
    assert described(pitched_run.root).id == described(pitched_run.model).id == "notes-run"
    assert described(smf.load("winds")).id == described("winds").id == "smf--winds"


def test_a_control_of_any_name_gets_its_own_symbol(titled):
    model = smf.load(
        titled(
            "a.smf",
            "",
            controls=[Control(name, -1, 1, 0) for name in ("hold", "2nd", "lv2_left")],
            phase_harmonics=0,
        )
    )
    symbols = [knob.symbol for knob in parameters_of(model)]
    assert len(set(symbols)) == 13 and all(re.match("(?!lv2_)[a-z]", symbol) for symbol in symbols)


@needs("nm", "readelf")
@pytest.mark.parametrize(
    ("format", "entries"),
    [("vst3", "GetPluginFactory ModuleEntry ModuleExit"), ("clap", "clap_entry"), ("lv2", "lv2_descriptor")],
)
def test_a_library_shows_only_its_entries_needs_only_libc_and_holds_the_credits(plugin, format, entries):
    path = plugin(f"piano.{format}")
    library = next(path.rglob("*.so")) if path.is_dir() else path
    assert (
        subprocess.check_output(["nm", "-D", "--defined-only", library], text=True).split()[2::3]
        == entries.split()
    )
    needed = re.findall(r"NEEDED.*\[(\w+)", subprocess.check_output(["readelf", "-d", library], text=True))
    assert set(needed) <= {"libc", "libm", "libdl", "libpthread", "ld"}
    for owed in b"Bengt Nilsson", b"Filipe Coelho", b"The Sound Model Factory authors":
        assert owed in library.read_bytes()


def test_install_puts_it_where_hosts_look_and_replaces_only_by_force(
    compiles, model_path, tmp_path, monkeypatch
):
    monkeypatch.setenv("HOME", str(home := tmp_path / "my home"))
    done = command("export", model_path, "--install", "--id", "mine")
    assert done.returncode == 0 and str(home / ".vst3" / "mine.vst3") in done.stderr
    with pytest.raises(smf.SmfError, match="--force"):
        smf.export_model(model_path, None, install=True, id="mine")
    smf.export_model(model_path, tmp_path, format="clap", install=True)
    assert (tmp_path / "model.clap").read_bytes() == (home / ".clap" / "model.clap").read_bytes()


KILLED = """import os, sys, smf
from smf.hosts.export.plugins import compiling
compiling.library = lambda *_: b"new"
os.fsync = lambda _: os.kill(os.getpid(), 9)
smf.export_model("trumpinet", sys.argv[1], format=sys.argv[2], force=True)"""


@pytest.mark.parametrize("format", ["vst3", "c"])
def test_a_killed_export_spoils_nothing_and_the_next_clears_up(compiles, tmp_path, monkeypatch, format):
    monkeypatch.setattr(compiling, "library", lambda *_: b"old")
    path = smf.export_model("trumpinet", tmp_path / "a", format=format)
    before, inside = files(tmp_path), files(path)
    assert subprocess.run([sys.executable, "-c", KILLED, path, format]).returncode == -9
    assert files(tmp_path) > before
    if format == "vst3":
        assert files(path) == inside and list(tmp_path.rglob("*.vst3")) == [path]
        assert next(path.rglob("a.so")).read_bytes() == b"old"
        shutil.copytree(path / "Contents", path / ".99999999.files")  # where earlier releases left theirs
    smf.export_model("trumpinet", path, format=format, force=True)
    assert files(tmp_path) == before and not list(tmp_path.rglob(".*"))


MAC = "Contents/MacOS/a b", "Contents/Info.plist", "Contents/PkgInfo", "Contents/Resources/CREDITS.txt"


@pytest.mark.parametrize(
    ("format", "target", "expected"),
    [
        ("vst3", "linux-x64", {"Contents/x86_64-linux/a b.so", MAC[-1]}),
        ("vst3", "windows-x64", {"Contents/x86_64-win/a b.vst3", MAC[-1]}),
        ("vst3", "macos", set(MAC)),
        ("clap", "macos-arm64", set(MAC)),
        ("clap", "windows-x64", set()),
        ("lv2", "windows-x64", {"plugin.dll", "plugin.ttl", "manifest.ttl", "CREDITS.txt"}),
    ],
)
def test_each_system_gets_its_layout(compiles, titled, tmp_path, monkeypatch, format, target, expected):
    monkeypatch.setattr(compiling, "library", lambda *_: b"library")  # benchmarks/plugins.py builds them
    path = smf.export_model(titled("a.smf", "<é>"), tmp_path / "a b", format=format, target=target)
    assert path.name == f"a b.{format}" and files(path) == expected
    if MAC[1] in expected:
        properties = plistlib.loads((path / MAC[1]).read_bytes())
        assert (properties["CFBundleExecutable"], properties["CFBundleName"]) == ("a b", "<é>")


def test_a_universal_library_holds_each_processors_on_its_own_page():
    parts = [struct.pack("<3I", 0xFEEDFACF, kind, 3) + bytes([kind]) * 20_000 for kind in (12, 7)]
    whole = compiling._universal(parts)
    assert struct.unpack_from(">2I", whole) == (0xCAFEBABE, 2)
    for part, (kind, _, at, size, bits) in zip(parts, struct.iter_unpack(">5I", whole[8:48]), strict=True):
        assert (kind, whole[at : at + size], at % 2**bits) == (part[4], part, 0)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.clap", {"format": "vst3"}, "named as a CLAP"),
        ("a.clap", {"target": "amiga"}, "windows-x64"),
        ("a.clap", {"id": "My Piano"}, "a-z"),
        (
            "a.clap",
            {"install": True, "target": "macos" if sys.platform != "darwin" else "linux-x64"},
            "cannot run",
        ),
        ("a.html", {"install": True}, "for plug-ins"),
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(smf.SmfError, match=message):
        smf.export_model("winds", tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_what_is_missing_is_named_with_its_command(compiles, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "find_spec", lambda name: None)
    assert "pip install" in obstacle("vst3", "macos") and not obstacle("vst3")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(smf.SmfError, match=r"C\+\+ compiler.*install"):
        smf.export_model("winds", tmp_path / "a.vst3")
    monkeypatch.setenv(dpf.FOLDER_VARIABLE, str(tmp_path))
    assert (
        re.search("DPF.*git clone", obstacle("lv2")) and not obstacle("web") and not list(tmp_path.iterdir())
    )
