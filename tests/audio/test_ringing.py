import numpy as np
import pytest
from recordings import bubbles
from scipy.signal import butter, sosfilt

from smf.audio.ringing import NOISE_PROMINENCE_DB, ZONES, prominence, sharpen, steady_peaks

TIME = np.arange(8 * 16384) / 16_000
HISS = np.random.default_rng(0).standard_normal(len(TIME))
HUM = 3 * np.sin(2 * np.pi * 600 * TIME)
CUT_OFF = sosfilt(butter(24, 5000, fs=16_000, output="sos"), HISS)


def sharpened(audio, depths):
    clips = audio.reshape(8, -1).astype(np.float32)
    steady = np.tile(steady_peaks(clips), (8, 1))
    return sharpen(clips, np.tile(depths, (8, 1)), steady).ravel()


def test_noise_has_the_prominence_that_others_are_held_against():
    assert prominence(HISS) == pytest.approx(NOISE_PROMINENCE_DB, abs=0.2)


@pytest.mark.parametrize("audio", [HISS, HISS + HUM, CUT_OFF], ids=["hiss", "hum", "cut-off"])
def test_nothing_steady_is_a_bubble(audio):
    assert prominence(audio).max() < 6.2
    before, after = (np.square(each).sum() for each in (audio, sharpened(audio, [1.5] * ZONES)))
    assert after / before < 1.2


def test_bubbles_are_found_and_raised_in_their_own_zone():
    audio = HISS + bubbles(len(TIME), 16_000)
    found = prominence(audio)
    assert found[0] > 8 and found[2:].max() < 6
    np.testing.assert_allclose(sharpened(audio, [0] * ZONES), audio, atol=1e-4)
    gains = prominence(sharpened(audio, [1, 0, 0, 0])) - found
    assert gains[0] > 3 and np.abs(gains[2:]).max() < 0.05


def test_a_click_is_left_as_it_is():
    audio = HISS.copy()
    audio[5000] = 200
    assert sharpened(audio, [1.5] * ZONES)[4990:5010] == pytest.approx(audio[4990:5010], abs=2)


def test_what_flickers_in_an_empty_band_is_not_a_bubble():
    faint = 1e-3 * np.sin(2 * np.pi * 7000 * TIME) * (TIME % 0.2 < 0.02)
    assert prominence(CUT_OFF + faint)[3] < 6.2
