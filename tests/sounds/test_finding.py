"""Notes whose times and pitches are known, in takes as players make them."""

import tracemalloc

import numpy as np
import pytest
from helpers import RATE, save, tone

from smf.audio.reading import scan
from smf.sounds.notes import finding
from smf.sounds.notes.finding import find_notes


def struck(pitch, seconds, gain=1.0, decay_db=12):
    """A hammer's knock, and a tone that dies away and is damped."""
    time = np.arange(round(seconds * RATE)) / RATE
    knock = 0.05 * np.random.default_rng(0).standard_normal(len(time)) * np.exp(-time / 0.02)
    damper = np.minimum((seconds - time) / 0.01, 1)
    return gain * (tone(pitch, seconds, 1.5) * 10 ** (-decay_db * time / 20) + knock) * damper


def found(tmp_path, audio):
    notes, _ = find_notes(scan(save(tmp_path / "take.wav", audio, subtype="PCM_24")))
    return np.array([(note.start / RATE, note.pitch) for note in notes])


def take_of(played, gap):
    """The sound, and each note's start and pitch."""
    sounds = [np.r_[struck(*each), np.zeros(round(gap * RATE))] for each in played]
    starts = np.cumsum([0, *map(len, sounds[:-1])]) / RATE
    audio = np.concatenate(sounds)
    return audio + 1e-5 * np.random.default_rng(1).standard_normal(len(audio)), np.c_[
        starts, [each[0] for each in played]
    ]


@pytest.mark.parametrize("gap", [0, 0.3])
def test_every_note_is_found_however_long_or_soft(tmp_path, gap):
    played = [
        (60, 6),
        (62, 0.2),
        (64, 0.25),
        (76, 0.5),
        (64, 1),
        (64, 0.4),
        (64, 0.4),
        (40, 1, 0.1),
        (90, 0.5, 2),
    ]
    audio, truth = take_of(played, gap)
    np.testing.assert_allclose(found(tmp_path, audio), truth, atol=0.05)


def test_a_pianos_ends_are_heard_and_what_lies_beyond_is_not_folded_in(tmp_path):
    audio, truth = take_of([(pitch, 1) for pitch in (21, 24, 27, 101, 105, 108, 112)], 0.3)
    np.testing.assert_allclose(found(tmp_path, audio), truth, atol=0.05)


def test_slurred_notes_and_octaves_are_apart_but_tremolo_is_one_note(tmp_path):
    slurred = np.concatenate([tone(pitch, 0.5) for pitch in (60, 72, 60, 61, 49)])
    np.testing.assert_allclose(
        found(tmp_path, slurred), np.c_[np.arange(5) / 2, (60, 72, 60, 61, 49)], atol=0.08
    )
    shaking = tone(60, 3) * (1 + 0.4 * np.sin(2 * np.pi * 5 * np.arange(3 * RATE) / RATE))
    np.testing.assert_allclose(found(tmp_path, shaking), [(0, 60)], atol=0.02)


@pytest.mark.parametrize("hum", [31.35, 34.5, 46.5])
def test_hum_is_no_note(tmp_path, hum):
    audio = 0.07 * tone(hum, 10)
    audio[4 * RATE : 6 * RATE] += tone(67, 2)
    np.testing.assert_allclose(found(tmp_path, audio), [(4, 67)], atol=0.03)


def test_a_string_whose_odd_partials_die_first_keeps_its_octave(tmp_path):
    time = np.arange(4 * RATE) / RATE
    audio = tone(56, 4) * 10 ** (-3 * time) + 0.7 * tone(68, 4) * 10 ** (-0.2 * time)
    np.testing.assert_allclose(found(tmp_path, audio), [(0, 56)], atol=0.03)


def test_a_long_take_is_heard_in_windows_and_in_the_same_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "_WINDOW", 600 * finding.HOP)
    monkeypatch.setattr(finding, "_MARGIN", 150 * finding.HOP)
    peaks = []
    for count in 16, 40:
        audio, truth = take_of([(72 + step % 20, 0.6) for step in range(count)], 0.77)
        path = save(tmp_path / "take.wav", audio, subtype="PCM_24")
        tracemalloc.start()
        notes, _ = find_notes(scan(path))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        np.testing.assert_allclose([(note.start / RATE, note.pitch) for note in notes], truth, atol=0.03)
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("pitch", [53, 68, 88])
def test_a_bars_pitch_is_its_lowest_partial(tmp_path, pitch):
    time = np.arange(RATE) / RATE
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time
    audio = 0.3 * np.sin(phase) * np.exp(-2 * time) + 0.2 * np.sin(2.76 * phase) * np.exp(-5 * time)
    np.testing.assert_allclose(found(tmp_path, audio), [(0, pitch)], atol=0.05)
