"""Imports run one way."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import smf

ROOT = Path(smf.__file__).parent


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


def test_no_modules_or_packages_import_each_other():
    modules, packages = imports(), {}
    for name, others in modules.items():
        top = ".".join(name.split(".")[:2])
        packages.setdefault(top, set()).update({".".join(other.split(".")[:2]) for other in others} - {top})
    for graph in modules, packages:
        assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_playing_exporting_and_auditioning_never_import_torch(pitched_run, tmp_path):
    script = """import sys, smf
from smf.app.contents import Contents
smf.play, smf.serve_audition, Contents(sys.argv[1]).sound_map()
for name in "a.html", "a.onnx":
    smf.export_model("winds", name)
smf.render("winds", "a.wav", seconds=0.1)
sys.exit("torch" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script, pitched_run.root], cwd=tmp_path).returncode == 0
