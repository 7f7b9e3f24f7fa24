"""Hits and machines in `render`, `play` and `info`."""

import ctypes
from contextlib import nullcontext
from types import SimpleNamespace

import mido
import numpy as np
import pytest
import soundfile
from pattern_hearing import cycle_of, drums_in, strike_times
from pattern_models import kit, machine
from pythonosc.udp_client import SimpleUDPClient

import smf
from smf.hosts import devices, live
from smf.pipeline.summary import as_text

RATE = 16_000
HAT = {"x": 0, "y": 1, "life": 0}


def notes(*rows, channel=9):
    """Each is seconds since the last, and a key. None has any length."""
    return [
        mido.Message(
            "note_on", channel=channel, note=key, velocity=velocity, time=round(960 * wait) * (velocity > 0)
        )
        for wait, key in rows
        for velocity in (100, 0)
    ]


@pytest.fixture
def render(tmp_path):
    def heard(data, *tracks, curve=None, **options):
        if tracks:
            options["midi"] = tmp_path / "a.mid"
            mido.MidiFile(tracks=list(map(mido.MidiTrack, tracks))).save(options["midi"])
        if curve:
            options["curve"] = tmp_path / "a.csv"
            options["curve"].write_text(curve)
        smf.render(smf.Model(data), tmp_path / "a.wav", force=True, **options)
        return soundfile.read(tmp_path / "a.wav")[0]

    return heard


@pytest.mark.parametrize("tracks", [[], [notes((0.1, 36), (0.3, 38))]], ids=["alone", "under MIDI"])
def test_hits_repeat_evenly_at_a_rate_or_its_curve(render, tracks):
    steady = render(kit(), *tracks, at=HAT | {"rate": 4}, seconds=0.9)
    assert strike_times(steady, RATE, 1600) == pytest.approx([0, 0.25, 0.5, 0.75], abs=0.005)
    assert ("snare" in drums_in(steady, RATE)) == bool(tracks)
    stepped = render(kit(), *tracks, at=HAT, curve="time,rate\n0,2\n0.5,2\n0.5,10\n0.75,10\n", seconds=0.75)
    assert strike_times(stepped, RATE, 1600) == pytest.approx([0, 0.5, 0.6, 0.7], abs=0.02)


@pytest.mark.parametrize("tracks", [[], [[mido.Message("note_on"), mido.Message("note_off", time=1920)]]])
def test_a_machine_follows_a_speed_or_its_curve(render, tracks):
    assert cycle_of(render(machine(), *tracks, at={"x": 0, "speed": 2}, seconds=1), RATE) == pytest.approx(
        10, abs=0.1
    )
    audio = render(machine(), *tracks, at={"x": 0}, curve="time,speed\n1,0.5\n1,3\n2,3\n", seconds=2)
    assert [cycle_of(half, RATE) for half in np.split(audio, 2)] == pytest.approx([2.5, 15], abs=0.1)


def test_a_kit_plays_a_song_s_drums_lets_them_ring_and_names_the_keys_that_it_lacks(render, capsys):
    bend = [mido.Message("pitchwheel", channel=9, pitch=8191)]
    drums = notes((0, 36), (0.1, 49), (0, 51), (0.1, 49), (0.3, 46))
    audio = render(kit(), bend + drums, notes((0.2, 38), channel=0), at={"x": 1}, release=0.01)
    assert drums_in(audio, RATE) == {"kick", "open hat"} and len(audio) == pytest.approx(3.5 * RATE, abs=50)
    assert audio[2 * RATE :].any()
    said = capsys.readouterr().err
    assert "1 note(s) on channel 1, which is not for drums" in said and "bends" not in said
    assert "no sound for 3 note(s)" in said and "key(s) 49, 51. It has 36 kick, 38 snare" in said


def test_a_kit_plays_any_channel_of_a_file_with_no_drums_and_moves_keys_only_if_asked(render):
    assert drums_in(render(kit(), notes((0, 38), channel=3), seconds=0.3), RATE) == {"snare"}
    with pytest.raises(smf.SmfError, match=r"no sound for any note .* 54\..*--transpose"):
        render(kit(), notes((0, 54)))
    assert drums_in(render(kit(), notes((0, 54)), transpose=-12, seconds=0.3), RATE) == {"hat"}


def test_a_sample_rate_that_is_meant_as_a_pace_is_told_apart(render):
    with pytest.raises(smf.SmfError, match="use --at rate=3"):
        render(kit(), rate=3)


@pytest.fixture
def play(monkeypatch):
    """Gives two seconds of `smf.play` on a mock device, after an OSC message and any MIDI."""

    def heard(data, osc, midi=(), **options):
        audio, serve = np.zeros(2 * RATE, np.float32), live.OscListener.serve

        def serve_once(listener, _):
            link = listener._link
            SimpleUDPClient("127.0.0.1", listener.port).send_message(*osc)
            serve(listener, 10)
            for message in midi:
                link.send(*message)
            kinds = [ctypes.c_void_p] * 2 + [ctypes.c_ulong, ctypes.c_void_p] * 2
            callback = ctypes.CFUNCTYPE(ctypes.c_int, *kinds)(link.callback)
            callback(None, audio.ctypes.data, len(audio), None, 0, link.handle)
            raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(live.OscListener, "serve", serve_once)
            patch.setattr(
                devices, "find_output", lambda _: SimpleNamespace(name="mock", rate=RATE, channels=1)
            )
            patch.setattr(devices, "listening", lambda *_: nullcontext([]))
            patch.setattr(devices, "playing", lambda *_: nullcontext(SimpleNamespace(active=True, latency=0)))
            smf.play(smf.Model(data), osc_port=0, **options)
        return audio

    return heard


def test_play_takes_the_pace_from_at_osc_and_a_controller_and_names_the_keys(play, capsys):
    assert len(strike_times(play(kit(), ("/rate", 2.8), at=HAT), RATE, 1600)) == 6
    said = capsys.readouterr().err
    assert "Keys: 36 kick, 38 snare, 42 hat, 46 open hat" in said and "/rate (0 to 50 Hz)" in said
    struck = play(kit(), ("/note", [38, 100]), [(0x99, 36, 100)], at=HAT | {"rate": 9})
    assert drums_in(struck, RATE) == {"kick", "snare"}
    assert cycle_of(play(machine(), ("/speed", 2), at={"x": 0}), RATE) == pytest.approx(10, abs=0.1)
    turned = play(machine(), ("/x", 0), [(0xB0, 21, 127)], cc={21: "speed"})
    assert cycle_of(turned, RATE) == pytest.approx(20, abs=0.1)


def test_info_shows_the_pace_the_keys_and_the_cycle(tmp_path):
    def shown(data):
        (tmp_path / "a.smf").write_bytes(data)
        return " ".join(as_text(smf.info(tmp_path / "a.smf")).split())

    assert "pace rate (0 to 50 Hz), at first 2 keys 36 kick, 38 snare, 42 hat, 46 open hat" in shown(kit())
    assert "pace speed (0.25 to 4), at first 1 cycle 12.5 Hz at first, and 5 to 20 Hz" in shown(machine())
    assert smf.info("outdoors")["cycle"] is None and "pace" not in as_text(smf.info("outdoors"))
