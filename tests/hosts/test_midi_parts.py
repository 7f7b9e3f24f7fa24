"""Ports, drum parts, notes of no length, and where a MIDI file's sound ends."""

import mido
import numpy as np
import pytest
import soundfile
from helpers import note_level

import smf
from smf.engine.controls import Control
from smf.hosts.midi import read_midi

SECOND = 960  # ticks, at the default tempo


def event(text, time=0):
    return mido.Message.from_hex(text, time=round(time * SECOND))


def port(number):
    return mido.MetaMessage("midi_port", port=number)


def end(time):
    return mido.MetaMessage("end_of_track", time=time * SECOND)


def gs(text):
    return f"F0 41 10 42 12 {text} {-sum(bytes.fromhex(text)) % 128:02X} F7"


def xg(text):
    return f"F0 43 10 4C {text} F7"


GS, XG, GM2 = gs("40 00 7F 00"), xg("00 00 7E 00"), "F0 7E 7F 09 03 F7"


@pytest.fixture
def save(tmp_path):
    def saved(*tracks):
        mido.MidiFile(tracks=[mido.MidiTrack(track) for track in tracks]).save(tmp_path / "a.mid")
        return tmp_path / "a.mid"

    return saved


def notes(path):
    """Each strike's and release's time, port and status."""
    score = read_midi(path, Control("pitch", 0, 127, 60))
    return [(time, port, message[0]) for time, port, message in score if message[0] < 0xA0]


def rendered(path, name="winds", **options):
    seconds = smf.render(name, path.with_suffix(".wav"), midi=path, rate=16000, force=True, **options)
    audio = soundfile.read(path.with_suffix(".wav"))[0]
    assert len(audio) == round(seconds * 16000)
    return audio


@pytest.mark.parametrize(
    ("setup", "drums"),
    [
        ([], [10]),
        ([GS, gs("40 1A 15 02"), "BA 00 00", "CA 00", "B9 00 00"], [10, 11]),
        ([gs("40 11 14 01 01"), gs("40 10 15 00")], [1]),
        ([gs("40 1A 15 02"), gs("40 1A 02 09")], [10]),
        ([gs("40 1A 15 02"), GS], [10]),
        ([gs("50 1A 15 02")], [10]),
        ([GS, "B2 00 7F", "C2 00"], [10]),
        ([XG, GS, "B2 00 7F", "C2 00"], [3, 10]),
        ([XG, "B8 00 7F", "C8 00", "B7 00 7E", "C7 00", "B6 00 40"], [8, 9, 10]),
        ([XG, xg("08 03 07 02"), "B9 00 00", "C9 00"], [4]),
        ([XG, xg("08 09 07 00")], []),
        (["B8 00 7F", "C8 00", "B7 00 7F", "B7 00 00"], [9, 10]),
        ([GM2, "BA 00 78", "CA 00", "B9 00 79", "C9 00"], [11]),
    ],
)
def test_drums_are_left_out_on_whichever_channels_the_file_gives_them(save, capsys, setup, drums):
    strikes = [event(f"9{channel:X} 3C 64", 0.5) for channel in range(16)]
    played = [status - 0x8F for *_, status in notes(save(map(event, setup), strikes))]
    assert sorted({*range(1, 17)} - {*played}) == drums
    said = capsys.readouterr().err
    assert f"{len(drums)} note(s)" in said and f"{drums[-1]}, which" in said if drums else not said


def test_a_channel_is_drums_only_for_that_time_and_on_that_port(save):
    turns = ["90 3C 64", "B0 00 78", "80 3C 00", "90 26 64", "B0 00 79", "90 3E 64"]
    other = [port(2), event("90 3C 64", 3), event("99 26 64")]
    assert notes(save([event(turn, 1) for turn in turns], other)) == [
        (1, 0, 0x90),
        (3, 0, 0x80),
        (3, 2, 0x90),
        (6, 0, 0x90),
    ]


