import struct

import numpy as np
import pytest
import torch
from helpers import PITCHED, UNPITCHED, random_model, resealed

import smf
from smf.audio import mulaw
from smf.engine import model_file, native
from smf.engine.controls import Control, at_position
from smf.stages.rnn.batches import emphasise, feedback_of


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
    controls = at_position(shape["controls"], settings.T)
    cycles = 440 * 2 ** ((controls.get("pitch", np.zeros(300)) - 69) / 12) / 16000
    inputs = (
        feedback_of(mulaw.companded(np.r_[128, levels[:-1]]), coding),
        settings,
        (np.cumsum(cycles) - cycles) % 1,
    )
    expected = network(network.features(*(torch.tensor(each[None], dtype=torch.float32) for each in inputs)))[
        0
    ]
    logits = smf.Model(data, precision="float32").voice()._follow(levels, **controls)
    np.testing.assert_allclose(logits, expected[0].detach(), atol=1e-4)
    rounded = smf.Model(data).voice()._follow(levels, **controls)
    assert 1e-4 < np.abs(rounded - logits).mean() < 0.05 * logits.std()


@pytest.mark.parametrize("kernels", ["", "avx2", "portable"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_int8_sums_do_not_saturate(monkeypatch, kernels, sign):
    """Every state is held at 1, and every output weight is at its limit."""
    monkeypatch.setenv("SMF_KERNELS", kernels)
    shape = model_file.Architecture(1024, 1, controls=2, taps=1, control_harmonics=0, phase_harmonics=0)
    weights = [np.zeros((inputs + 1, outputs)) for inputs, outputs in shape.matrices]
    weights[1][-1] = np.repeat([0, -100, 100], 1024)
    weights[-1][:-1] = sign / 1024
    data = model_file.encode(16_000, shape, model_file.Coding(0.5, 0.1, 0.002), UNPITCHED, weights, {})
    np.testing.assert_allclose(smf.Model(data).voice()._follow(np.zeros(3, int)), sign, rtol=0.01)


def test_the_portable_kernels_can_be_chosen(monkeypatch):
    monkeypatch.setenv("SMF_KERNELS", "portable")
    assert native.kernels() == "portable"


def test_damaged_models_are_refused_with_the_cause():
    data = random_model()[2]
    cases = [
        (b"", "not a Sound Model Factory model"),
        (b"RIFF" + data[4:], "not a Sound Model Factory model"),
        (data[:-1], "cut short"),
        (data + b"\0", "wrong checksum"),
        (data[:500] + bytes([data[500] ^ 1]) + data[501:], "wrong checksum"),
        (resealed(data, 4, struct.pack("<I", 3)), "newer smf"),
        (resealed(data, 20, struct.pack("<I", 1024)), "inconsistent"),
        (resealed(data, 68, b"<b>"), "inconsistent"),
        (resealed(data, 68, b"gain\0"), "inconsistent"),
        (resealed(data, 64, struct.pack("<I", 2**16)), "inconsistent"),
        (resealed(data, len(data) - 4, struct.pack("<f", np.nan)), "ordinary numbers"),
    ]
    for damaged, message in cases:
        with pytest.raises(smf.SmfError, match=message):
            smf.Model(damaged)


@pytest.mark.parametrize("name", ["trumpinet", "weather"])
def test_int8_costs_a_trained_model_little(name):
    exact, fast = smf.load(name, "float32"), smf.load(name)
    coding = model_file.decode(exact.file_bytes).coding
    drawn = smf.Model(resealed(exact.file_bytes, 56, struct.pack("<f", 1)), precision="float32")
    levels = mulaw.encode(emphasise(drawn.voice().render(8000), coding.emphasis) / coding.scale)
    odds = [torch.from_numpy(each.voice()._follow(levels)).log_softmax(1) for each in (exact, fast)]
    assert 0 < (odds[0].exp() * (odds[0] - odds[1])).sum(1).mean() < 0.02


def test_the_scatter_map_sets_the_noise_at_each_setting():
    grid = np.array([[0, 0.5, 1], [0, 0, 0], [1, 1, 0.25]])
    mapped = smf.Model(random_model(scatter=0.8, scatter_map=grid)[2])
    for pitch, timbre, share in (60, 0.5, 0.5), (72, 1, 0.25), (63, 0.75, 0.375), (72, 0, 1):
        plain = smf.Model(random_model(scatter=0.8 * share)[2])
        sounds = (each.voice().render(200, pitch=pitch, timbre=timbre) for each in (mapped, plain))
        np.testing.assert_allclose(*sounds, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "controls"), [("outdoors", {}), ("sax", {"pitch": np.linspace(50, 81, 2000)})]
)
def test_the_output_stage_is_the_same_in_narrow_and_wide_vectors(monkeypatch, name, controls):
    carrier, sounds = 0.1 * np.random.default_rng(0).standard_normal(2000), []
    for kernels in "", "avx2", "portable":
        monkeypatch.setenv("SMF_KERNELS", kernels)
        sounds.append(smf.load(name).voice().shape(carrier, **controls))
    np.testing.assert_allclose(sounds[1:], [sounds[0]] * 2, atol=1e-3 * sounds[0].std())
