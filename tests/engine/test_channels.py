"""Channel modes, registered parameters and MPE, on a model with whole notes and on one without."""

from functools import cache

import numpy as np
import pytest
from helpers import note_level

import smf
from smf.engine.player import Keys, Player

OFF, ON, KEY_PRESSURE, CC, PRESSURE, BEND = 0x80, 0x90, 0xA0, 0xB0, 0xD0, 0xE0
load = cache(smf.load)


def registered(channel, number, *entries):
    pairs = (101, 0), (100, number), *zip(entries[::2], entries[1::2], strict=True)
    return [(CC + channel, *pair) for pair in pairs]


def bend(channel, share):
    value = 8192 + round(share * (8191 if share > 0 else 8192))
    return BEND + channel, value & 127, value >> 7


LOWER, UPPER = registered(0, 6, 6, 15), registered(15, 6, 6, 15)


class Instrument:
    def __init__(self, name, voices=3, **settings):
        self.player = Player(load(name), 16000, Keys(voices, release=0.01))
        for setting, value in ({"timbre": 0, "life": 0} | settings).items():
            self.player.set(setting, value)

    def sound(self, *messages, samples=3600):
        for message in messages:
            self.player.midi(*message)
        return self.player.render(samples)

    def pitches(self, *messages):
        """Of the fundamentals from 58 to 70, to a fiftieth of a semitone."""
        audio = self.sound(*messages)[400:]
        spectrum = np.abs(np.fft.rfft(audio * np.blackman(len(audio)), 1 << 16))
        peaks = 1 + np.flatnonzero((np.diff(np.sign(np.diff(spectrum))) < 0) & (spectrum[1:-1] > 1))
        pitches = 69 + 12 * np.log2(peaks * 16000 / (1 << 16) / 440)
        return pytest.approx(pitches[(pitches > 57.5) & (pitches < 70)].tolist(), abs=0.02)


@pytest.fixture(params=["winds", "sax"])
def name(request):
    return request.param


@pytest.mark.parametrize("controller", [123, 124, 125, 126, 127])
def test_a_mode_message_lifts_the_keys_of_its_channel_but_not_the_pedal(controller):
    made = Instrument("winds")
    assert made.pitches((CC, 64, 127), (ON, 60, 99), (ON + 1, 67, 99), (CC, controller, 0)) == [60, 67]
    assert made.pitches((CC, 64, 0), (CC + 1, 122, 0)) == [67]


def test_all_sound_off_cuts_the_pedal_and_the_release(name):
    made = Instrument(name, release=5)
    made.sound((ON, 64, 99), (OFF, 64, 0), (CC, 64, 127), (ON, 60, 99), samples=1600)
    assert not made.sound((CC, 120, 0), samples=800)[120:].any()
    assert made.pitches((ON, 62, 99), (OFF, 62, 0)) == [62]


def test_reset_controllers_keeps_the_volume_and_the_bend_range():
    kept = (CC, 7, 90), *registered(0, 0, 6, 5)
    reset = (CC, 1, 99), (CC, 11, 0), (CC, 64, 127), bend(0, 1), (CC, 121, 0), (CC, 6, 1)
    played = (ON, 60, 99), (ON, 66, 99), (OFF, 66, 0)
    made = Instrument("winds")
    np.testing.assert_array_equal(
        made.sound(*kept, *reset, *played), Instrument("winds").sound(*kept, *played)
    )
    assert made.pitches(bend(0, 1)) == [65]


def test_mono_mode_is_legato_on_its_own_channel(name):
    made = Instrument(name)
    made.sound((CC, 126, 1), (ON, 60, 99), (ON + 1, 69, 99), samples=800)
    assert made.pitches((ON, 64, 99)) == [64, 69]
    assert made.pitches((OFF, 64, 0)) == [60, 69]
    assert made.pitches((CC, 127, 0), (ON, 60, 99), (ON, 64, 99)) == [60, 64, 69]


@pytest.mark.parametrize(
    ("messages", "pitch"),
    [
        (registered(0, 0, 6, 0, 38, 50), 60.5),
        (registered(0, 0, 6, 1, 38, 50, 6, 3), 63),
        (registered(0, 0, 6, 1, 38, 99, *[96, 0] * 11, 97, 0), 62.09),
        (registered(0, 0, 99, 0, 98, 0, 6, 7), 62),
        (registered(0, 0, 101, 127, 100, 127, 6, 7), 62),
        (registered(0, 1, 6, 80, 38, 0), 62.25),
        (registered(0, 2, 6, 61), 59),
        (registered(1, 0, 6, 7), 62),
    ],
)
def test_registered_parameters_set_the_bend_range_and_tuning(messages, pitch):
    assert Instrument("winds", 1).pitches(*messages, bend(0, 1), (ON, 60, 99)) == [pitch]


