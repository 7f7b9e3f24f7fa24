"""Imports run one way, and names say what they hold."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import smf
from smf.engine.native import ENGINE_SOURCES

ROOT = Path(smf.__file__).parent
ORDER = ["__main__", "cli", "api", "app", "hosts", "pipeline", "stages", "sounds", "gram", "run",
         "engine", "audio", "support", "errors", "version"]  # fmt: skip
STAGE_ORDER = ["prepare", "augment", "training", "gan", "explore", "mesh", "rnn", "report"]


def imports():
    """By module, the package's modules that it imports, wherever in the file."""
    paths = {
        ".".join(("smf", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): path
        for path in ROOT.rglob("*.py")
    }
    graph = {}
    for name, path in paths.items():
        nodes = [node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
        named = {
            whole if (whole := f"{node.module}.{each.name}") in paths else node.module
            for node in nodes
            for each in node.names
        }
        graph[name] = (named & paths.keys()) - {"smf", name}
    return graph


def test_each_folder_imports_only_from_those_below_it():
    def height(module):
        return -ORDER.index(module.split(".")[1])

    modules = imports()
    del modules["smf"]  # the public names, which it imports only when they are used
    assert not [
        (name, other) for name, others in modules.items() for other in others if height(other) > height(name)
    ]
    assert len(list(graphlib.TopologicalSorter(modules).static_order())) == len(modules)
    assert len([path for path in ROOT.iterdir() if path.is_file()]) <= 7


def test_a_stage_imports_only_from_earlier_stages():
    def place(module):
        return STAGE_ORDER.index(module.split(".")[2])

    stages = {name: others for name, others in imports().items() if name.startswith("smf.stages.")}
    assert not [
        (name, other)
        for name in stages
        for other in stages[name] & stages.keys()
        if place(other) > place(name)
    ]


def test_no_files_of_the_engine_call_each_other():
    texts = {path.name: path.read_text(encoding="utf-8") for path in ENGINE_SOURCES.glob("*.c")}
    homes = {
        name: file
        for file, text in texts.items()
        for name in re.findall(r"^(?!static)\w[^(\n]*\b(smf_\w+)\(", text, re.MULTILINE)
    }
    calls = {
        file: {homes[name] for name in re.findall(r"(smf_\w+)\(", text) if name in homes} - {file}
        for file, text in texts.items()
    }
    assert calls["player.c"] >= {"mixer.c"}
    assert len(list(graphlib.TopologicalSorter(calls).static_order())) == len(calls)


def test_the_engine_s_includes_run_one_way():
    """A header counts as one with the source of its name."""
    includes = {}
    for path in ENGINE_SOURCES.glob("*.[ch]"):
        named = re.findall(r'^#include "(\w+)\.h"', path.read_text(encoding="utf-8"), re.MULTILINE)
        includes.setdefault(path.stem, set()).update(set(named) - {path.stem})
    assert includes["model"] >= {"bank"}
    assert len(list(graphlib.TopologicalSorter(includes).static_order())) == len(includes)


def test_a_model_of_today_s_format_needs_no_earlier_one():
    script = """import sys, smf
smf.load(sys.argv[1]).facts()
sys.exit("smf.engine.earlier_formats" in sys.modules)"""
    model = Path(__file__).with_name("fixtures") / "model-v4.smf"
    assert subprocess.run([sys.executable, "-c", script, model]).returncode == 0


def test_help_starts_without_numpy_or_torch():
    script = "import sys, smf.cli; sys.exit(bool({'torch', 'numpy'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_playing_exporting_and_auditioning_never_import_torch(contour_run, tmp_path):
    script = """import sys, smf
from smf.app.contents import Contents
smf.play, smf.serve_audition, Contents(sys.argv[1]).sound_map(), Contents(sys.argv[1]).cell([3, 4], True)
for name in "a.html", "a.onnx":
    smf.export_model("winds", name)
smf.render("piano", "a.wav", seconds=0.1)
sys.exit("torch" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script, contour_run.root], cwd=tmp_path).returncode == 0


def test_no_two_files_share_a_name():
    counts = Counter(path.name for path in ROOT.rglob("*.py"))
    assert {name for name, count in counts.items() if count > 1} == {"__init__.py", "stage.py"}


def test_a_variable_says_what_it_holds():
    assert not [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in ROOT.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if "each" in (getattr(node, "id", None), getattr(node, "arg", None))
    ]