def test_settings_with_no_port_go_to_the_first_that_plays(save):
    track = [port(1), event("90 3C 64"), event("9A 26 64")]
    assert notes(save([event(gs("40 1A 15 02"))], track)) == [(0, 1, 0x90)]


@pytest.mark.parametrize("name", [port, lambda number: mido.MetaMessage("device_name", name=f"Out {number}")])
def test_each_port_has_its_own_channels(save, name):
    long = [name(0), event("90 3C 64"), event("80 3C 00", 0.6)]
    short = [event("E0 7F 7F"), name(1), event("90 3C 64"), event("80 3C 00", 0.3), event("B0 07 00")]
    audio = rendered(save(long, short), at={"timbre": 0})
    both, alone = audio[800:4800], audio[5600:9600]
    assert min(note_level(both, 60), note_level(both, 62), note_level(alone, 60)) > note_level(alone, 62) + 30


@pytest.mark.parametrize(
    ("written", "played"),
    [
        ("0- 0+", "0+ 0-"),
        ("0- 0+ 1- 1+ 2+ 3-", "0+ 0- 1+ 1- 2+ 3-"),
        ("0+ 1- 1- 1+", "0+ 1- 1+ 1-"),
        ("0- 0+ 1+ 2- 3- 3+", "0+ 0- 1+ 2- 3+ 3-"),
        ("0- 0+ 1- 2- 2+ 3-", "0- 0+ 1- 2- 2+ 3-"),
        ("0- 0+ 1- 1+ 2-", "0- 0+ 1- 1+ 2-"),
        ("0+ 1- 1+", "0+ 1- 1+"),
        ("0- 1+", "0- 1+"),
    ],
)
def test_a_release_just_before_its_strike_ends_it_unless_a_later_one_does(save, written, played):
    words = written.split()
    gaps = np.diff([int(word[0]) for word in words], prepend=0)
    track = [
        event("90 3C 64" if "+" in word else "80 3C 00", gap) for word, gap in zip(words, gaps, strict=True)
    ]
    assert " ".join(f"{time:g}{'-+'[status == 0x90]}" for time, _, status in notes(save(track))) == played


@pytest.mark.parametrize("late", [[end(1200)], [event("B0 7B 00", 1200)], [end(270_000)]])
def test_the_sound_ends_with_its_last_note_when_the_track_ends_long_after(save, capsys, late):
    audio = rendered(save([event("90 3C 64"), event("80 3C 00", 0.2), *late]))
    assert len(audio) / 16000 == pytest.approx(0.26, abs=0.01) and "--seconds" in capsys.readouterr().err


def test_a_note_on_a_pedal_that_is_never_lifted_dies_first(save):
    track = [event("90 6C 30"), event("B0 42 7F"), event("80 6C 00", 0.1), end(600)]
    audio = rendered(save(track), "piano")
    assert 1 < len(audio) / 16000 < 30 and abs(audio[-1600:]).max() < 10 ** (-70 / 20)


def test_rests_are_kept_between_notes_at_the_end_of_a_loop_and_when_asked_for(save, capsys, tmp_path):
    note = [event("90 3C 64"), event("80 3C 00", 0.1)]
    assert len(rendered(save([*note, event("90 3C 64", 9.9), event("B0 42 7F"), end(1)]))) == 11.06 * 16000
    assert len(rendered(save([*note, end(2)]))) == pytest.approx(2.16 * 16000)
    assert len(rendered(save([*note, end(60)]), seconds=8)) == 8 * 16000 and not capsys.readouterr().err
    (tmp_path / "c.csv").write_text("time,gain\n7,1\n")
    assert len(rendered(tmp_path / "a.mid", curve=tmp_path / "c.csv")) == 7 * 16000


def test_the_end_of_a_file_lifts_the_sostenuto_pedal(save):
    audio = rendered(save([event("90 3C 64"), event("B0 42 7F"), event("80 3C 00", 0.1)]), seconds=0.4)
    assert audio[:1600].any() and not audio[3200:].any()
