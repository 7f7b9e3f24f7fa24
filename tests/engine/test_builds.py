"""The engine compiled on its own: for each instruction set, and under sanitizers."""

import os
import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import needs, random_model, sectioned_models
from pattern_models import kit, machine

import smf
from smf.engine.native import ENGINE_SOURCES

pytestmark = needs("cc")


def build(compiler, main, program, *flags):
    sources = [Path(__file__).with_name(main), *ENGINE_SOURCES.glob("*.c")]
    strict = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-O1", "-I", ENGINE_SOURCES]
    subprocess.run([compiler, *strict, *flags, *sources, "-lm", "-o", program], check=True)
    return program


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


def test_every_kernel_set_of_this_processor_agrees(tmp_path):
    program = build("cc", "follow.c", tmp_path / "follow")
    ran = {check_against_python([program], name, tmp_path) for name in ("portable", "avx2", "neon", "")}
    assert "portable" in ran and smf.info("trumpinet")["kernels"] in ran


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the test above covers an Arm host")
@needs("aarch64-linux-gnu-gcc", "qemu-aarch64")
def test_the_neon_kernels_agree(tmp_path):
    program = build("aarch64-linux-gnu-gcc", "follow.c", tmp_path / "follow", "-static")
    for processor, expected in ("cortex-a53", "neon"), ("cortex-a76", "neon_dot"):
        emulated = ["qemu-aarch64", "-cpu", processor, program]
        assert check_against_python(emulated, "", tmp_path, hidden=48) == expected  # emulation is slow


def test_the_scalar_kernels_agree(tmp_path):
    """As a compiler without vector types builds them."""
    scalar = tmp_path / "scalar.o"
    subprocess.run(
        ["cc", "-O1", "-DLANES=1", "-c", ENGINE_SOURCES / "kernels_portable.c", "-o", scalar], check=True
    )
    others = [path for path in ENGINE_SOURCES.glob("*.c") if path.name != "kernels_portable.c"]
    main = Path(__file__).with_name("follow.c")
    subprocess.run(
        ["cc", "-I", ENGINE_SOURCES, main, scalar, *others, "-lm", "-o", tmp_path / "follow"], check=True
    )
    assert check_against_python([tmp_path / "follow"], "portable", tmp_path) == "portable"


def test_the_loader_and_player_survive_altered_files_under_sanitizers(tmp_path):
    sanitizers = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    program = build("cc", "fuzz.c", tmp_path / "fuzz", "-Og", *sanitizers)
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
