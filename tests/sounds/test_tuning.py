from types import SimpleNamespace

import numpy as np
import pytest
from helpers import RATE, tone

import smf
from smf.audio.framing import NARROW
from smf.engine.controls import Control
from smf.stages.report.response import Gesture, arpeggio, measure_tuning


@pytest.mark.parametrize(("low", "high"), [(21, 23), (106, 108)])
def test_a_model_at_either_end_of_a_piano_has_its_tuning_measured(low, high):
    voice = SimpleNamespace(render=lambda samples, pitch, timbre: tone(pitch + 0.1, samples / RATE))
    controls = Control("pitch", low, high, low), Control("timbre", 0, 1, 0.5)
    model = SimpleNamespace(controls=controls, voice=lambda seed: voice)
    asked = np.r_[np.full(RATE // 2, low), np.linspace(high, low, RATE)]
    played = np.sin(2 * np.pi * np.cumsum(440 * 2 ** ((asked - 69) / 12)) / RATE)
    figures = measure_tuning(model, Gesture({"pitch": asked}, played, NARROW), 0)["pitch"]
    assert figures["notes"] == 15
    assert (figures["error_median_cents"], figures["error_worst_cents"]) == pytest.approx((10, 10), abs=2)


@pytest.mark.parametrize(("name", "is_tracked"), [("bells", False), ("solo-cello", True)])
def test_no_pitch_error_is_shown_for_partials_that_have_no_period(name, is_tracked):
    model = smf.load(name)
    assert measure_tuning(model, arpeggio(model, 0, NARROW), 0)["pitch"]["tracked"] is is_tracked
