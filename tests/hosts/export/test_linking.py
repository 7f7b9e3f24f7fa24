"""Several C exports in one program. Only their models are compiled: the engine is the same in each."""

import subprocess
import sys

import pytest
from helpers import needs

import smf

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
