import numpy as np
import pytest
from helpers import band_distance, fundamental

import smf
from smf.engine.controls import at_position
from smf.support.files import shipped


def test_the_three_models_fit_in_5_mb_and_have_cards():
    models = sorted(shipped("checkpoints").glob("*.smf"))
    assert [path.stem for path in models] == ["trumpinet", "weather", "winds"]
    assert sum(path.stat().st_size for path in models) < 5_000_000
    assert all("smf build" in path.with_suffix(".md").read_text(encoding="utf-8") for path in models)


@pytest.mark.parametrize("name", ["trumpinet", "winds", "weather"])
def test_the_corners_sound_different_at_one_level_and_in_tune(name):
    model = smf.load(name)
    for first in 0, 1:
        settings = [at_position(model.controls, (first, second)) for second in (0, 1)]
        sounds = [model.voice().render(32000, **each) for each in settings]
        assert band_distance(*sounds) > 2
        np.testing.assert_allclose(np.std(sounds, axis=1), 0.1, rtol=0.35)
        if pitch := settings[0].get("pitch"):
            assert fundamental(sounds[0]) == pytest.approx(pitch, abs=0.02)


def test_a_users_own_file_comes_before_a_shipped_name(model_path, monkeypatch):
    monkeypatch.chdir(model_path.parent)
    (model_path.parent / "weather").mkdir()  # a folder of recordings is no model
    model_path.rename("winds")
    assert smf.load("winds").controls[0].max == 72 and smf.load("weather").controls[0].name == "x"
