"""What `render` makes for a game: loops, variations and steps, at a set loudness."""

import re
import subprocess

import mido
import numpy as np
import pytest
import soundfile
from helpers import command, needs
from scipy.signal import find_peaks

import smf
from smf.audio.chunks import Loop, sustain_loop
from smf.hosts.variations import list_variations, steps


def read(file):
    return soundfile.read(file.path, always_2d=True)[0]


@needs("ffmpeg")
def test_two_stereo_loops_have_the_loudness_that_ffmpeg_finds(tmp_path):
    options = "--at", "x=0", "--at", "y=0", "--loop", "--lufs", "-18", "--seconds", "1", "--count", "2"
    done = command("render", "outdoors", *options, "-o", "fire.wav", cwd=tmp_path)
    assert re.search(r"Wrote fire_02.wav \(1.0 s\): -18.0 LUFS, true peak -1.\d dB", done.stderr), done.stderr
    paths = sorted(tmp_path.iterdir())
    for seed, path in enumerate(paths):
        meter = ["ffmpeg", "-i", path, "-af", "ebur128=peak=true", "-f", "null", "-"]
        tags, _, said = subprocess.run(meter, capture_output=True, text=True).stderr.partition("Summary")
        assert float(re.search(r"I: +(\S+)", said)[1]) == pytest.approx(-18, abs=0.15)
        assert float(re.search(r"Peak: +(\S+)", said)[1]) <= -0.9
        assert all(text in tags for text in ("48000 Hz, stereo", f"seed={seed} x=0 y=0", "Corsica_S"))
        assert sustain_loop(path) == Loop(0, 48_000)
    first, second = (soundfile.read(path)[0].ravel() for path in paths)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.2


def test_an_ogg_file_is_measured_as_it_decodes_and_what_is_asked_for_holds(tmp_path):
    made = smf.render(
        "outdoors", tmp_path / "a.ogg", lufs=-14, seconds=1, rate=22_050, channels=1, at={"x": 0}
    )
    (file,), info = made.files, soundfile.info(tmp_path / "a.ogg")
    assert (made, info.samplerate, info.channels) == (1, 22_050, 1)
    assert (
        file.lufs == pytest.approx(-14, abs=0.1)
        and 20 * np.log10(abs(read(file)).max()) <= file.peak_db <= -1
    )


def test_a_loudness_that_cannot_be_reached_is_said(tmp_path, capsys):
    (file,) = smf.render("kit", tmp_path / "a.wav", at={"key": 42}, lufs=-5).files
    assert "cannot reach -5 LUFS" in capsys.readouterr().err and file.lufs < -5.1 and file.peak_db <= -1


def test_a_machines_loops_hold_whole_cycles_and_do_not_falter(tmp_path):
    model = smf.load("engine")
    made = smf.render(
        model, tmp_path / "a.wav", at={"rpm": [1800, 3100]}, loop=True, seconds=0.7, rate=16_000
    )
    assert [file.path.name for file in made.files] == ["a_rpm1800.wav", "a_rpm3100.wav"]
    for file, rpm in zip(made.files, (1800, 3100), strict=True):
        cycles, audio = file.seconds * model.cycle(rpm=rpm), read(file).mean(1)
        assert cycles == pytest.approx(round(cycles), abs=0.01)
        spectrum = np.abs(np.fft.rfft(audio))  # in which a faltering cycle would smear each order
        assert spectrum.argmax() % round(cycles) == 0
        level = 10 * np.log10(np.convolve(np.tile(audio**2, 2), np.hanning(2400), "valid"))
        assert np.ptp(level) < 4


def test_a_loop_of_steps_keeps_time_across_its_join(tmp_path):
    at = {"x": 0, "y": 0, "rate": 2.1}
    (file,) = smf.render("footsteps", tmp_path / "a.wav", at=at, loop=True, seconds=1.5).files
    assert file.seconds == pytest.approx(3 / 2.1, abs=1e-4)
    power = np.convolve(np.tile(read(file)[:, 0] ** 2, 3).reshape(-1, 1)[::8, 0], np.hanning(300), "same")
    peaks = find_peaks(power, power.max() / 20, distance=1800)[0]
    assert len(peaks) == 9 and np.diff(peaks) * 8 / 48_000 == pytest.approx(1 / 2.1, abs=0.05)


@pytest.mark.parametrize("name", ["sax", "winds"])
def test_a_notes_loop_is_steady_from_its_first_sample(tmp_path, name):
    at = {"pitch": 69.3, "life": 0}
    audio = read(*smf.render(name, tmp_path / "a.wav", at=at, loop=True, seconds=0.5, rate=16_000).files)[
        :, 0
    ]
    twice = np.tile(audio, 2)
    assert np.ptp(10 * np.log10(np.convolve(twice**2, np.hanning(400), "valid"))) < 1
    assert np.abs(np.diff(twice)).max() == np.abs(np.diff(audio)).max()


