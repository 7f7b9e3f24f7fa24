import os
import subprocess

import numpy as np
import pytest
import soundfile
from helpers import needs, noise, peak_pitch, save, tone

from smf import SmfError
from smf.audio.reading import read
from smf.audio.writing import resample_blocks, write_blocks


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.wav", 44100, "PCM_U8"),
        ("é [1].WAV", 96000, "DOUBLE"),
        ("a.aiff", 22050, "PCM_24"),
        ("a.flac", 48000, None),
        ("a.wav", 16000, "PCM_32"),
        ("a.wavex", 48000, "FLOAT"),
        ("a.rf64", 192000, "PCM_24"),
        ("a.ogg", 48000, "OPUS"),
        ("a.ogg", 44100, None),
        ("a.mp3", 44100, None),
    ],
)
def test_formats_and_rates_give_the_same_note(tmp_path, name, rate, subtype):
    stereo = np.stack([tone(69, rate=rate)] * 2, axis=1) + 0.2
    recording = read(save(tmp_path / name, stereo, rate, subtype=subtype))
    (audio,) = recording.excerpts
    assert not recording.remarks
    assert peak_pitch(audio) == pytest.approx(69, abs=0.01)
    assert audio.std() == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("kind", ["wav", "rf64", "w64", "aiff", "au", "flac", "ogg", "mp3"])
def test_a_truncated_file_is_read_as_far_as_it_goes_and_says_so(tmp_path, kind):
    path = save(tmp_path / f"a.{kind}", noise(seconds=8))
    os.truncate(path, path.stat().st_size // 2)
    recording = read(path)
    assert 2 < len(recording.excerpts[0]) / 16000 < 4.2 and "cut short" in recording.remarks[0]


@needs("ffmpeg")
@pytest.mark.parametrize("kind", ["flac", "wav", "mp3"])
def test_a_file_that_was_written_to_a_pipe_is_whole(tmp_path, kind):
    with (tmp_path / f"b.{kind}").open("wb") as file:
        arguments = ["ffmpeg", "-v", "error", "-i", save(tmp_path / "a.wav", tone(69, 3)), "-f", kind, "-"]
        file.write(subprocess.run(arguments, capture_output=True, check=True).stdout)
    recording = read(tmp_path / f"b.{kind}")
    assert len(recording.excerpts[0]) / 16000 == pytest.approx(3, abs=0.15) and not recording.remarks


@needs("ffmpeg")
def test_a_playlist_named_like_a_sound_is_not_followed(tmp_path):
    save(tmp_path / "b.wav", tone(69))
    (tmp_path / "a.m4a").write_text("ffconcat version 1.0\nfile b.wav\n")
    with pytest.raises(SmfError, match="not readable"):
        read(tmp_path / "a.m4a")


@pytest.mark.parametrize(
    ("audio", "rate", "message"),
    [
        (np.ones(99), 10, "10 Hz"),
        (np.ones((99, 65)), 8000, "65 channels"),
        (np.full(99, 1e30), 8000, "full scale"),
    ],
)
def test_absurd_files_are_refused(tmp_path, audio, rate, message):
    with pytest.raises(SmfError, match=message):
        read(save(tmp_path / "a.wav", audio, rate, subtype="FLOAT"))


def test_channels_that_cancel_are_not_mixed(tmp_path):
    (audio,) = read(save(tmp_path / "a.wav", np.stack([tone(69), -tone(69)], axis=1))).excerpts
    assert audio.std() == pytest.approx(0.1, rel=0.01)


def test_a_long_file_is_sampled_from_end_to_end(tmp_path):
    audio = np.tile(noise(seconds=1)[::4], 900) * np.linspace(0.1, 1, 900 * 4000)
    recording = read(save(tmp_path / "a.wav", audio, 4000))
    assert recording.remarks == ["about 300 s of its 900 s are used, from wherever it sounds"]
    assert sum(map(len, recording.excerpts)) == 300 * 16000
    assert recording.excerpts[-1].std() > 8 * recording.excerpts[0].std()


@needs("ffmpeg")
def test_m4a_is_read_through_ffmpeg(tmp_path):
    subprocess.run(
        ["ffmpeg", "-v", "error", "-i", save(tmp_path / "a.wav", tone(69)), tmp_path / "a.m4a"], check=True
    )
    assert peak_pitch(read(tmp_path / "a.m4a").excerpts[0]) == pytest.approx(69, abs=0.01)


def test_m4a_without_ffmpeg_says_so(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "a.m4a").write_bytes(b"\0\0\0\x20ftypM4A ")
    with pytest.raises(SmfError, match="need ffmpeg"):
        read(tmp_path / "a.m4a")


def test_resampling_has_no_seams_or_images():
    sine = np.sin(2 * np.pi * 6000 * np.arange(16000) / 16000).astype(np.float32)
    audio = np.concatenate(list(resample_blocks(np.array_split(sine, 7), 16000, 48000)))
    assert len(audio) == 48000
    np.testing.assert_allclose(
        audio[2000:-2000], np.sin(2 * np.pi * np.arange(48000) / 8)[2000:-2000], atol=1e-4
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def blocks():
        yield np.zeros(100)
        raise OSError

    path = save(tmp_path / "a.wav", tone(60))
    with pytest.raises(OSError):
        write_blocks(path, blocks(), 16000)
    assert soundfile.info(path).frames == 24000
    assert list(tmp_path.iterdir()) == [path]
