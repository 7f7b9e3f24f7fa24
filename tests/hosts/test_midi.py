import mido
import numpy as np
import pytest
import soundfile
from helpers import note_level

import smf
from smf.engine.controls import Control
from smf.hosts.midi import read_midi

SECOND = 960  # ticks, at the default tempo


def on(note, time=0, velocity=127, **more):
    return mido.Message("note_on", note=note, velocity=velocity, time=round(time * SECOND), **more)


def off(note, time=0):
    return mido.Message("note_off", note=note, time=round(time * SECOND))


def cc(control, value, time=0):
    return mido.Message("control_change", control=control, value=value, time=round(time * SECOND))


@pytest.fixture
def play(tmp_path):
    def keys_each_second(*tracks, kind=1, **options):
        mido.MidiFile(type=kind, tracks=[mido.MidiTrack(track) for track in tracks]).save(tmp_path / "a.mid")
        smf.render(
            "trumpinet", tmp_path / "a.wav", midi=tmp_path / "a.mid", at={"timbre": 0}, force=True, **options
        )
        audio = soundfile.read(tmp_path / "a.wav")[0]
        middles = [audio[start + 4000 : start + 12000] for start in range(0, len(audio) - 12000, 16000)]
        return [[key for key in range(64, 77) if note_level(part, key) > -38] for part in middles]

    return keys_each_second


@pytest.mark.parametrize("kind", [0, 1])
def test_overlapping_notes_are_a_chord_unless_there_is_one_voice(play, kind):
    track = [on(65), on(69, 1), off(69, 1), on(65, 1, 0)]
    assert play(track, kind=kind) == [[65], [65, 69], [65]]
    assert play(track, kind=kind, voices=1) == [[65], [69], [65]]


def test_the_pedal_holds_notes_and_the_end_of_the_file_lets_go(play, tmp_path):
    assert play([cc(64, 127), on(65), off(65, 0.1), on(69, 0.9), cc(64, 0, 1), cc(1, 0, 1)]) == [
        [65],
        [65, 69],
        [69],
    ]
    assert abs(soundfile.read(tmp_path / "a.wav")[0][-8:]).max() < 1e-4


def test_tempo_changes_come_from_another_track_and_drums_are_left_out(play):
    tempi = [
        mido.MetaMessage("set_tempo", tempo=1_000_000),
        mido.MetaMessage("set_tempo", tempo=250_000, time=SECOND),
    ]
    assert play(tempi, [on(65), off(65, 1), on(67), off(67, 2)], [on(36, channel=9)]) == [[65], [65], [67]]


def test_a_curve_overrides_the_notes(play, tmp_path):
    (tmp_path / "c.csv").write_text("time,pitch\n0,70\n")
    assert play([on(65), off(65, 1)], curve=tmp_path / "c.csv") == [[70]]


def test_a_bend_past_the_range_is_held_with_a_warning(play, capsys):
    assert play([on(75), mido.Message("pitchwheel", pitch=8191), off(75, 1)]) == [[76]]
    assert "bends past the ends of pitch (64 to 76)" in capsys.readouterr().err


def test_notes_out_of_range_are_folded_with_one_warning_that_names_a_cure(play, capsys):
    track = [on(50), off(50, 1), on(57), off(57, 1)]
    assert play(track) == [[74], [69]]
    said = capsys.readouterr().err
    assert said.count("Warning") == 1 and "2 note(s) outside" in said and "--transpose 14 fits" in said
    assert play(track, transpose=14) == [[64], [71]] and not capsys.readouterr().err
    assert play([on(1), off(1, 1), on(127), off(127, 1)], transpose=-24) == [[73], [67]]
    assert "no --transpose fits" in capsys.readouterr().err


def test_notes_with_no_octave_in_a_narrow_range_are_left_out(tmp_path, capsys):
    mido.MidiFile(tracks=[mido.MidiTrack([on(48), on(55)])]).save(tmp_path / "a.mid")
    read_midi(tmp_path / "a.mid", Control("pitch", 60, 62, 60))
    assert "but for 1 that are left out" in capsys.readouterr().err
    with pytest.raises(smf.SmfError, match=r"No note .* has an octave within"):
        read_midi(tmp_path / "a.mid", Control("pitch", 61, 63, 61))


@pytest.mark.parametrize(
    ("track", "expected"),
    [
        ([on(65), on(65, 0.5), off(65, 0.5), on(69), off(69, 1)], [[65], [69]]),
        ([on(65), on(65, 1), off(65), off(65, 1), cc(7, 127, 1)], [[65], [65], []]),
        ([on(65), on(65), off(65, 1), on(65, 1), off(65, 1)], [[65], [], [65]]),
        ([on(65), off(65, 1), off(65, 1)], [[65], []]),
    ],
    ids=["released once", "overlapping", "struck again later", "released twice"],
)
def test_a_key_lasts_until_its_last_note_ends_and_never_hangs(play, track, expected):
    assert play(track) == expected


def test_an_mpe_file_plays_channel_10(play, capsys):
    bend = mido.Message("pitchwheel", channel=9, pitch=341)
    track = [on(65, channel=1), bend, on(70, channel=9), cc(7, 127, 1)]
    assert play(track) == [[65]] and "add --mpe" in capsys.readouterr().err
    assert play(track, mpe=True) == play([cc(101, 0), cc(100, 6), cc(6, 15), *track]) == [[65, 72]]
    assert play([cc(101, 0), cc(100, 6), cc(6, 8), *track]) == [[65]]


def test_the_end_of_a_file_lifts_the_pedal(play, tmp_path):
    assert play([cc(64, 127), on(65), off(65, 1)], seconds=2) == [[65], []]


def test_a_file_without_notes_is_refused(play):
    with pytest.raises(smf.SmfError, match="no notes"):
        play([cc(1, 0)])


def test_a_loud_chord_is_turned_down_and_nothing_else_is(tmp_path, capsys):
    keys = 55, 57, 59, 60, 62, 64, 65, 67
    track = [on(60, velocity=60), off(60, 0.2), cc(7, 127, 0.1), *map(on, keys), cc(123, 0, 0.2)]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(tmp_path / "a.mid")

    def rendered(gain):
        options = {"midi": tmp_path / "a.mid", "at": {"gain": gain}, "rate": 48000, "force": True}
        smf.render("piano", tmp_path / "a.wav", **options)
        return soundfile.read(tmp_path / "a.wav")[0] / gain, capsys.readouterr().err

    (free, silence), (limited, said) = rendered(0.5), rendered(1)
    assert abs(free).max() > 1 > abs(limited).max() > 0.9 and not silence
    assert "turned down" in said and "clipped" not in said and "clipped" in rendered(2)[1]
    np.testing.assert_allclose(limited[:12_000], free[:12_000], atol=1e-6)
    loud = abs(free) > 0.05
    assert abs(np.diff(limited[loud] / free[loud])).max() < 0.02  # the gain moves, and the wave is not bent
