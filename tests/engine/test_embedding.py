"""What a plug-in asks of the player: a voice limit, cheap silence, rewinding, and notes that it names."""

from functools import cache

import numpy as np
import pytest
from helpers import fundamental, note_level

import smf
from smf.engine.native import core
from smf.engine.player import Keys, Player

ON, OFF, CC, BEND = 0x90, 0x80, 0xB0, 0xE0
load = cache(smf.load)


def player(name, voices=2, rate=16000, **settings):
    made = Player(load(name), rate, Keys(voices=voices), channels=1 + (name == "outdoors"))
    for setting, value in settings.items():
        made.set(setting, value)
    return made


def phrase(made):
    parts = []
    for message in (ON, 60, 90), (ON, 64, 99), (ON, 67, 70), (OFF, 67, 0), (ON, 70, 80), (CC, 123, 0):
        made.midi(*message)
        parts.append(made.render(300))
    return np.concatenate(parts)


@pytest.mark.parametrize("name", ["winds", "piano"])
@pytest.mark.parametrize("limit", [1, 2])
def test_a_limit_sounds_as_a_player_made_with_so_many_voices(name, limit):
    limited = player(name, 4)
    limited.set("voices", limit)
    np.testing.assert_array_equal(phrase(limited), phrase(player(name, limit)))


def test_lowering_the_limit_keeps_the_latest_key_and_goes_on_legato():
    made = player("sax", 3, life=0)
    for key in 60, 64, 67:
        made.midi(ON, key, 100)
    made.render(2000)
    made.set("voices", 1)
    alone = made.render(9000)[-3000:]
    assert note_level(alone, 67) > max(note_level(alone, 60), note_level(alone, 64)) + 30
    made.midi(ON, 70, 100)
    slurred = made.render(3200)
    assert fundamental(slurred) == pytest.approx(70, abs=0.05)
    assert slurred.reshape(-1, 160).std(1).min() > 0.5 * alone.std()


@pytest.mark.parametrize(("name", "rate"), [("piano", 44100), ("outdoors", 96000)])
def test_silence_of_any_blocks_leads_to_the_same_sound(name, rate):
    def played(block):
        made, parts = player(name, 1, rate, release=0.003, smoothing=0.1, limiter=1), []
        for velocity, gain in (90, 1), (0, 0.5), (0, 0.5), (70, 0.5):
            made.set("gain", gain), made.midi(ON, 60, velocity)
            parts += [made.render(block) for _ in range(1001 // block)]
        return np.concatenate(parts)

    whole = played(1001)
    assert not whole[2002:3003].any() and whole[3003:].any()
    np.testing.assert_array_equal(played(7), whole)


@pytest.mark.parametrize("name", ["winds", "piano", "outdoors"])
def test_a_rewound_player_repeats_itself_but_keeps_its_wheels(name):
    made = player(name, rate=44100)
    plain = phrase(made)

    def again(variation):
        core().smf_player_rewind(made.handle, variation)
        return phrase(made)

    made.midi(BEND, 0, 90)
    bent, varied = again(0), again(1)
    assert (bent != plain).any() and (varied != bent).any()
    np.testing.assert_array_equal(again(1), varied)
    made.midi(0xFF, 0, 0)
    np.testing.assert_array_equal(again(0), plain)


@pytest.mark.parametrize("name", ["winds", "sax"])
def test_a_named_note_has_its_own_pitch_and_timbre(name):
    own, shared = player(name, timbre=0, life=0), player(name, timbre=1, life=0)
    core().smf_player_note_on(own.handle, -7, 61.5, 1, 100)
    core().smf_player_note_on(shared.handle, 0, 61.5, np.nan, 100)
    np.testing.assert_array_equal(own.render(2000), shared.render(2000))
    core().smf_player_note_on(own.handle, 3, 72, 0, 100)
    core().smf_player_note_move(own.handle, -7, 65.25, 1, 0)
    both = own.render(6000)[2000:]
    assert fundamental(both) == pytest.approx(65.25, abs=0.02) and note_level(both, 72) > -45
    core().smf_player_note_off(own.handle, -7)
    assert fundamental(own.render(12000)[8000:]) == pytest.approx(72, abs=0.02)
