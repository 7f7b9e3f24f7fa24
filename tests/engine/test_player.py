import numpy as np
import pytest
from helpers import band_distance, fundamental, note_level
from scipy.signal import butter, sosfilt, welch

import smf
from smf.engine.player import Keys, Player

ON, OFF, CC, BEND = 0x90, 0x80, 0xB0, 0xE0


def player(rate=16000, name="trumpinet", **keys):
    made = Player(smf.load(name), rate, Keys(**keys))
    made.set(made.model.controls[1].name, 0)
    return made


def heard(made, *messages):
    """The keys that sound once the messages have taken effect."""
    for message in messages:
        made.midi(*message)
    audio = made.render(6000)[2000:]
    return [pitch for pitch in range(64, 77) if note_level(audio, pitch) > -38]


def test_a_chord_sounds_every_key_and_ends_in_silence():
    made = player()
    assert heard(made, (ON, 65, 127), (ON, 69, 127), (ON, 72, 127)) == [65, 69, 72]
    assert heard(made, (OFF, 69, 0), (ON, 72, 0)) == [65]
    made.midi(CC, 123, 0)
    assert not made.render(2000)[1000:].any()


def test_one_voice_is_legato_and_returns_to_the_key_still_down():
    made = player(voices=1)
    assert heard(made, (ON, 65, 127)) == [65]
    made.midi(ON, 70, 127)
    assert made.render(1600).reshape(-1, 160).std(1).min() > 0.07  # no gap
    assert heard(made) == [70]
    assert heard(made, (OFF, 70, 0)) == [65]


def test_of_keys_as_loud_as_each_other_the_oldest_gives_up_its_voice():
    assert heard(player(voices=2), *((ON, key, 127) for key in (65, 67, 69))) == [67, 69]


def test_the_pedal_holds_a_chord_and_one_release_ends_a_key_struck_twice():
    made = player()
    assert heard(made, (CC, 64, 127), (ON, 65, 127), (OFF, 65, 0), (ON, 69, 127), (OFF, 69, 0)) == [65, 69]
    assert heard(made, (ON, 72, 127), (ON, 72, 127), (CC, 64, 0)) == [72]
    assert heard(made, (OFF, 72, 0)) == []


def test_bend_and_its_range_belong_to_a_channel():
    made = player()
    assert heard(made, (ON, 65, 127), (ON + 1, 72, 127), (BEND, 127, 127)) == [67, 72]
    assert heard(made, (CC + 1, 101, 0), (CC + 1, 100, 0), (CC + 1, 6, 7), (BEND + 1, 0, 0)) == [65, 67]
    assert not made.bent_too_far()
    assert heard(made, (CC + 1, 6, 12)) == [64, 67] and made.bent_too_far()


def test_keys_beyond_the_range_move_by_octaves():
    assert heard(player(), (ON, 41, 127), (ON, 105, 127)) == [65, 69]


@pytest.mark.parametrize(
    ("messages", "decibels"), [([], -11.9), ([(CC, 7, 64)], -23.8), ([(CC, 11, 90)], -17.9)]
)
def test_velocity_volume_and_expression_follow_general_midi(messages, decibels):
    loud, soft = player(), player()
    heard(loud, (ON, 69, 127)), heard(soft, (ON, 69, 64), *messages)
    assert 20 * np.log10(soft.render(4000).std() / loud.render(4000).std()) == pytest.approx(
        decibels, abs=0.2
    )


def test_attack_release_and_glide_take_their_time():
    made = player(voices=1, attack=0.5, release=0.5, glide=1)
    made.midi(ON, 64, 127)
    levels = made.render(16000).reshape(20, -1).std(1)
    assert levels[4] < 0.3 * levels[-1] < 0.31 * levels[10]
    made.midi(ON, 74, 127)
    assert fundamental(made.render(16000)[7600:8400]) == pytest.approx(69, abs=0.3)
    made.midi(CC, 123, 0)
    audio = made.render(9000)
    assert audio[4000:4400].std() > 0.01 and not audio[8000:].any()


def test_a_controller_can_be_assigned():
    by_controller, by_name = player(), player()
    by_controller.assign(74, "timbre")
    by_controller.midi(CC, 74, 127)
    by_name.set("timbre", 1)
    for each in by_controller, by_name:
        each.set("hold", 1)
    np.testing.assert_array_equal(by_controller.render(1000), by_name.render(1000))
    with pytest.raises(smf.SmfError, match=r"Did you mean 'timbre'.*attack \(0 to 30\)"):
        by_name.assign(74, "tibre")


def test_keys_only_open_an_unpitched_model():
    made = player(name="weather")
    assert not made.render(500).any()
    made.midi(ON, 20, 127)
    assert made.render(8000).std() > 0.02


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000, 192000])
def test_any_rate_keeps_the_pitch(rate):
    made = player(rate)
    made.set("pitch", 70.5), made.set("hold", 1)
    assert fundamental(np.concatenate([made.render(rate // 50) for _ in range(25)]), rate) == pytest.approx(
        70.5, abs=0.02
    )


@pytest.mark.parametrize("rate", [44100, 48000])
def test_resampling_keeps_the_spectrum_and_leaves_no_images(rate):
    sounds = []
    for each in 16000, rate:
        made = player(each, "weather")
        made.set("x", 1), made.set("y", 1), made.set("hold", 1)
        sounds.append(made.render(2 * each))
    assert band_distance(*sounds, 16000, rate) < 0.05
    hz, power = welch(sounds[1], rate, "blackmanharris", 2048)
    assert 10 * np.log10(power[hz > 8300].sum() / power.sum()) < -80


def test_steps_of_the_controls_do_not_click():
    made = player()
    made.set("timbre", 1), made.set("hold", 1)
    highs = butter(8, 5000, "highpass", fs=16000, output="sos")
    steady = np.abs(sosfilt(highs, made.render(8000))).max()
    parts = []
    for name, value in [("gain", 0), ("gain", 1), ("timbre", 0), ("hold", 0), ("hold", 1), ("timbre", 1)] * 5:
        made.set(name, value)
        parts.append(made.render(1237))
    assert np.abs(sosfilt(highs, np.concatenate(parts))[200:]).max() < 2 * steady
