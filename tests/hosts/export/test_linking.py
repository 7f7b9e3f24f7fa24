"""Several C exports in one program. Only CMake compiles the engine, which is the same in each."""

import ctypes
import re
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from helpers import needs
from pattern_models import machine

import smf
from smf.engine.native import ENGINE_SOURCES

pytestmark = needs("cc", "ar")


def build(folder, sources, *inputs):
    for name, text in sources.items():
        (folder / name).write_text(f"#include <stdio.h>\n{text}")
    command = ["cc", "-std=c11", "-Wall", "-Werror", *sources, *inputs]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def put(array, size):
    return f"fwrite({array}, 1, {size}, stdout);"


@pytest.fixture
def models(titled, tmp_path):
    """The bytes of two models with one ID, which are exported to `a` and `b`."""
    paths = [titled(f"{name}-run/take.smf", "flute", credits=name) for name in "ab"]
    for name, path in zip("ab", paths, strict=True):
        smf.export_model(path, tmp_path / name, format="c")
    return [path.read_bytes() for path in paths]


@pytest.mark.parametrize("as_libraries", [False, True])
def test_each_file_gets_its_own_model_by_the_short_names(models, tmp_path, as_libraries):
    sources = {
        f"{name}.c": f'#include "{name}/instrument.h"\n'
        '_Static_assert(sizeof instrument_bytes == INSTRUMENT_SIZE && INSTRUMENT_CONTROL_TIMBRE == 1, "");\n'
        f"void {name}(void) {{ {put('instrument_bytes', 'INSTRUMENT_SIZE')} }}"
        for name in "ab"
    } | {"main.c": "void a(void), b(void);\nint main(void) { a(), b(); }"}
    for name in "ab" * as_libraries:
        subprocess.run(
            "cc -c instrument.c && ar rcs libsmf.a *.o", shell=True, cwd=tmp_path / name, check=True
        )
    inputs = [f"{name}/{'libsmf.a' if as_libraries else 'instrument.c'}" for name in "ab"]
    assert not build(tmp_path, sources, *inputs).stderr
    assert subprocess.check_output(tmp_path / "a.out") == b"".join(models)


def test_one_file_names_several_models_by_their_ids(models, tmp_path):
    names = "instrument_flute_take", "instrument_2nd_flute"
    body = "".join(put(f"{name}_bytes", f"{name.upper()}_SIZE") for name in names)
    main = f'#include "a/instrument.h"\n#include "b/instrument.h"\nint main(void) {{ {body} }}'
    arguments = tmp_path, {"main.c": main}, "a/instrument.c", "b/instrument.c"
    assert "with --id" in build(*arguments).stderr
    smf.export_model(tmp_path / "b-run" / "take.smf", tmp_path / "b", format="c", id="2nd-flute", force=True)
    assert not build(*arguments).stderr
    assert subprocess.check_output(tmp_path / "a.out") == b"".join(models)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ELF's weak aliases")
def test_a_program_may_declare_the_array_itself(models, tmp_path):
    body = put("instrument_bytes", len(models[0]))
    main = f"extern const unsigned char instrument_bytes[];\nint main(void) {{ {body} }}"
    assert not build(tmp_path, {"main.c": main}, "a/instrument.c").stderr
    assert subprocess.check_output(tmp_path / "a.out") == models[0]


@needs("cmake", "nm")
@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF's symbols")
def test_cmake_gives_a_game_two_models_and_one_shared_library(models, tmp_path):
    smf.export_model(tmp_path / "b-run" / "take.smf", tmp_path / "b", format="c", id="other", force=True)
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(game C)\nadd_subdirectory(a)\nadd_subdirectory(b)\n"
        "add_executable(game game.c)\n"
        "target_link_libraries(game PRIVATE smf::engine smf::instrument_flute_take smf::instrument_other)\n"
    )
    loads = (
        f'printf("%s", smf_model_credits(smf_model_load({name}_bytes, sizeof {name}_bytes, &error)));'
        for name in ("instrument_flute_take", "instrument_other")
    )
    includes = '#include <stdio.h>\n#include <smf.h>\n#include "a/instrument.h"\n#include "b/instrument.h"\n'
    (tmp_path / "game.c").write_text(f"{includes}int main(void) {{ const char *error; {''.join(loads)} }}")
    for command in ["-B", "build", "-DBUILD_SHARED_LIBS=ON", "-DSMF_OPTIMISATION=-O0"], ["--build", "build"]:
        subprocess.run(["cmake", *command], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    assert subprocess.check_output(tmp_path / "build" / "game") == b"ab"

    (library,) = tmp_path.rglob("libsmf.so")
    exported = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True).split()[2::3]
    header = (ENGINE_SOURCES / "smf.h").read_text(encoding="utf-8")
    assert set(exported) == set(re.findall(r"^SMF_API .*?(smf_\w+)\(", header, re.MULTILINE))
    engine, audio, handle = ctypes.CDLL(library), np.empty(800, np.float32), ctypes.c_void_p
    engine.smf_model_load.restype = engine.smf_voice_new.restype = handle
    data, rows = machine(), np.zeros((800, 2), np.float32)
    model = engine.smf_model_load(data, ctypes.c_size_t(len(data)), ctypes.byref(ctypes.c_char_p()))
    voice = engine.smf_voice_new(handle(model), ctypes.c_uint64(3), ctypes.c_float(1))
    engine.smf_voice_render(handle(voice), rows.ctypes, ctypes.c_size_t(800), audio.ctypes)
    smf.render(smf.Model(data), tmp_path / "a.wav", at={"x": 0, "y": 0}, seed=3, seconds=0.05)
    assert audio.std() > 0.01 and audio == pytest.approx(soundfile.read(tmp_path / "a.wav")[0], abs=1e-4)
