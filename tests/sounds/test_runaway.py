"""No stage hands on a sound that is far louder than its recordings' own."""

from types import SimpleNamespace

import numpy as np
import pytest
from recordings import RATE

from smf.audio import pghi
from smf.audio.backend import get_backend
from smf.audio.framing import NARROW
from smf.audio.stft import clip_frames, inner_stft, to_log
from smf.run.settings import GanSettings, MeshSettings
from smf.sounds.kinds import Textures
from smf.sounds.textures.flattening import CARRIER_RMS, flatten_texture
from smf.stages.gan.carrier_generator import CarrierGenerator
from smf.stages.gan.carrier_sampler import CarrierSampler

TIME = np.arange(4 * RATE) / RATE


def carrier(audio):
    return np.concatenate(flatten_texture([audio[:, None].astype(np.float32)], 20_000)[0])


def test_ticks_over_silence_make_a_carrier_in_the_range_of_any_other():
    noise = np.random.default_rng(0).standard_normal(len(TIME))
    ticks = carrier(noise * (1e-6 + 0.5 * np.exp(-(TIME % 0.5) / 0.002)))
    assert ticks.std() < 3.1 * CARRIER_RMS and np.abs(ticks).max() > 20 * ticks.std()


def test_the_cut_ends_of_a_pure_tone_are_not_its_events():
    tone = carrier(
        0.3 * np.cos(2 * np.pi * 203 * TIME) + 1e-5 * np.random.default_rng(0).standard_normal(len(TIME))
    )
    assert np.abs(tone).max() < 10 * tone.std()


@pytest.mark.parametrize("excess_db", [0, 50])
def test_a_take_is_no_louder_than_its_corners_recordings_and_keeps_its_bed(excess_db):
    real = CARRIER_RMS * np.random.default_rng(0).standard_normal((2, NARROW.clip_samples), np.float32)
    real[:, 8000:8040] *= 20
    magnitude = np.abs(clip_frames(inner_stft(real)))[0]
    magnitude[58:66] *= 10 ** (excess_db / 20)
    surface = SimpleNamespace(space=Textures().space(2), spectrograms=lambda *_: [to_log(magnitude)])
    sampler = CarrierSampler(CarrierGenerator(GanSettings()), GanSettings())
    sampler.invert = lambda made: pghi.invert(made, get_backend("builtin"))
    middle = np.full((1, 2), 0.5)
    (take,) = sampler.renderer(surface, [real] * 4, MeshSettings()).sounds(middle, middle, None)
    assert 0.2 < np.abs(take).max() / np.abs(real).max() < 1.5
    assert 20 * np.log10(take[1000:6000].std() / CARRIER_RMS) == pytest.approx(0, abs=3 if excess_db else 1)
