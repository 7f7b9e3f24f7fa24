"""The three pedals, a key that is struck again, and which key gives up its voice."""

from functools import cache

import numpy as np
import pytest
from helpers import note_level

import smf
from smf.engine.player import Keys, Player

OFF, ON, CC = 0x80, 0x90, 0xB0
SUSTAIN, SOSTENUTO, SOFT = 64, 66, 67
PEDAL = CC, SUSTAIN, 127
load = cache(smf.load)


def player(name, voices=4, **settings):
    made = Player(load(name), 16000, Keys(voices, release=0.01))
    for setting, value in ({"timbre": 0, "life": 0} | settings).items():
        made.set(setting, value)
    return made


def after(made, *messages, seconds=0.2):
    for message in messages:
        made.midi(*message)
    return made.render(round(16000 * seconds))


def heard(made, *messages):
    audio = after(made, *messages)[800:]
    return [key for key in (60, 62, 64, 66, 68) if note_level(audio, key) > -62]


def tap(key, velocity=100, channel=0):
    return (ON + channel, key, velocity), (OFF + channel, key, 0)


def decibels(audio, seconds=0.1):
    return 20 * np.log10(audio.reshape(-1, round(16000 * seconds)).std(1))


@pytest.mark.parametrize("name", ["winds", "piano"])
def test_sostenuto_holds_only_the_keys_that_were_down_as_it_went_down(name):
    made = player(name)
    down = PEDAL, *tap(62), (ON, 60, 100), (ON + 1, 68, 100), (CC, SOSTENUTO, 70), (CC, SUSTAIN, 0)
    later = (ON, 64, 100), (CC, SOSTENUTO, 127), (OFF, 64, 0), (OFF, 60, 0), (OFF + 1, 68, 0)
    assert heard(made, *down, *later) == heard(made, *tap(60), (CC, 123, 0)) == [60]
    assert heard(made, PEDAL, (CC, SOSTENUTO, 0)) == [60]
    assert heard(made, (CC, SUSTAIN, 0)) == []


def test_a_zones_master_has_the_pedals_and_a_reset_lifts_them():
    made, plain = player("winds", mpe=1), player("winds", mpe=1)
    caught = (ON + 3, 60, 100), (CC, SOSTENUTO, 127), (CC, SOFT, 127), (OFF + 3, 60, 0)
    assert heard(made, *caught, *tap(64, channel=4)) == [60]
    loud = note_level(after(plain, (ON + 5, 66, 100)), 66)
    assert note_level(after(made, (ON + 5, 66, 100)), 66) == pytest.approx(loud - 5, abs=0.5)
    assert heard(made, (CC, 121, 0), (OFF + 5, 66, 0)) == []
    assert note_level(after(made, (ON + 5, 66, 100)), 66) == pytest.approx(loud, abs=0.5)


@pytest.mark.parametrize("name", ["winds", "piano", "weather"])
def test_the_soft_pedal_softens_strikes_and_not_what_sounds_already(name):
    def played(*messages):
        return after(Player(load(name), 16000, Keys(2)), *messages)

    np.testing.assert_array_equal(played((CC, SOFT, 127), (ON, 60, 100)), played((ON, 60, 75)))
    np.testing.assert_array_equal(
        played((CC + 1, SOFT, 127), (ON, 60, 100), (CC, SOFT, 127)), played((ON, 60, 100))
    )


@pytest.mark.parametrize("gap", [0, 0.02, 0.1])
def test_a_pedalled_bass_outlasts_faint_notes_above_it(gap):
    def bass(voices):
        made = player("piano", voices)
        after(made, PEDAL, *tap(38, 115), seconds=gap)
        for key in 72, 76, 79, 84, 88:
            after(made, *tap(key, 45), seconds=gap)
        return note_level(after(made)[800:], 50)

    assert bass(3) == pytest.approx(bass(6), abs=0.5)


@pytest.mark.parametrize("name", ["winds", "sax"])
def test_the_quietest_key_gives_up_its_voice_to_any_new_one(name):
    made = player(name, 3)
    assert heard(made, (ON, 60, 120), (ON, 62, 60), (ON + 1, 64, 120), (ON, 66, 70)) == [60, 64, 66]
    assert heard(made, (CC + 1, 7, 30), (ON, 68, 70)) == [60, 66, 68]


def test_a_note_that_has_decayed_counts_as_quiet():
    made = player("piano", 2)
    after(made, PEDAL, *tap(84, 120), seconds=1.5)
    assert heard(made, *tap(60, 70), *tap(64, 70)) == [60, 64]


@pytest.mark.parametrize(
    ("name", "key", "voices"), [("piano", 36, 2), ("piano", 72, 1), ("sax", 60, 2), ("winds", 60, 2)]
)
def test_a_soft_restrike_on_the_pedal_neither_cuts_the_note_nor_bursts_out(name, key, voices):
    def played(*velocities):
        made = player(name, voices)
        after(made, PEDAL, *tap(key, 120), seconds=0.3)
        parts = [after(made, *tap(key, each) * (each > 0), seconds=0.1) for each in velocities]
        return decibels(np.concatenate([*parts, after(made, seconds=0.4)]))

    change = played(50, 40, 30, 25, 20, 15) - played(*[0] * 6)
    settled = change if name == "piano" else change[-2:]  # one that sustains is tongued again
    assert settled.min() > -1.5 and change.max() < 3


def test_a_restrike_is_heard_over_a_note_that_has_faded_and_ends_with_the_pedal():
    made, left = player("piano", 1), player("piano", 1)
    for each in made, left:
        after(each, PEDAL, *tap(60, 120), seconds=0.6)
    assert decibels(after(made, *tap(60, 90)))[0] > decibels(after(left))[0] + 3
    assert not after(made, (CC, SUSTAIN, 0))[800:].any()
    soft = decibels(after(made, (ON, 60, 30)))
    assert soft == pytest.approx(decibels(after(player("piano"), (ON, 60, 30))), abs=3)
