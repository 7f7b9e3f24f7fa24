"""What a game asks of the player: names, posts from other threads, and sounds that are distant or muted."""

import re
from functools import cache

import numpy as np
import pytest
from helpers import band_distance
from scipy.signal import correlate

import smf
from smf.engine.native import ENGINE_SOURCES, core
from smf.engine.player import Keys, Player

RATE, ON, OFF = 48_000, 0x90, 0x80
load = cache(smf.load)


def number(model, name):
    return core().smf_model_find_parameter(model._handle, name.encode())


def post(made, **settings):
    for name, value in settings.items():
        assert number(made.model, name) >= 0
        core().smf_player_post(made.handle, number(made.model, name), value)
    return made


def player(name, rate=RATE, seed=0, channels=1, **settings):
    return post(Player(load(name), rate, Keys(voices=1), seed, channels=channels), **settings)


def decibels(audio):
    return 20 * np.log10(audio.std())


def test_every_parameter_of_the_header_has_its_name():
    header = (ENGINE_SOURCES / "smf.h").read_text(encoding="utf-8")
    names = re.findall(r"^    SMF_(\w+)", header.partition("SMF_GAIN = ")[2], re.MULTILINE)
    hits, cycle, _ = models = load("footsteps"), load("engine"), load("sax")
    found = {name: max(number(model, name.lower()) for model in models) for name in ["GAIN", *names]}
    assert found == {name: -1 if name == "PARAMETERS" else place for place, name in enumerate(found, 8)}
    assert [number(cycle, name) for name in ("rpm", "rate", "x", "")] == [0, -1, -1, -1]
    assert [number(hits, name) for name in ("y", "speed", "vibrato")] == [1, -1, -1]


def test_what_is_posted_sounds_as_if_it_were_set():
    posted, plain = player("footsteps", x=0.1, y=np.nan, gain=0.5), player("footsteps")
    post(posted, x=0)  # the latest counts
    for wrong in -1, 16, 1000:
        core().smf_player_post(posted.handle, wrong, 1)
    plain.set("x", 0), plain.set("gain", 0.5)
    for message in (ON, 0, 90), (0xB0, 7, 100):
        assert core().smf_player_post_midi(posted.handle, *message)
        plain.midi(*message)
    expected = plain.render(4000)
    assert expected.any()
    np.testing.assert_array_equal(posted.render(4000), expected)


def test_a_distant_texture_keeps_its_colour_and_crackles_and_does_not_loop():
    def played(samples, **settings):
        return player("outdoors", channels=2, hold=1, life=0, x=0, y=0, **settings).render(samples)

    near = played(4 * RATE)
    np.testing.assert_array_equal(played(999, distant=1), near[:999])  # until it has been prepared
    assert core().smf_model_prepare_distant(load("outdoors")._handle)
    far = played(4 * RATE, distant=1)
    assert (far != near).mean() > 0.99 and abs(decibels(far) - decibels(near)) < 1
    assert band_distance(far[:, 0], near[:, 0], RATE, RATE) < 1.5
    edges = [np.diff(audio[:, 0], 2) for audio in (far, near)]
    crests = [np.quantile(np.abs(edge), 0.9995) / np.median(np.abs(edge)) for edge in edges]
    assert crests[1] > 10 and crests[0] == pytest.approx(crests[1], rel=0.35)  # noise gives 5
    signs = np.sign(edges[0])
    echoes = correlate(signs, signs)[len(signs) + 2000 :]
    assert np.abs(echoes).max() < 0.05 * len(signs)


@pytest.mark.parametrize("name", ["outdoors", "footsteps", "piano", "weather"])
def test_going_distant_or_muted_does_not_depend_on_the_blocks(name):
    def played(block):
        made, parts = player(name, 44_100, smoothing=0.004), []
        core().smf_model_prepare_distant(made.model._handle)
        made.midi(ON, 60, 90)
        for settings in {}, {"distant": 1}, {"gain": 0}, {"life": 2}, {"gain": 1}, {"distant": 0}:
            post(made, **settings)
            parts += [made.render(block) for _ in range(1001 // block)]
        return np.concatenate(parts)

    whole = played(1001)
    assert whole[1001:2002].any() and not whole[3003:4004].any() and whole[4004:].any()
    np.testing.assert_array_equal(played(7), whole)


@pytest.mark.parametrize(("name", "key"), [("piano", 84), ("kit", 51)])
def test_a_muted_note_or_hit_goes_on_ageing(name, key):
    def comes_back(gain):
        made = player(name)
        made.midi(ON, key, 110)
        made.render(2400)
        post(made, gain=gain).render(RATE // 2)
        return post(made, gain=1).render(4800)

    muted, heard = comes_back(0), comes_back(1)
    assert decibels(muted[960:]) == pytest.approx(decibels(heard[960:]), abs=1.5)
    assert np.abs(muted).max() < 1.5 * np.abs(heard).max()


@pytest.mark.parametrize("name", ["piano", "kit", "outdoors", "winds"])
def test_a_muted_sound_still_ends(name):
    made = player(name)
    made.set("gain", 0)
    made.midi(ON, 60 if name != "kit" else 38, 110)
    assert not made.render(999).any() and not made.has_ended()
    made.midi(OFF, 60, 0)
    made.render(round((made.release_seconds() + made.model.release + 1) * RATE))
    assert made.has_ended()
