"""One loud moment must not hide the rest of a recording, and a real sound must not be taken for one."""

import numpy as np
import pytest
from helpers import RATE, noise, save, tone

from smf import SmfError
from smf.audio.reading import scan
from smf.sounds.survey import Label, survey


def surveyed(tmp_path, audio):
    return survey("a", save(tmp_path / "a.wav", audio, subtype="PCM_24"), Label(), True)


def ambience(seconds, dbfs):
    return noise(seconds=seconds) * 10 ** (dbfs / 20 + 1)


@pytest.mark.parametrize(("dbfs", "hertz", "start"), [(-45, 1000, 0), (-35, 440, 11), (-60, 1000, 0)])
def test_a_line_up_tone_is_left_out(tmp_path, dbfs, hertz, start):
    audio = ambience(12, dbfs)
    audio[start * RATE :][:RATE] += 0.14 * np.sin(2 * np.pi * hertz * np.arange(RATE) / RATE)
    heard = surveyed(tmp_path, audio)
    kept = np.concatenate(heard.take.excerpts())
    assert not heard.is_notes and f"{hertz} Hz test tone" in heard.remarks[0]
    assert len(kept) > 10 * RATE and np.abs(kept).max() < 6 * 10 ** (dbfs / 20)


def test_a_knock_is_left_out_of_quiet_ambience(tmp_path):
    audio = ambience(14, -50)
    audio[6 * RATE :][: RATE // 2] += 3 * noise(seconds=0.5, seed=1) * np.exp(-np.arange(RATE // 2) / 1000)
    take = surveyed(tmp_path, audio).take
    kept = np.concatenate(take.excerpts())
    assert len(kept) > 12 * RATE and np.abs(kept).max() < 0.03
    assert "loud moment from 5.8" in take.excerpt_remarks(120)[0]


def test_what_was_recorded_is_kept(tmp_path):
    note = ambience(6, -60)
    note[RATE:][: 2 * RATE] += tone(83, 2, slope=9)
    assert round(surveyed(tmp_path, note).pitch) == 83
    calls = ambience(14, -45)
    for start in 3, 9:
        calls[start * RATE :][:RATE] += noise(2000, 3000, 1)
    assert not surveyed(tmp_path, calls).take.intrusions
    drips = ambience(14, -45)
    drips[RATE // 2 :: RATE] = 0.9
    assert not surveyed(tmp_path, drips).take.intrusions


def test_a_recording_that_goes_while_it_is_read_is_named(tmp_path):
    take = scan(path := save(tmp_path / "a.wav", noise()))
    save(path, noise(seconds=1))
    with pytest.raises(SmfError, match=r"a\.wav changed.*run the command again"):
        take.excerpts()
    path.unlink()
    with pytest.raises(SmfError, match=r"a\.wav was moved or deleted.*Put it back"):
        take.excerpts()


def test_a_file_just_too_short_is_not_rounded_up_to_the_limit(tmp_path):
    assert surveyed(tmp_path, noise(seconds=0.249)).problem == "too short: 0.249 s, under 0.25 s"
