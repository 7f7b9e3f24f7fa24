"""The onsets that a texture's GRU is told, in training and in the engine."""

import numpy as np
import pytest
import torch
from helpers import RATE, UNPITCHED, random_model
from scipy.signal import find_peaks

import smf
from smf.audio import mulaw
from smf.engine import model_file
from smf.sounds.textures.cues import cues_of, event_node, find_onsets
from smf.stages.rnn.batches import feedback_of


def carrier(starts, hertz=1000, samples=16_384):
    sound, age = 0.05 * np.random.default_rng(0).standard_normal(samples), np.arange(400) / RATE
    for start in starts:
        sound[start : start + 400] += np.sin(2 * np.pi * hertz * age) * np.exp(-age / 0.004)
    return sound[None].astype(np.float32)


@pytest.mark.parametrize(("hertz", "zone"), [(400, 1), (1100, 2), (2400, 3), (5500, 4)])
def test_a_drop_is_cued_just_before_it_and_most_in_its_zone(hertz, zone):
    sizes = find_onsets(carrier([5000], hertz))[0]
    assert 1 + sizes[:, 1:].max(0).argmax() == zone
    assert 4850 < sizes[:, zone].argmax() <= 5000 and 4980 < sizes[:, 0].argmax() <= 5000


def test_plain_noise_has_few_cues_and_small_ones():
    sizes = find_onsets(carrier([], samples=10 * RATE))
    assert np.count_nonzero(sizes) < 50 and sizes.max() < 0.4


def test_the_engine_cues_the_network_as_training_does():
    sound = carrier([300, 900], samples=model_file.CUE_RUN)
    events = model_file.event_section(event_node(sound)[None, None])
    network, coding, data = random_model(UNPITCHED, phase_harmonics=0, sections=events)
    levels = mulaw.encode(sound[0].clip(-1, 1))
    feedback = np.c_[feedback_of(mulaw.companded(np.r_[128, levels[:-1]]), coding), cues_of(sound)[0]]
    features = network.features(
        torch.tensor(feedback[None]).float(), torch.zeros(1, 1, 2), torch.zeros(1, len(levels))
    )
    logits = smf.Model(data, precision="float32").voice()._follow(levels, x=0, y=0)
    np.testing.assert_allclose(logits, network(features)[0][0].detach(), atol=1e-4)


def test_the_rate_of_cues_follows_the_controls():
    nodes = [event_node(carrier(range(500, 160_000, gap), samples=163_840)) for gap in (4000, 1000)]
    shape = model_file.Architecture(16, 1, 1, 1, 0, 0, model_file.CUES)
    weights = [np.zeros((inputs + 1, outputs)) for inputs, outputs in shape.matrices]
    # The first cue goes straight through one unit, to the first logit.
    weights[0][1, 0], weights[1][0, 32], weights[1][-1, 16], weights[3][0, 0] = 1, 1, -20, 1
    sections = model_file.event_section(np.array(nodes))
    data = model_file.encode(
        RATE, shape, model_file.Coding(0, 1, 0), UNPITCHED[:1], weights, {}, None, sections
    )
    for x, wanted in (0, 4), (0.5, 10), (1, 16):
        cue = smf.Model(data).voice()._follow(np.full(12 * RATE, 128), x=x)[:, 0]
        assert len(find_peaks(cue, 0.5, distance=300)[0]) / 12 == pytest.approx(wanted, rel=0.25)
