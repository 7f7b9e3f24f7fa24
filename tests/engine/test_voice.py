import gc
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import smf


def test_one_seed_gives_one_sound_whatever_the_blocks(model_path):
    model, ramp = smf.load(model_path), np.linspace(0, 1, 20000)
    whole = model.voice(seed=5).render(20000, pitch=61.5, timbre=ramp, gain=ramp)
    voice = model.voice(seed=5)
    cuts = pairwise([0, 0, 1, 2, 130, 131, 17000, 20000])
    parts = [voice.render(b - a, pitch=61.5, timbre=ramp[a:b], gain=ramp[a:b]) for a, b in cuts]
    assert whole.dtype == np.float32
    assert (np.concatenate(parts) == whole).all()
    assert (model.voice(seed=6).render(20000, pitch=61.5, timbre=ramp, gain=ramp) != whole).any()


def test_a_control_left_out_stays_where_it_was(model_path):
    held, told = smf.load(model_path).voice(), smf.load(model_path).voice()
    gc.collect()  # the voices alone keep their models alive
    held.render(10, pitch=70, gain=0.5), told.render(10, pitch=70)
    assert (held.render(100) == told.render(100, pitch=70) / 2).all()


def test_sound_starts_from_silence_and_holds_its_level(pitched_run):
    audio = smf.load(pitched_run.model).voice().render(160_000)
    levels = 20 * np.log10(audio.reshape(-1, 1600).std(1))
    assert audio[0] == 0 and np.ptp(levels) < 3
    assert np.abs(audio[:1600]).max() < 1.2 * np.abs(audio[1600:]).max()


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"pitch": 80}, r"pitch=80 is out of range.*pitch \(60 to 72\), timbre \(0 to 1\)"),
        ({"timber": 0}, "Did you mean 'timbre'"),
        ({"timbre": np.nan}, "out of range"),
        ({"timbre": np.zeros(3)}, "10 of them"),
        ({"timbre": "high"}, "should be a number"),
    ],
)
def test_bad_controls_are_explained(model_path, controls, message):
    with pytest.raises(smf.SmfError, match=message):
        smf.load(model_path).voice().render(10, **controls)


def test_playing_never_imports_torch(model_path, tmp_path):
    code = "import smf, sys; smf.render(*sys.argv[1:], seconds=0.1)"
    code += "; smf.info(sys.argv[1]); print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code, model_path, tmp_path / "a.wav"]) == b"False\n"
