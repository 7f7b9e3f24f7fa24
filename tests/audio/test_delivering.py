"""Loudness, limiting, loops and file formats, on signals whose answers are known."""

import re
import subprocess

import numpy as np
import pytest
import soundfile
from helpers import needs

import smf
from smf.audio import editing
from smf.audio.chunks import Loop, root_note, sustain_loop
from smf.audio.limiting import Limiter
from smf.audio.loudness import measure, true_peaks
from smf.audio.writing import Encoding, encode

RATE = 8000


def sine(hertz, seconds, decibels=0.0, rate=RATE, phase=0.0):
    wave = 10 ** (decibels / 20) * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate + phase)
    return wave.astype(np.float32)[:, None]


def hiss(seconds, seed=0, rate=RATE):
    return np.random.default_rng(seed).normal(0, 0.1, (round(seconds * rate), 1)).astype(np.float32)


def levels(audio, span):
    return 10 * np.log10(np.square(audio[: len(audio) // span * span]).reshape(-1, span).mean(1))


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000, 96_000])
def test_a_stereo_tone_is_as_loud_as_the_standard_says_and_the_gate_leaves_out_the_quiet(rate):
    quiet, loud = (np.tile(sine(1000, seconds, level, rate), 2) for seconds, level in ((1, -50), (4, -23)))
    assert measure([loud], rate).lufs == pytest.approx(-23, abs=0.05)
    gated = measure(np.array_split(np.concatenate([quiet, loud, 0 * loud]), 37), rate)
    assert gated.lufs == pytest.approx(-23.3, abs=0.05)  # six of the 43 blocks are half full on average
    assert measure([0 * loud], rate).lufs == measure([0 * loud], rate).peak_db == -np.inf


def test_the_true_peak_lies_between_the_samples():
    wave = sine(12_000, 0.1, -6, 48_000, np.pi / 4) * np.hanning(4800)[:, None].astype(np.float32)
    assert 20 * np.log10(wave.max()) == pytest.approx(-9, abs=0.05)
    assert measure(np.array_split(wave, 200), 48_000).peak_db == pytest.approx(-6, abs=0.05)


@needs("ffmpeg")
@pytest.mark.parametrize("rate", [16_000, 48_000])
def test_ffmpeg_measures_the_same(tmp_path, rate):
    swelling = hiss(3, rate=rate) * sine(0.4, 3, rate=rate) ** 4 + sine(45, 3, -30, rate)
    soundfile.write(tmp_path / "a.wav", swelling, rate, "FLOAT")
    meter = ["ffmpeg", "-i", tmp_path / "a.wav", "-af", "ebur128=peak=true", "-f", "null", "-"]
    said = subprocess.run(meter, capture_output=True, text=True, check=True).stderr.partition("Summary")[2]
    ours = measure([swelling], rate)
    assert ours.lufs == pytest.approx(float(re.search(r"I: +(\S+)", said)[1]), abs=0.1)
    assert ours.peak_db == pytest.approx(float(re.search(r"Peak: +(\S+)", said)[1]), abs=0.3)


def test_a_loop_is_limited_as_if_it_went_round():
    loop = hiss(0.5)
    loop[[2, 2000]] = 3
    once = np.concatenate([*Limiter(RATE, 1, 0.5)([loop], loop)])
    thrice = np.concatenate([*Limiter(RATE, 1, 0.5)([loop] * 3)])
    np.testing.assert_allclose(once, thrice[4000:8000], atol=1e-6)
    assert true_peaks(np.tile(once, (2, 1)), RATE)[50:-50].max() < 0.505


@pytest.mark.parametrize("turn", [0, 0.25, 0.5])
def test_a_join_keeps_a_tone_and_a_noise_level_whatever_their_phases(turn):
    hertz = 440 + turn / 2  # so that the tone is `turn` of a cycle out after 2 s
    loop = np.tile(editing.cut_loop(sine(hertz, 4.5, -10) + hiss(4.5) / 10, 2 * RATE, RATE), (2, 1))
    assert np.ptp(levels(loop, 200)) < 0.5
    assert np.abs(np.diff(loop, 2, axis=0)).max() < 0.17  # a cut would give up to 0.6
    noise = editing.cut_loop(hiss(4.5, round(4 * turn)), 2 * RATE, RATE)
    assert np.abs(levels(noise, 800) + 20).max() < 0.7


def test_a_join_falls_where_a_swell_comes_round():
    swell = 10 ** (sine(1 / 3.3, 12) / 2)  # 10 dB either way, and never a whole number in the loop
    loop = editing.cut_loop(hiss(12) * swell, 4 * RATE, RATE)
    steps = np.abs(np.diff(levels(np.tile(loop, (2, 1)), 1600)))
    assert steps.max() < 4.5  # the swell's own are up to 3.8 dB, and a cut's up to 12
    assert abs(levels(loop, 1600)[0] - np.median(levels(loop, 1600))) < 4


def test_a_hit_is_trimmed_to_its_sound():
    hit = sine(500, 2, phase=1) * np.exp(-np.log(1000) * np.arange(2 * RATE) / RATE)[:, None]
    trimmed = editing.trim(np.pad(hit, ((999, 0), (0, 0))), RATE)
    np.testing.assert_array_equal(trimmed[8:4008], hit[:4000])
    assert len(trimmed) / RATE == pytest.approx(1.01, abs=0.01) and trimmed[0] == trimmed[-1] == 0


@pytest.mark.parametrize(
    ("name", "bits", "subtype", "error"),
    [
        ("a.wav", None, "PCM_24", 1e-6),
        ("a.wav", 32, "FLOAT", 0),
        ("a.flac", 16, "PCM_16", 5e-5),
        ("a.aiff", 16, "PCM_16", 5e-5),
        ("a.ogg", None, "VORBIS", 0.05),
    ],
)
def test_each_format_keeps_the_sound_and_even_long_credits(tmp_path, name, bits, subtype, error):
    audio, path, credits = sine(300, 1001 / RATE, -12), tmp_path / name, "Zoë (CC BY)\n" * 1000
    tags = {"title": "Wind", "comment": "seed=3", "copyright": credits}
    encode(path, np.array_split(audio, 3), Encoding(path, RATE, 1, bits, tags, loops=True, note=69))
    with soundfile.SoundFile(path) as file:
        assert (file.subtype, file.title, file.comment) == (subtype, "Wind", "seed=3")
        assert file.copyright == credits or (len(file.copyright) > 1800 and "smf info" in file.copyright)
        np.testing.assert_allclose(file.read(always_2d=True), audio, atol=error)
    if name == "a.wav":
        assert (sustain_loop(path), root_note(path)) == (Loop(0, 1001), 69)
        assert int.from_bytes(path.read_bytes()[4:8], "little") == path.stat().st_size - 8


def test_sixteen_bits_keep_a_tone_below_their_last_and_keep_silence(tmp_path):
    faint, path = sine(300, 1, -104), tmp_path / "a.wav"
    encode(path, [faint, 0 * faint], Encoding(path, RATE, bits=16))
    tone, silence = np.split(soundfile.read(path)[0], 2)
    assert tone @ faint / np.square(faint).sum() == pytest.approx(1, abs=0.15) and not silence.any()


@pytest.mark.parametrize(
    ("name", "rate", "bits", "message"),
    [("a.ogg", RATE, 16, "no number"), ("a.ogg", 384_000, None, "at most"), ("a.flac", RATE, 32, "16 or 24")],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, name, rate, bits, message):
    with pytest.raises(smf.SmfError, match=message):
        Encoding(tmp_path / name, rate, bits=bits)
