import mido
import numpy as np
import pytest
from helpers import PITCHED, UNPITCHED

from smf import SmfError
from smf.runtime.midi import read_midi

SECOND = 960  # ticks, at the default tempo


def on(note, time=0, velocity=127, **more):
    return mido.Message("note_on", note=note, velocity=velocity, time=time * SECOND, **more)


def cc(control, value, time=0):
    return mido.Message("control_change", control=control, value=value, time=time * SECOND)


@pytest.fixture
def play(tmp_path):
    def values_each_second(*tracks, controls=PITCHED, transpose=0):
        mido.MidiFile(tracks=[mido.MidiTrack(track) for track in tracks]).save(tmp_path / "a.mid")
        curves = read_midi(
            tmp_path / "a.mid", controls, {each.name: each.default for each in controls}, transpose
        )
        assert all((np.diff(curve.times) >= 0).all() for curve in curves.values())
        return {name: curve.at(np.arange(4) + 0.5).round(2).tolist() for name, curve in curves.items()}

    return values_each_second


def test_notes_velocity_bend_and_wheel(play):
    bend = mido.Message("pitchwheel", pitch=8191, time=SECOND)
    values = play([on(60), cc(1, 127, 1), on(60, 0, 0), on(64, 0, 64), bend, on(64, 1, 0)])
    assert values == {"pitch": [60, 64, 66, 66], "timbre": [0.5, 1, 1, 1], "gain": [1, 0.25, 0.25, 0]}


def test_letting_go_returns_to_the_key_still_held(play):
    assert play([on(60), on(67, 1), on(67, 1, 0), on(60, 1, 0)])["pitch"] == [60, 67, 60, 60]


def test_the_pedal_holds_a_note(play):
    assert play([on(60), cc(64, 127), on(60, 1, 0), cc(64, 0, 1)])["gain"] == [1, 1, 0, 0]


def test_tempo_comes_from_another_track_and_drums_are_left_out(play):
    slow = [mido.MetaMessage("set_tempo", tempo=1_000_000)]
    assert play(slow, [on(60), on(60, 1, 0)], [on(36, channel=9)])["gain"] == [1, 1, 0, 0]


def test_the_bend_range_is_read(play):
    messages = [
        cc(101, 0),
        cc(100, 0),
        cc(6, 12),
        on(72),
        mido.Message("pitchwheel", pitch=-8192),
        on(72, 1, 0),
    ]
    assert play(messages)["pitch"][0] == 60


def test_keys_only_gate_an_unpitched_model(play):
    assert play([on(20), cc(1, 0), on(20, 2, 0)], controls=UNPITCHED) == {
        "x": [0.5] * 4,
        "y": [0] * 4,
        "gain": [1, 1, 0, 0],
    }


def test_a_note_out_of_range_is_refused_until_transposed(play):
    with pytest.raises(SmfError, match=r"note 48 .* pitch \(60 to 72\)"):
        play([on(48)])
    assert play([on(48)], transpose=12)["pitch"][0] == 60


def test_files_without_notes_or_not_midi_are_refused(play, tmp_path):
    with pytest.raises(SmfError, match="no notes"):
        play([cc(1, 0)])
    (tmp_path / "b.mid").write_bytes((tmp_path / "a.mid").read_bytes()[:-3])
    with pytest.raises(SmfError, match="cut short"):
        read_midi(tmp_path / "b.mid", PITCHED, {"pitch": 60, "timbre": 0})
