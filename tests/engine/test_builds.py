"""The engine compiled on its own: for each instruction set, and under sanitizers."""

import os
import platform
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import needs, random_model, sectioned_models
from pattern_models import kit, machine

import smf
from smf.engine.native import ENGINE_SOURCES

pytestmark = needs("cc")


STRICT = "-std=c11", "-Wall", "-Wextra", "-Werror", "-O1", "-I", ENGINE_SOURCES
SANITIZED = "-Og", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """Links a program. The engine is compiled once for each set of flags, but for a file `remade`."""

    @cache
    def objects(compiler, flags):
        folder = tmp_path_factory.mktemp("objects")
        subprocess.run([compiler, *STRICT, *flags, "-c", *ENGINE_SOURCES.glob("*.c")], cwd=folder, check=True)
        return list(folder.iterdir())

    def link(compiler, main, program, *flags, remade="", defining=()):
        kept = [path for path in objects(compiler, flags) if path.stem != remade]
        sources = [Path(__file__).with_name(main), *ENGINE_SOURCES.glob(f"{remade}.c")]
        subprocess.run(
            [compiler, *STRICT, *flags, *defining, *sources, *kept, "-lm", "-o", program], check=True
        )
        return program

    return link


def check_against_python(command, kernels, folder, hidden=80):
    """Returns the name of the kernels that ran."""
    data = random_model(hidden=hidden)[2]
    (folder / "model.smf").write_bytes(data)
    environment = os.environ | {"SMF_KERNELS": kernels}
    done = subprocess.run([*command, folder / "model.smf"], capture_output=True, check=True, env=environment)
    name, _, floats = done.stdout.partition(b"\n")
    for precision, results in zip(
        ("int8", "float32"), np.frombuffer(floats, "<f4").reshape(2, -1), strict=True
    ):
        logits, chord = results[:-512].reshape(64, 256), results[-512:].reshape(8, 64)
        voice = smf.Model(data, precision=precision).voice()
        expected = voice._follow(37 * np.arange(64) % 256, pitch=65, timbre=0.25)
        # In int8, a value on the edge of a step may round the other way.
        np.testing.assert_allclose(logits, expected, atol=0.05 if precision == "int8" else 1e-4)
        assert chord[6].tolist() == chord[7].tolist() != chord[5].tolist()
    return name.decode()


def test_every_kernel_set_of_this_processor_agrees(build, tmp_path):
    program = build("cc", "follow.c", tmp_path / "follow")
    ran = {check_against_python([program], name, tmp_path) for name in ("portable", "avx2", "neon", "")}
    assert "portable" in ran and smf.info("trumpinet")["kernels"] in ran


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the test above covers an Arm host")
@needs("aarch64-linux-gnu-gcc", "qemu-aarch64")
def test_the_neon_kernels_agree(build, tmp_path):
    program = build("aarch64-linux-gnu-gcc", "follow.c", tmp_path / "follow", "-static")
    for processor, expected in ("cortex-a53", "neon"), ("cortex-a76", "neon_dot"):
        emulated = ["qemu-aarch64", "-cpu", processor, program]
        assert check_against_python(emulated, "", tmp_path, hidden=48) == expected  # emulation is slow


def test_the_scalar_kernels_agree(build, tmp_path):
    """As a compiler without vector types builds them."""
    program = build("cc", "follow.c", tmp_path / "follow", remade="kernels_portable", defining=["-DLANES=1"])
    assert check_against_python([program], "portable", tmp_path) == "portable"


def test_a_game_may_lend_its_memory_and_post_from_other_threads(build, tmp_path):
    leaks = build("cc", "game.c", tmp_path / "leaks", *SANITIZED, defining=["-pthread"])
    races = build(
        "cc", "game.c", tmp_path / "races", remade="inbox", defining=["-pthread", "-fsanitize=thread"]
    )
    for data in *sectioned_models().values(), kit(0.2):
        (tmp_path / "model.smf").write_bytes(data)
        assert int(subprocess.check_output([leaks, tmp_path / "model.smf"])) >= 8
    done = subprocess.run([races, tmp_path / "model.smf"], capture_output=True, text=True)
    if "unexpected memory mapping" in done.stderr:
        pytest.skip("this kernel's addresses are too random for ThreadSanitizer")
    assert done.returncode == 0, done.stderr


def test_the_loader_and_player_survive_altered_files_under_sanitizers(build, tmp_path):
    program = build("cc", "fuzz.c", tmp_path / "fuzz", *SANITIZED)
    plain, pruned = random_model(hidden=16, scatter_map=np.eye(3))[2], random_model(hidden=32, kept=1)[2]
    fixtures = Path(__file__).parents[1] / "fixtures"
    stored = "model-v4.smf", "run-v2-textures/model.smf", "run-v2-notes/model.smf"
    for data in (
        plain,
        pruned,
        *sectioned_models().values(),
        kit(0.2),
        machine(),
        *((fixtures / name).read_bytes() for name in stored),
    ):
        (tmp_path / "model.smf").write_bytes(data)
        done = subprocess.run([program, tmp_path / "model.smf", "300"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert 10 < int(done.stdout) < 250