@pytest.mark.parametrize(("zone", "master"), [(LOWER, 0), (UPPER, 15)])
def test_one_key_on_two_members_bends_apart_and_follows_the_master(name, zone, master):
    made = Instrument(name)
    assert made.pitches(*zone, (ON + 1, 60, 99), bend(2, 5 / 48), (ON + 2, 60, 99)) == [60, 65]
    assert made.pitches(bend(master, 0.5)) == [61, 66]
    assert made.pitches(*registered(7, 0, 6, 24)) == [61, 63.5]
    assert made.pitches((CC + master, 64, 127), (OFF + 2, 60, 0), bend(2, 0), bend(master, 1)) == [62, 64.5]
    assert made.pitches((CC + master, 64, 0)) == [62]
    assert made.pitches((CC + master, 123, 0)) == []


def test_zones_give_way_to_each_other_and_end():
    made, notes = Instrument("winds"), [bend(3, 1 / 48), (ON + 3, 60, 99), bend(12, 0.05), (ON + 12, 64, 99)]
    assert made.pitches(*LOWER, *registered(15, 6, 6, 2), *notes, bend(15, 1)) == [61, 66.4]
    assert made.pitches(*registered(15, 6, 6, 3), bend(12, 0), (ON + 12, 64, 99)) == [61, 66]
    assert made.pitches(*registered(0, 6, 6, 0), bend(3, 1), (ON + 3, 60, 99)) == [62, 66]


@pytest.mark.parametrize("velocity", [50, 127])
def test_pressure_swells_one_note_and_only_in_a_zone(name, velocity):
    def levels(*messages, mpe=1):
        chord = (ON + 1, 60, velocity), (ON + 2, 66, velocity), (ON, 69, velocity)
        audio = Instrument(name, mpe=mpe).sound(*chord, *messages)[2000:]
        return np.array([note_level(audio, key) for key in (60, 66, 69)])

    plain, pressed = levels(), [(PRESSURE + 1, 127, 0), (KEY_PRESSURE, 69, 127)]
    assert ((swell := levels(*pressed) - plain)[::2] > 5.5).all() and abs(swell[1]) < 0.2
    np.testing.assert_array_equal(levels(*pressed, (CC + 1, 74, 127), mpe=0), plain)


def test_controller_74_moves_one_notes_timbre_from_the_players_to_either_end(name):
    def note(timbre, *messages):
        return Instrument(name, 1, timbre=timbre, mpe=1).sound(*messages, (ON + 1, 60, 99), samples=800)

    for value, timbre in (0, 0), (32, 0.125), (64, 0.25), (127, 1):
        np.testing.assert_array_equal(note(0.25, (CC + 1, 74, value), (CC + 2, 74, 0)), note(timbre))


@pytest.mark.parametrize("model", ["winds", "weather"])
@pytest.mark.parametrize(("release", "channel"), [([(OFF + 1, 67, 0)], 1), ([], 1), ([(OFF + 1, 67, 0)], 2)])
def test_a_repeated_key_leaves_a_gap_without_a_click(model, release, channel):
    made = Player(load(model), 16000, Keys(2))
    made.set("mpe", channel > 1), made.midi(ON + 1, 67, 100)
    held = made.render(4000)
    for message in *release, (ON + channel, 67, 100), (CC, 7, 127):
        made.midi(*message)
    again = made.render(1600)
    levels = again.reshape(-1, 160).std(1) / held[800:].std()
    assert levels[1] < 0.2 and levels[5:].mean() > 0.7
    assert abs(np.diff(np.r_[held[-1], again[:400]])).max() <= abs(np.diff(held)).max()


def test_the_limiter_turns_a_loud_sound_down_in_place_of_flattening_it():
    free, limited = (Instrument("winds", 1, gain=20, limiter=on).sound((ON, 60, 127))[1600:] for on in (0, 1))
    assert abs(free).max() > 2.5 and abs(limited).max() < 0.96 and np.corrcoef(free, limited)[0, 1] > 0.999
