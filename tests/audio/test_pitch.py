import numpy as np
import pytest
from helpers import noise, tone

from smf.audio.pitch import track


@pytest.mark.parametrize("pitch", [28, 40.3, 57, 69.5, 84.2, 100])
def test_pitch_is_found_within_two_cents(pitch):
    heard, clarity = track(tone(pitch, 0.5))
    assert np.median(heard) == pytest.approx(pitch, abs=0.02)
    assert np.median(clarity) > 0.98


def test_a_dominant_second_harmonic_is_not_taken_for_the_note():
    phase = 2 * np.pi * 440 * np.arange(8000) / 16000
    assert np.median(track(0.15 * np.sin(phase) + np.sin(2 * phase))[0]) == pytest.approx(69, abs=0.05)


def test_noise_and_silence_are_unclear():
    assert np.median(track(noise())[1]) < 0.3
    assert track(np.zeros(4000, np.float32))[1].max() == 0
