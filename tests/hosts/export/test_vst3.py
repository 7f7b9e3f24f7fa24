"""What DAWs send to a VST3 and simpler hosts do not, through the small VST3 host."""

import numpy as np
import pytest
from daws import by_smf_render, midi_lines

import smf
from smf.engine.player import Keys, Player

X, GAIN, HOLD, PARAMETERS = 0, 2, 8, 12
PER_CHANNEL, VOLUME, EXPRESSION, BEND = 130, 7, 11, 129
KEY = "midi 0 144 60 100"


def controller(channel, number):
    return (channel - 16) * PER_CHANNEL + number


def test_no_time_signature_changes_the_sound(vst3_host, host, plugin):
    meters = [(top, bottom) for top in range(34) for bottom in (0, 1, 2, 3, 4, 8, 16, 32, 64, 128)]
    lines = [
        "play 1",
        KEY,
        *(line for meter in meters for line in ("meter {} {}".format(*meter), "run 16 16")),
    ]
    expected, _ = vst3_host("piano", KEY, f"run {16 * len(meters)} 16")
    assert expected.any() and np.array_equal(vst3_host("piano", *lines)[0], expected)
    assert np.array_equal(host(f"load {plugin('piano.clap')}", "start 48000", *lines)[0], expected)


@pytest.mark.parametrize(
    "change", ["set 0 {} 1\nrun 64 64", "set 9 {} 1\nrun 64 64", "set 0 {} 1\nflush", "show {} 1"]
)
def test_every_parameter_reads_back(vst3_host, change):
    gets = [f"get {index}" for index in range(PARAMETERS)]
    _, answers = vst3_host("piano", *gets, *map(change.format, range(PARAMETERS)), *gets)
    values, defaults = np.array(answers, float).T
    np.testing.assert_allclose(values, [*defaults[:PARAMETERS], *[1] * PARAMETERS], atol=1e-5)
    assert 0 < values[0] < 1


def test_a_flush_is_heard_as_if_it_began_the_next_block(vst3_host):
    values = {X: 0.25, GAIN: 0.5, HOLD: 1}
    changes = [f"set 0 {index} {value}" for index, value in values.items()]
    shown = [f"show {index} {value}" for index, value in values.items()]
    expected, _ = vst3_host("outdoors", *changes, "run 3000 512")
    flushed, _ = vst3_host("outdoors", *shown, f"set 0 {GAIN} 1", *changes, "flush", "flush", "run 3000 512")
    assert expected.any() and np.array_equal(flushed, expected)


def test_a_flush_carries_midi_and_cuts_no_note(vst3_host):
    pedal, release = "midi 0 176 64 127", "midi 0 128 60 0"
    expected, _ = vst3_host("piano", KEY, "run 2048 512", pedal, release, "run 2048 512")
    lines = (
        KEY,
        "flush",
        "play 1",
        "run 2048 512",
        "play 0",
        pedal,
        release,
        "flush",
        "play 1",
        "run 2048 512",
    )
    assert expected.any() and np.array_equal(vst3_host("piano", *lines)[0], expected)


def test_controllers_rest_where_they_change_nothing(vst3_host):
    numbers = range(2, PER_CHANNEL)  # the mod wheel has no such place: it sets the timbre
    ids = [controller(channel, number) for channel in (0, 15) for number in numbers]
    _, answers = vst3_host("piano", *(f"get {id}" for id in ids))
    assert all(value == default for value, default in answers)
    defaults = dict(zip(ids, (float(default) for _, default in answers), strict=True))
    assert [defaults[controller(15, number)] for number in (VOLUME, EXPRESSION, BEND)] == [1, 1, 0.5]
    sweep = [*(f"set 0 {id} {default}" for id, default in defaults.items()), "flush"]
    phrase = KEY, "midi 2000 224 0 96", "run 4096 4096"
    assert np.array_equal(vst3_host("piano", *sweep, *sweep, *phrase)[0], vst3_host("piano", *phrase)[0])


def test_the_host_plays_what_render_does(vst3_host):
    events = [(0, 0xB0, 64, 127), (101, 0x90, 60, 101), (2000, 0x80, 60, 0), (3000, 0xE0, 127, 127)]
    audio, _ = vst3_host("piano", *midi_lines(events), "run 6000 4096")
    np.testing.assert_allclose(audio, by_smf_render("piano", events, 6000, 48000), atol=1e-6)


def test_the_song_sounds_the_same_after_any_pre_roll(vst3_host):
    """Ardour rolls from a whole number of blocks before the song, and splits one where the latency begins."""
    latency = Player(smf.load("piano"), 48000, Keys()).latency()
    song = "midi 100 144 60 100", "run 3000 512"
    expected, _ = vst3_host("piano", *song)
    for early in 768, 1024:
        audio, _ = vst3_host("piano", f"locate {-early}", "play 1", f"run {early - latency} 1024", *song)
        assert expected.any() and np.array_equal(audio[-3000:], expected)
