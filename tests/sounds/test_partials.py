"""Notes are taken apart and played, and set beside what they are known to hold."""

import numpy as np
import pytest
from helpers import note_level
from note_models import instrument, model, ringing
from recordings import RATE, cents_off, levels, peak_hertz, width
from scipy.signal import butter, sosfilt

from smf.sounds.notes.ages import Ages
from smf.sounds.notes.measuring import measure_note
from smf.sounds.notes.shape import Shape

C4 = 261.6256


def strike(made, seconds=1.5, channels=1, seed=0, **controls):
    voice = made.voice(seed, rate=RATE, channels=channels)
    voice.note_on(100)
    return voice.render(round(seconds * RATE), **controls)


def partial_levels(audio, hertz, seconds=0.02):
    shifted = audio * np.exp(-2j * np.pi * hertz * np.arange(len(audio)) / RATE)
    return levels(np.abs(sosfilt(butter(4, 40, fs=RATE, output="sos"), shifted)), seconds)


def test_a_stiff_string_keeps_its_stretch_and_its_decays_and_gets_no_vibrato():
    numbers = np.arange(1, 41)
    ratios, decays = numbers * np.sqrt((1 + 4e-4 * numbers**2) / 1.0004), 4 + numbers / 2
    audio = strike(model(instrument((ringing(36, ratios, 3, decays), 36, 100)), pitches=(30, 36, 48)), 8)
    for ratio, decay in zip(ratios[[0, 9, 19]], decays[[0, 9, 19]], strict=True):
        hertz = ratio * C4 / 4
        assert peak_hertz(audio[: 2 * RATE], round(hertz) - 20, round(hertz) + 20) == pytest.approx(
            hertz, rel=1e-3
        )
        course = [
            note_level(audio[start * RATE :][:RATE], 36 + 12 * np.log2(ratio), RATE) for start in (0, 3)
        ]
        assert (course[0] - course[1]) / 3 == pytest.approx(decay, abs=1)  # past the recording's end
    assert cents_off(sosfilt(butter(8, 80, fs=RATE, output="sos"), audio[: 2 * RATE]), 36).std() < 1
    assert np.ptp(np.diff(partial_levels(audio, ratios[9] * C4 / 4, 0.2)[1:12])) < 0.7


def test_two_strings_go_on_beating_after_the_recording_ends():
    real = ringing(60, [1, 2, 2 + 3 / C4, 3], 2.5, 6, [0.1, 0.06, 0.03, 0.05])
    late = partial_levels(strike(model(instrument((real, 60, 100))), 6), 2 * C4)[150:]
    late -= np.polyval(np.polyfit(range(150), late, 1), range(150))
    assert np.abs(np.fft.rfft(late)).argmax() == 9  # 3 Hz, over 3 s
    assert np.ptp(late) == pytest.approx(20 * np.log10(3), abs=2)


def test_a_bell_is_at_its_label_with_no_partial_there_and_rings_when_let_go():
    ratios = [0.62, 1.21, 2.03, 2.97, 4.17, 5.43]
    bell = model(instrument((ringing(60, ratios), 60, 100)))
    audio = strike(bell, pitch=67)
    for ratio in ratios:
        assert note_level(audio, 67 + 12 * np.log2(ratio), RATE) > note_level(audio, 67, RATE) + 40
    assert bell.release == pytest.approx(2)


def test_a_note_that_is_out_of_tune_is_tuned_by_its_harmonics():
    audio = strike(model(instrument((ringing(60.3, [1, 2, 3, 4]), 60, 100))))
    assert abs(cents_off(audio, 60).mean()) < 0.5


@pytest.mark.parametrize("along", ["timbre", "pitch"])
def test_a_partial_glides_to_its_like(along):
    """Even across the middle between two harmonics."""
    low, high = (ringing(48, [1, 2.8]), 48, 100), (ringing(72, [1, 3.9]), 72, 100)
    if along == "pitch":
        audio = strike(model(instrument(low, high), pitches=(48, 72)), pitch=60)
    else:
        audio = strike(model(first := instrument(low), instrument(high, other=first)), timbre=0.5)
    middle = np.sqrt(2.8 * 3.9)
    assert peak_hertz(audio, 600, 1500) == pytest.approx(middle * C4, rel=0.002)
    assert (
        note_level(audio, 60 + 12 * np.log2(middle), RATE) > note_level(audio, 60, RATE) - 5
    )  # as recorded, it is 3


def test_a_bar_that_rings_long_is_not_taken_for_a_held_note():
    note = measure_note(ringing(60, [1], 3, 2), 60, 100, 21_000)
    assert not note.sustains and not note.take.any()


def test_a_stereo_note_keeps_its_place_and_its_width():
    left, right = (
        ringing(60, [1, 2, 3, 4], sizes=np.array(sizes) / 20) for sizes in ([2, 2, 1, 1], [1, -1, 1, -1])
    )
    real = np.stack([left, right], 1)
    made = model(instrument((real, 60, 100)))
    audio = strike(made, channels=2)
    assert made.channels == 2 and width(audio) == pytest.approx(width(real), abs=0.03)
    for number, apart in (1, 6), (3, 0):
        sides = [note_level(side, 60 + 12 * np.log2(number), RATE) for side in audio.T]
        assert sides[0] - sides[1] == pytest.approx(apart, abs=0.3)
    # In mono, a partial that is out of phase does not cancel.
    assert note_level(strike(made), 84, RATE) == pytest.approx(note_level(audio[:, 0], 84, RATE), abs=0.3)


def test_each_harmonic_of_a_held_note_keeps_its_own_movement():
    time, random = np.arange(3 * RATE) / RATE, np.random.default_rng(0)
    sway, slow = (
        np.sin(2 * np.pi * 5.5 * time),
        sosfilt(butter(2, 8, fs=RATE, output="sos"), random.standard_normal(len(time))),
    )
    phase = 2 * np.pi * np.cumsum(C4 * 2 ** (15 * sway / 1200)) / RATE
    sizes = 1, 1 + 0.5 * sway, 1 - 0.5 * sway, 1 + 0.25 * slow / slow.std()
    real = (
        0.05
        * np.minimum(time / 0.1, 1)
        * sum(size * np.sin(number * phase) for number, size in enumerate(sizes, 1))
    )
    note = measure_note(real, 60, 100, 21_000)
    assert Shape.unpack(note.shape).driven and note.sustains
    audio = strike(Ages([100]).restored(note.pack(), 60, 100), 5)[RATE:]
    made, true = (
        [partial_levels(sound, number * C4)[10:] for number in range(1, 5)] for sound in (audio, real)
    )
    np.testing.assert_allclose(np.std(made, 1), np.std(true, 1), atol=0.5)
    assert np.corrcoef(made)[1, 2] < -0.8 and abs(np.corrcoef(made)[1, 3]) < 0.3


@pytest.mark.parametrize(
    "audio", [np.eye(1, 3000)[0], np.random.default_rng(0).normal(0, 0.1, RATE), ringing(120, [1], 0.1)]
)
@pytest.mark.parametrize("pitch", [21, 108])
def test_what_is_hardly_a_note_still_plays(audio, pitch):
    made = model(instrument((audio, pitch, 100)), pitches=(pitch - 1, pitch, pitch + 1))
    assert 0 < np.abs(strike(made, 0.3)).max() <= 1
