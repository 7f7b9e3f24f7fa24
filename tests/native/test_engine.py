import shutil
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
import torch
from helpers import PITCHED, UNPITCHED, random_model

import smf
from smf import native
from smf.audio import mulaw
from smf.rnn.batches import taps_of
from smf.runtime.controls import Control, at_setting


@pytest.mark.parametrize("kernels", ["", "avx2", "portable"])
@pytest.mark.parametrize(
    "shape",
    [
        {"controls": PITCHED, "hidden": 64},
        {"controls": UNPITCHED, "hidden": 256, "taps": 1, "phase_harmonics": 0},
        {"controls": (*PITCHED, Control("third", -1, 1, 0)), "hidden": 48},
    ],
)
def test_the_engines_logits_match_torch(monkeypatch, kernels, shape):
    monkeypatch.setenv("SMF_KERNELS", kernels)
    network, coding, data = random_model(**shape)
    random = np.random.default_rng(0)
    levels, settings = random.integers(256, size=300), random.random((300, len(shape["controls"])))
    controls = at_setting(shape["controls"], settings.T)
    cycles = 440 * 2 ** ((controls.get("pitch", np.zeros(300)) - 69) / 12) / 16000
    inputs = (
        taps_of(mulaw.companded(np.r_[128, levels[:-1]]), coding),
        settings,
        (np.cumsum(cycles) - cycles) % 1,
    )
    expected = network(network.features(*(torch.tensor(each[None], dtype=torch.float32) for each in inputs)))[
        0
    ]
    logits = smf.Model(data).voice()._follow(levels, **controls)
    np.testing.assert_allclose(logits, expected[0].detach(), atol=1e-4)


def test_the_portable_kernels_can_be_chosen(monkeypatch):
    monkeypatch.setenv("SMF_KERNELS", "portable")
    assert native.kernels() == "portable"


def resealed(data, offset, value):
    changed = bytearray(data)
    changed[offset : offset + len(value)] = value
    changed[12:16] = struct.pack("<I", zlib.crc32(changed[16:]))
    return bytes(changed)


def test_damaged_models_are_refused_with_the_cause():
    data = random_model()[2]
    cases = [
        (b"", "not a Sound Model Factory model"),
        (b"RIFF" + data[4:], "not a Sound Model Factory model"),
        (data[:-1], "cut short"),
        (data + b"\0", "wrong checksum"),
        (data[:500] + bytes([data[500] ^ 1]) + data[501:], "wrong checksum"),
        (resealed(data, 4, struct.pack("<I", 2)), "newer smf"),
        (resealed(data, 20, struct.pack("<I", 1024)), "inconsistent"),
        (resealed(data, 64, b"<b>"), "inconsistent"),
        (resealed(data, len(data) - 4, struct.pack("<f", np.nan)), "ordinary numbers"),
    ]
    for damaged, message in cases:
        with pytest.raises(smf.SmfError, match=message):
            smf.Model(damaged)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_engine_stands_alone_and_survives_altered_headers_under_sanitizers(tmp_path):
    """Built with scalar kernels, as for a compiler without vector types."""
    folder, program = Path(native.__file__).parent, tmp_path / "play"
    sources = [folder / name for name in ("model.c", "voice.c", "kernels_portable.c")]
    flags = [
        "-std=c11",
        "-Wall",
        "-Werror",
        "-DLANES=1",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover",
    ]
    subprocess.run(
        ["cc", *flags, "-I", folder, Path(__file__).with_name("play.c"), *sources, "-lm", "-o", program],
        check=True,
    )
    data, random = random_model(hidden=16)[2], np.random.default_rng(0)
    paths = [tmp_path / f"{index}.smf" for index in range(200)]
    for index, path in enumerate(paths):
        path.write_bytes(resealed(data, int(random.integers(16, 160)), random.bytes(1)) if index else data)
    lines = subprocess.run([program, *paths], capture_output=True, text=True, check=True).stdout.splitlines()
    assert float(lines[0]) == pytest.approx(smf.Model(data).voice().render(100)[-1], abs=1e-5)
    assert 50 < lines.count("refused") < 199
