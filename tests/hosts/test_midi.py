import mido
import pytest
import soundfile
from helpers import note_level

import smf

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


def test_a_note_out_of_range_is_refused_until_transposed(play):
    with pytest.raises(smf.SmfError, match=r"note 53 .* pitch \(64 to 76\)"):
        play([on(53), off(53, 1)])
    assert play([on(53), off(53, 1)], transpose=12) == [[65]]


def test_files_without_notes_or_not_midi_are_refused(play, tmp_path):
    with pytest.raises(smf.SmfError, match="no notes"):
        play([cc(1, 0)])
    with pytest.raises(smf.SmfError, match="type 0 or 1"):
        play([on(65)], kind=2)
    (tmp_path / "b.mid").write_bytes((tmp_path / "a.mid").read_bytes()[:-3])
    with pytest.raises(smf.SmfError, match="cut short"):
        smf.render("trumpinet", tmp_path / "b.wav", midi=tmp_path / "b.mid")
