"""How a plug-in plays, through the small CLAP host."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from daws import by_smf_render, midi_lines
from helpers import fundamental, needs
from plugins import colour_distance
from recordings import levels

import smf
from smf.engine.player import Keys, Player

NAMES = ["first", "second", "gain", "life", "attack", "release", "glide", "voices", "hold", "bend", "mpe"]
NAMES += ["variation", "dynamics", "vibrato", "pan"]
PHRASE = [(0, 0xB0, 64, 127), (101, 0x90, 60, 101), (2000, 0x80, 60, 0), (3333, 0x90, 67, 53)]
PHRASE += [(5000, 0xE0, 127, 127), (7000, 0xB0, 64, 0), (9000, 0x80, 67, 0)]
KEYS = midi_lines(PHRASE)


def setting(at=0, **values):
    return [f"set {at} {NAMES.index(name)} {value}" for name, value in values.items()]


def start(path, rate=48000):
    return f"load {path}", f"start {rate}"


@pytest.mark.parametrize("name", ["piano", "outdoors"])
def test_it_plays_what_render_does_as_the_rate_and_blocks_change(host, plugin, name):
    passes = [(44100, 1), (96000, 333), (48000, 4096), (48000, 0)]
    lines = [line for rate, block in passes for line in (f"start {rate}", *KEYS, f"run 12000 {block}")]
    audio, answers = host(f"load {plugin(f'{name}.clap')}", *lines)
    assert answers == [["latency", str(Player(smf.load(name), rate, Keys()).latency())] for rate, _ in passes]
    for part, (rate, _) in zip(np.split(audio, 4), passes, strict=True):
        assert part.std() > 0.003
        np.testing.assert_allclose(part, by_smf_render(name, PHRASE, 12000, rate), atol=1e-6)


@pytest.mark.parametrize("at", [0, 1, 255, 256, 1001])
def test_a_note_starts_on_its_sample(host, plugin, at):
    audio, _ = host(*start(plugin("outdoors.clap")), f"midi {at} 144 60 100", "run 1100 256")
    assert np.flatnonzero(audio[:, 0])[0] == at + 1  # its envelope sets out from zero


def test_parameters_are_in_their_units(host, plugin):
    values = setting(second=20, gain=-12, life=50, attack=30, release=40, glide=25, voices=1)
    audio, answers = host(*start(plugin("cello.clap")), *values, *KEYS, "run 12000 64", "describe")
    at = {"timbre": 0.2, "life": 0.5, "gain": 10 ** (-12 / 20)}
    options = {"at": at, "attack": 0.03, "release": 0.04, "glide": 0.025, "voices": 1}
    np.testing.assert_allclose(audio, by_smf_render("cello", PHRASE, 12000, 48000, **options), atol=1e-6)
    assert [" ".join(answer[1:]) for answer in answers[3:]] == [
        *("Pitch 60.00 semitones", "Timbre 20.00 %", "Gain -12.00 dB", "Life 50.00 %", "Attack 30.00 ms"),
        *("Release 40.00 ms", "Glide 25.00 ms", "Voices 1", "Hold Off", "Bend range 2 semitones", "MPE Off"),
        *("Variation 0", "Dynamics 100.00 %", "Vibrato 0.00 cents", "Pan 0.00 %"),
    ]


def test_a_note_takes_dynamics_vibrato_and_pan(host, plugin):
    def played(**values):
        return host(*start(plugin("cello.clap")), *setting(**values), *KEYS, "run 12000 64")[0]

    wanted = by_smf_render("cello", PHRASE, 12000, 48000, at={"dynamics": 0.4, "vibrato": 30})
    np.testing.assert_allclose(played(dynamics=40, vibrato=30), wanted, atol=1e-6)
    left, right = np.abs(played(pan=-100)).max(0)
    assert right < 1e-3 * left


@pytest.mark.parametrize(("values", "pitch"), [({}, 61), ({"bend": 12}, 66), ({"mpe": 1}, 84)])
def test_a_bend_goes_by_the_range_or_by_mpe(host, plugin, values, pitch):
    events = midi_lines([(0, 0xE1, 0, 96), (0, 0x91, 60, 100)])
    audio, _ = host(*start(plugin("piano.clap")), *setting(life=0, **values), *events, "run 16000 512")
    assert fundamental(audio[:, 0], 48000, high=90) == pytest.approx(pitch, abs=0.05)


@pytest.mark.parametrize("name", ["outdoors", "winds"])
def test_hold_sounds_with_no_key_and_outlasts_one(host, plugin, name):
    lines = ["run 4800 64", *setting(hold=1, life=0), "run 4800 64", *KEYS, "midi 9500 176 123 0"]
    audio, _ = host(*start(plugin(f"{name}.clap")), *lines, "run 19200 64", *setting(hold=0), "run 9600 64")
    heard = levels(audio[:, 0], 0.1)
    assert (heard[1:6] > -50).all() and heard[0] == heard[-1] == -200


def test_a_held_texture_swells_as_in_render_and_keys_do_not_double_it(host, plugin):
    held = *start(plugin("outdoors.clap")), *setting(hold=1, first=100, second=100)
    audio, _ = host(*held, "run 96000 64")
    expected = smf.load("outdoors").voice(rate=48000, channels=2).render(96000, x=1, y=1)
    assert colour_distance(audio, expected, 48000) < 0.5
    assert np.array_equal(host(*held, "midi 3000 144 60 70", "run 6000 64")[0], audio[:6000])


def test_automation_in_long_blocks_is_a_line_and_not_stairs(host, plugin):
    fade = [line for step in (1, 2, 3) for line in setting(4096 * step, gain=20 * np.log10(1 - step / 4))]
    faded, steady = (
        host(*start(plugin("outdoors.clap")), *setting(hold=1), *lines, "run 16384 4096")[0][4096:, 0]
        for lines in (fade, [])
    )
    np.testing.assert_allclose(faded, steady * np.linspace(1, 0.25, len(faded)), atol=1e-4)


@pytest.mark.parametrize("again", [["start 48000"], ["reset"]])
def test_a_bounce_repeats_whatever_was_left_on(host, plugin, again):
    mess = midi_lines([(0, 0xB0, 7, 20), (0, 0xB0, 1, 127), (0, 0xE0, 0, 0), (0, 0x90, 72, 90)])
    bounce = [*KEYS, "run 10000 512"]
    audio, _ = host(*start(plugin("cello.clap")), *bounce, *mess, "run 10000 512", *again, *bounce)
    assert audio[:10000].any() and np.array_equal(audio[:10000], audio[20000:])


def test_the_transport_starts_the_sound_afresh_but_cuts_no_note(host, plugin):
    texture = ["play 1", "run 5000 64", "play 0", "run 5000 64"] * 2
    audio, _ = host(*start(plugin("outdoors.clap")), *setting(hold=1), *texture)
    assert np.array_equal(audio[2000:10000], audio[12000:]) and audio[2000:].all()
    assert audio[10000] == pytest.approx(audio[9999], rel=0.02)  # no click
    key = [*start(plugin("cello.clap")), "midi 0 144 60 100", "run 2048 64"]
    assert np.array_equal(host(*key, "play 1", "run 2048 64")[0], host(*key, "run 2048 64")[0])


def test_a_variation_is_another_take(host, plugin):
    first, second = (
        host(*start(plugin("outdoors.clap")), *setting(hold=1, second=0, variation=number), "run 24000 512")[
            0
        ]
        for number in (0, 1)
    )
    assert abs(np.corrcoef(np.diff(first[:, 0]), np.diff(second[:, 0]))[0, 1]) < 0.1


@pytest.mark.parametrize("comma", [False, pytest.param(True, marks=needs("localedef"))])
def test_state_survives_a_reload(host, plugin, tmp_path, monkeypatch, comma):
    if comma:
        if not Path("/usr/share/i18n/locales/de_DE").is_file():
            pytest.skip("needs locales")
        subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "comma"], check=True)
        monkeypatch.setenv("LOCPATH", str(tmp_path))
        monkeypatch.setenv("LC_ALL", "comma")
    values = setting(first=12.5, second=80, gain=-3.25, attack=5.5, hold=1, variation=7)
    before = host(
        *start(plugin("outdoors.clap")), *values, "run 5000 64", "describe", f"save {tmp_path / 's'}"
    )
    moved = shutil.copy(plugin("outdoors.clap"), tmp_path / "moved.clap")
    after = host(*start(moved), f"restore {tmp_path / 's'}", "run 5000 64", "describe")
    assert before[0].any() and np.array_equal(before[0], after[0]) and before[1] == after[1]


def test_two_models_and_two_instances_leave_each_other_alone(host, plugin):
    players = [
        [*start(plugin("piano.clap")), "midi 0 144 60 100"],
        [*start(plugin("outdoors.clap"), 44100), *setting(hold=1)],
        [*start(plugin("piano.clap"), 96000), *setting(second=0, gain=-6), "midi 9 144 48 70"],
    ]
    first_turn = [line for lines in players for line in (*lines, "run 500 64")]
    later_turns = [line for index in range(3) for line in (f"use {index}", "run 500 64")] * 4
    together = host(*first_turn, *later_turns)[0].reshape(5, 3, 500, 2)
    for index, lines in enumerate(players):
        alone, _ = host(*lines, "run 2500 64")
        assert alone.any() and np.array_equal(np.concatenate(together[:, index]), alone)


def test_processing_allocates_nothing_whatever_arrives(host, plugin):
    """The host ends with an error if it does."""
    random, lines = np.random.default_rng(0), []
    for at in range(0, 6000, 3):
        lines += midi_lines([(at, random.integers(0x80, 0x100), *random.integers(128, size=2))])
        if not at % 30:
            value = random.choice(["nan", "inf", "-1e9", "1e-42", "0", "1", "3", "16", "60"])
            lines.append(f"set {at} {random.integers(len(NAMES))} {value}")
    audio, _ = host(*start(plugin("piano.clap")), *lines, "run 6000 0", "reset", "play 1", "run 500 1")
    assert np.isfinite(audio).all() and audio.any()


def test_no_release_is_lost_among_a_thousand_events(host, plugin):
    events = [(0, 0x90, 60, 100), *((at, 0xD0, at % 128, 0) for at in range(1000)), (1000, 0x80, 60, 0)]
    audio, _ = host(*start(plugin("outdoors.clap")), *midi_lines(events), "run 8192 4096")
    assert audio[:1000].any() and not audio[6000:].any()