def test_a_count_of_hits_gives_one_in_each_trimmed_and_by_its_own_seed(tmp_path):
    files = smf.render("footsteps", tmp_path / "a.wav", count=3, seed=5).files
    hits = [read(file) for file in files]
    assert [file.path.name for file in files] == ["a_01.wav", "a_02.wav", "a_03.wav"]
    assert len({hit.tobytes() for hit in hits}) == 3
    for hit in hits:
        assert len(hit) < 48_000 and abs(hit[:480]).max() > 0.003 * abs(hit).max() and not hit[-1].any()
        assert 0 < abs(hit[-1500:]).max() < 0.02 * abs(hit).max()
    np.testing.assert_array_equal(
        read(*smf.render("footsteps", tmp_path / "b.wav", count=1, seed=7).files), hits[2]
    )
    soft, loud = smf.render("kit", tmp_path / "c.wav", at={"key": 38, "velocity": [30, 120]}).files
    assert soft.path.name == "c_velocity030.wav" and loud.lufs > soft.lufs + 6


def test_a_midi_file_loops_with_its_ringing_and_takes_assigned_controllers(tmp_path):
    track = [
        mido.Message("control_change", control=20, value=64),
        mido.Message("note_on", note=51, velocity=100, time=360),
        mido.MetaMessage("end_of_track", time=120),
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(track)]).save(tmp_path / "a.mid")
    plain, turned = (
        read(
            *smf.render(
                "kit", tmp_path / "a.wav", midi=tmp_path / "a.mid", loop=True, cc=cc, force=True
            ).files
        )
        for cc in ({}, {20: "gain"})
    )
    assert len(plain) == 24_000 and plain[:2400].std() > 0.1 * plain[-2400:].std()
    np.testing.assert_allclose(turned, plain * (64 / 127) ** 2, atol=1e-5)


def test_steps_are_named_so_that_they_sort(tmp_path):
    assert steps(0, 0.3, 0.1) == [0, 0.1, 0.2, 0.3] and steps(5, 0, 2) == [5, 3, 1]
    found = list_variations(tmp_path / "a.ogg", {"rpm": [500, 1000], "tilt": [-0.25], "x": 1}, 100, 7)
    assert [found[index].path.name for index in (0, -1)] == [
        "a_rpm0500_tiltm0p25_001.ogg",
        "a_rpm1000_tiltm0p25_100.ogg",
    ]
    assert (found[-1].values, found[-1].seed) == ({"rpm": 1000, "tilt": -0.25, "x": 1}, 106)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "1 or more"),
        ({"count": 501, "at": {"x": [0, 1]}}, "1002 files"),
        ({"count": 3}, "a_03.wav already exists"),
        ({"at": {"x": [0, 1, 2]}}, "x=2 is out of range"),
        ({"at": {"x": [0, 0]}}, "too alike"),
        ({"at": {"x": []}}, "list"),
        ({"at": {"velocity": 9}, "loop": True}, "One hit takes velocity"),
        ({"at": {"rate": 0}, "loop": True}, "rate above 0"),
        ({"at": {"gain": 0}, "lufs": -23, "seconds": 0.1}, "silent"),
        ({"lufs": 23}, "such as -23"),
        ({"loop": True, "seconds": 1e4}, "A loop should last"),
        ({"loop": True, "curve": "a.csv"}, "cannot follow a curve"),
        ({"cc": {1: "x"}}, "--midi"),
        ({"bits": 8}, "16 or 24"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, message):
    (tmp_path / "a_03.wav").write_text("mine")
    with pytest.raises(smf.SmfError, match=message):
        smf.render("footsteps", tmp_path / "a.wav", **options)
    assert [path.name for path in tmp_path.iterdir()] == ["a_03.wav"]


def test_the_command_steps_a_control_and_keeps_a_channel_count_that_is_given(tmp_path):
    options = "--seconds", "0.1", "--channels", "1", "--bits", "16"
    assert not command("render", "outdoors", "--at", "x=0:1:0,5", *options, cwd=tmp_path).returncode
    found = {path.name: soundfile.info(path) for path in tmp_path.iterdir()}
    assert sorted(found) == ["outdoors_x0p0.wav", "outdoors_x0p5.wav", "outdoors_x1p0.wav"]
    assert {(info.samplerate, info.channels, info.subtype) for info in found.values()} == {
        (48_000, 1, "PCM_16")
    }
    assert "FIRST:LAST:STEP" in command("render", "outdoors", "--at", "x=0:1", cwd=tmp_path).stderr
