"""The light player's wheel, in an environment that holds only what it asks for."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib.metadata import PathDistribution, distribution
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import soundfile
from packaging.requirements import Requirement

import smf

ROOT = Path(__file__).parents[1]
BUILT = "*.so", "*.pyd", "*.wasm"
PIP = sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check"

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="links packages into its environment")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """From a copy of the checkout. What is compiled there is lent to the build, which finds it up to date."""
    copy = tmp_path_factory.mktemp("checkout")
    for name in "smf", "checkpoints", "configs", "data", "player":
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", *BUILT))
    for name in "pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE":
        shutil.copy(ROOT / name, copy)
    (copy / "smf" / "added" / "pictures").mkdir(parents=True)  # which nothing lists
    for name in "__init__.py", "pictures/a.svg":
        (copy / "smf" / "added" / name).touch()
    built = copy / "build" / f"lib.{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
    for path in (path for pattern in BUILT for path in (ROOT / "smf").rglob(pattern)):
        (lent := built / path.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, lent)
    command = "wheel", "--no-build-isolation", "--no-deps", "--no-index", "./player", "-w", "dist"
    done = subprocess.run([*PIP, *command], cwd=copy, capture_output=True, text=True)
    assert not done.returncode, done.stdout + done.stderr
    return next((copy / "dist").iterdir())


def needed_by(package, found):
    """Adds all that pip would install with it, as this environment has them."""
    for requirement in map(Requirement, package.requires or ()):
        if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
            other = distribution(requirement.name)
            if other.name not in found:
                found[other.name] = other
                needed_by(other, found)
    return found


@pytest.fixture(scope="module")
def home(wheel, tmp_path_factory):
    home = tmp_path_factory.mktemp("light")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    install = "--python", home / "bin" / "python", "install", "--no-deps", "--no-index", "--no-compile", wheel
    subprocess.run([*PIP, *install], check=True, capture_output=True)
    (site,) = home.glob("lib/*/site-packages")
    for package in needed_by(PathDistribution(next(site.glob("*.dist-info"))), {}).values():
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(package.locate_file(top))
    return home


def start(home, program, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    command = [home / "bin" / program, *arguments]
    return subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.PIPE, text=True)


def test_the_wheel_holds_every_file_of_the_package(wheel):
    checkout = wheel.parents[1]
    own = [path.relative_to(checkout) for path in (checkout / "smf").rglob("*") if path.is_file()]
    beside = (path for name in ("checkpoints", "configs", "data") for path in (checkout / name).iterdir())
    expected = {path.as_posix() for path in own if "__pycache__" not in path.parts} | {
        f"smf/{path.parent.name}/{path.name}" for path in beside if path != checkout / "data" / "README.md"
    }
    assert "smf/added/pictures/a.svg" in expected and "-cp311-abi3-" in wheel.name
    assert not expected - set(zipfile.ZipFile(wheel).namelist())


def test_it_is_under_200_mb_with_all_that_it_needs(home):
    folders = os.walk(home / "lib", followlinks=True)
    sizes = (Path(folder, name).stat().st_size for folder, _, names in folders for name in names)
    assert 60e6 < sum(sizes) < 170e6  # which leaves room for pip


def test_it_plays_renders_and_exports_without_torch(home):
    script = """import importlib.util, sys, smf
assert not any(map(importlib.util.find_spec, ("torch", "scipy"))) and smf.__file__.startswith(sys.prefix)
assert smf.load("piano").voice().render(999).any() and smf.info("kit")["keys"] and smf.play.__name__ == "play"
smf.render("outdoors", "a.ogg", loop=True, lufs=-16, seconds=0.2, channels=1, at={"x": 0, "y": 0})
smf.render("piano", "a.wav", seconds=0.1)
for format in "web", "c", "js", "onnx", "smf":
    smf.export_model("winds", format, format=format)
smf.build("sounds", "run")"""
    assert start(home, "python", "-c", script).communicate()[1].endswith("folder: pip install .\n")
    smf.render("piano", home / "full.wav", seconds=0.1)
    assert (home / "a.wav").read_bytes() == (home / "full.wav").read_bytes()
    assert soundfile.info(home / "a.ogg").duration == 0.2 and (home / "js" / "index.js").is_file()


def test_a_training_command_names_the_full_install_and_makes_nothing(home):
    with start(home, "smf", "demo", "run") as command:
        assert re.fullmatch(r"Error: This is the light player.*pip install \.\n", command.stderr.read())
    assert command.returncode == 1 and not (home / "run").exists()


def test_it_auditions_a_model(home):
    with start(home, "smf", "audition", "engine", "--no-browser", "--port", "0") as server:
        try:
            said = server.stderr.readline()
            assert "http://" in said, said
            url, opener = re.search(r"http://127\S+", said)[0], build_opener(ProxyHandler({}))
            assert json.load(opener.open(f"{url}state"))["model"]["controls"][0]["name"] == "rpm"
            assert all(
                opener.open(url + route).read() for route in ("", "model.smf", "engine.wasm", "formats/")
            )
        finally:
            server.terminate()
