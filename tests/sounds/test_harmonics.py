import numpy as np
import pytest
from helpers import noise, note_level, peak_pitch, tone

from smf.audio.stft import inner_stft
from smf.stages.gan.earlier import locked_notes


def analysed(audio, pitch, max_noise_db=0):
    magnitude = np.abs(inner_stft(audio))[:128]
    return locked_notes.analyse(magnitude, pitch, locked_notes.harmonic_count(pitch), max_noise_db)


def rebuilt(heard, pitch):
    return locked_notes.synthesise(
        heard, pitch, locked_notes.low_crest_phases([heard]), 1, np.random.default_rng(0)
    )


def noise_db(heard):
    return 10 * np.log10(np.square(heard.noise).sum() + 1e-20)


def test_a_note_is_rebuilt_between_pitches_with_its_harmonics():
    heard = analysed(tone(69), 69)
    audio = rebuilt(heard, 69.4)
    assert peak_pitch(audio) == pytest.approx(69.4, abs=0.002)
    levels = np.array([note_level(audio, 69.4 + 12 * np.log2(number)) for number in range(1, 9)])
    np.testing.assert_allclose(levels - levels[0], -20 * np.log10(np.arange(1, 9)), atol=0.3)
    assert np.abs(audio).max() / audio.std() < 2.3


def test_breath_is_kept_at_its_level_up_to_the_limit():
    breathy = tone(69) + 0.05 * noise(seconds=1.5)
    assert noise_db(analysed(breathy, 69)) == pytest.approx(-26, abs=1.5)
    assert noise_db(analysed(np.tile(rebuilt(analysed(breathy, 69), 69), 2), 69)) == pytest.approx(-26, abs=2)
    assert noise_db(analysed(breathy, 69, -35)) == pytest.approx(-35)


@pytest.mark.parametrize("pitch", [33, 45, 57, 81])
def test_the_windows_spill_is_not_taken_for_breath(pitch):
    assert noise_db(analysed(tone(pitch), pitch)) < -40
