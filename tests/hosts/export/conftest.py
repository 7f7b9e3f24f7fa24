import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from multiprocessing import get_context

import daws
import pytest
from helpers import random_model

import smf
from smf.engine.model_file import Titles
from smf.hosts.export.exporting import obstacle


@pytest.fixture(scope="session")
def compiles():
    """Skips a test where no plug-in can be built."""
    if reason := obstacle("clap"):
        pytest.skip(reason)


@pytest.fixture(scope="session")
def plugin(compiles, shared):
    """Gives a shipped model as a plug-in, by a name such as piano.clap."""

    def export(name):
        return shared(name, lambda path: smf.export_model(path.stem, path))

    return export


@pytest.fixture(scope="session")
def host(compiles, shared):
    """Gives the sound and the answers of the small CLAP host, which fails if the audio thread allocates."""
    if not shutil.which("cc"):
        pytest.skip("needs cc")
    program = shared("clap-host", daws.build_clap_host)
    return lambda *lines: daws.converse([program], lines)


@pytest.fixture(scope="session")
def vst3_host(plugin, shared):
    """The same of the small VST3 host, once it has started a shipped model at 48 kHz."""
    if not shutil.which("c++"):
        pytest.skip("needs c++")
    program = shared("vst3-host", daws.build_vst3_host)

    def converse(name, *lines):
        library = next(plugin(f"{name}.vst3").rglob("*.so"))
        return daws.converse([program], [f"load {library}", "start 48000", *lines])

    return converse


@pytest.fixture(scope="session")
def apart():
    """Calls a function in another process, since these hosts bring native libraries of their own."""
    if not (find_spec("minihost") and find_spec("dawdreamer")):
        pytest.skip("needs the extra `hosts`")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        yield lambda *call: pool.submit(*call).result(timeout=300)


def run_make(folder, *targets):
    flags = "CFLAGS=-O1 -std=c11 -Wall -Werror -fPIC", "CXXFLAGS=-O1"
    done = subprocess.run(["make", *flags, *targets], cwd=folder, capture_output=True, text=True)
    assert not done.returncode, done.stderr


@pytest.fixture(scope="session")
def compiled_engine(shared):
    """A C export that its Makefile has built. Other exports have the same engine, and borrow this one."""

    def fill(folder):
        smf.export_model(smf.Model(random_model(hidden=16)[2]), folder, format="c")
        run_make(folder, "libsmf.a")

    return shared("compiled é [engine]", fill)


@pytest.fixture
def make(compiled_engine):
    def build(folder):
        for compiled in (compiled_engine / "engine").glob("*.o"):
            shutil.copy(compiled, folder / "engine")
        run_make(folder)

    return build


@pytest.fixture
def titled(tmp_path):
    """Writes a small model with a title and credits."""

    def write(name, title, credits="", **shape):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(random_model(sections=Titles(title, (), credits).sections(), **shape)[2])
        return path

    return write
