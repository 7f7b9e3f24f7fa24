"""Files whose headers, names or channels mislead."""

import io
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from helpers import RATE, needs, noise, peak_pitch, save, tone

from smf import SmfError
from smf.audio.chunks import root_note
from smf.audio.reading import read, scan


def encoded(audio, kind, rate=RATE, **options):
    soundfile.write(file := io.BytesIO(), audio, rate, format=kind, **options)
    return file.getvalue()


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def wave(*chunks):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def heard(tmp_path, data, name="a.wav"):
    (tmp_path / name).write_bytes(data)
    recording = read(tmp_path / name)
    (audio,) = recording.excerpts
    return audio, " ".join(recording.remarks)


@pytest.mark.parametrize("kind", ["wav", "wavex", "rf64", "aiff"])
@pytest.mark.parametrize("stated", [0, 0.5])
def test_an_unfinished_header_is_read_past(tmp_path, kind, stated):
    sound = tone(60, 3)
    start, whole = (encoded(each, kind, subtype="PCM_24") for each in (sound[: int(stated * RATE)], sound))
    audio, remarks = heard(tmp_path, start + whole[len(start) :])
    assert "unfinished" in remarks
    np.testing.assert_allclose(audio, sound, atol=1e-4)


@pytest.mark.parametrize("tail", [chunk(b"LIST", bytes(3001)), b"TAG" + bytes(125), b"ID3" + bytes(4000)])
def test_what_follows_a_finished_sound_is_not_sound(tmp_path, tail):
    audio, remarks = heard(tmp_path, encoded(tone(60, 1), "wav") + tail)
    assert (len(audio), remarks) == (RATE, "")


@pytest.mark.parametrize(("kind", "codec"), [("ogg", 0x674F), ("ogg", 0x6771), ("mp3", 0x55)])
def test_a_compressed_stream_inside_a_wav(tmp_path, kind, codec):
    form = struct.pack("<HHIIHHH", codec, 1, RATE, 8000, 1, 16, 0)
    audio, remarks = heard(tmp_path, wave(chunk(b"fmt ", form), chunk(b"data", encoded(tone(60), kind))))
    assert (len(audio), remarks) == (1.5 * RATE, "") and peak_pitch(audio) == pytest.approx(60, abs=0.01)


def test_bw64(tmp_path):
    audio, remarks = heard(tmp_path, b"BW64" + encoded(tone(60), "rf64")[4:])
    assert (len(audio), remarks) == (1.5 * RATE, "")


def test_a_codec_that_needs_ffmpeg_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    form = struct.pack("<HHIIHH", 0x2000, 2, 48_000, 8000, 1, 16)
    with pytest.raises(SmfError, match=r"codec 0x2000\) files need ffmpeg"):
        heard(tmp_path, wave(chunk(b"fmt ", form), chunk(b"data", bytes(999))))


def test_an_mp3_with_no_length_frame_is_read_to_its_end(tmp_path):
    """Its first frames are far larger than the rest, so its size suggests that it is short."""
    data = encoded(np.r_[3 * noise(seconds=0.5), tone(60, 6, slope=9)], "mp3", bitrate_mode="VARIABLE")
    audio, remarks = heard(tmp_path, data[data.index(data[:2], data.index(b"Xing") + 160) :], "a.mp3")
    assert len(audio) / RATE == pytest.approx(6.5, abs=0.15) and not remarks


@pytest.mark.parametrize("kind", ["mp3", "ogg", "flac", "wav"])
def test_files_that_were_joined_are_all_read(tmp_path, kind):
    tag = b"ID3\3\0\0\0\0\x10\0" + b"\xff\xfb\x90\0" * 512 if kind == "mp3" else b""
    second = np.stack([tone(67, 2, rate=44_100)] * 2, axis=1)
    audio, remarks = heard(tmp_path, encoded(tone(60, 1), kind) + tag + encoded(second, kind, 44_100))
    assert "joined from 2" in remarks and len(audio) / RATE == pytest.approx(3, abs=0.01)
    assert [round(peak_pitch(each), 1) for each in (audio[:RATE], audio[RATE:])] == [60, 67]


def test_a_long_mp3_has_no_clicks_between_blocks(tmp_path):
    audio, _ = heard(tmp_path, encoded(sound := tone(60, 10, slope=9), "mp3"), "a.mp3")
    assert np.abs(audio - sound)[2000:-2000].max() < 0.02


def test_root_notes(tmp_path):
    sound, aiff = encoded(tone(60), "wav"), encoded(tone(60), "aiff")
    for data, root in (
        (sound + chunk(b"smpl", struct.pack("<9I", 0, 0, 0, 56, 0, 0, 0, 0, 0)), 56),
        (sound + chunk(b"inst", bytes([57, 0, 0, 0, 127, 1, 127])), 57),
        (aiff + b"INST" + struct.pack(">I", 20) + bytes([58]) + bytes(19), 58),
        (sound, None),
    ):
        (tmp_path / "a").write_bytes(data)
        assert root_note(tmp_path / "a") == root


@pytest.mark.parametrize("place", [0, 1, 2])
def test_timecode_is_left_out(tmp_path, place):
    flips = np.c_[np.ones(3000), np.random.default_rng(0).integers(2, size=3000)].ravel()
    channels = [tone(60), 0.5 * tone(60)][: max(place, 1)]
    channels.insert(place, 0.3 * np.repeat(np.cumsum(flips) % 2 * 2 - 1, 4))
    recording = read(save(tmp_path / "a.wav", np.stack(channels, axis=1)))
    assert f"channel {place + 1} sounds like timecode" in recording.remarks[0]
    assert np.corrcoef(recording.excerpts[0], tone(60))[0, 1] > 0.999


def test_unrelated_channels_are_remarked_on_and_one_can_be_chosen(tmp_path):
    path = save(tmp_path / "a.wav", np.stack([noise(3000, 7000, 1.5), tone(48)], axis=1))
    assert "unrelated" in (remark := scan(path).remarks[0]) and "dataset.channel" in remark
    np.testing.assert_allclose(scan(path, 2).excerpts()[0], tone(48), atol=1e-3)
    with pytest.raises(SmfError, match="it has 2 channels"):
        scan(path, 3)
    square = 0.2 * np.sign(np.sin(np.arange(2 * RATE) / 9))
    for pair in (noise(seed=1), noise(seed=2)), (square, square):  # spaced microphones, and a synthesiser
        take = scan(save(path, np.stack(pair, axis=1)))
        assert take.mix.is_pair and not take.remarks


@pytest.mark.parametrize("floor", [0, 1e-4, 1e-3])
def test_the_few_sounds_of_a_long_take_are_its_excerpts(tmp_path, floor):
    rate, starts = 4000, (13, 207, 391)
    audio = floor * np.random.default_rng(0).standard_normal(400 * rate)
    for start in starts:
        audio[start * rate :][: 2 * rate] += 0.2 * noise(seconds=0.5)
    take = scan(save(tmp_path / "a.wav", audio, rate, subtype="PCM_24"))
    np.testing.assert_allclose(take.spans, [(start, start + 2) for start in starts], atol=0.11)
    assert all(each.std() > 0.015 for each in take.excerpts())


@pytest.mark.parametrize("name", [b"(c) ", b"APPL", b"ID3 ", b"\xa9nam", b"0abc"])
def test_any_chunk_may_follow_the_sound(tmp_path, name):
    body = encoded(tone(60, 1), "aiff")[8:] + name + struct.pack(">I", 3000) + b"\x7f" * 3000
    audio, remarks = heard(tmp_path, b"FORM" + struct.pack(">I", len(body)) + body, "a.aif")
    assert (len(audio), remarks) == (RATE, "")


def test_an_odd_chunk_without_its_pad_byte(tmp_path):
    audio, remarks = heard(tmp_path, wave(chunk(b"bext", bytes(603))[:-1], encoded(tone(60, 1), "wav")[12:]))
    assert remarks == ""
    np.testing.assert_allclose(audio, tone(60, 1), atol=1e-4)


@needs("ffmpeg")
@pytest.mark.parametrize(("name", "codec"), [("a.oga", "flac"), ("a.caf", "alac"), ("a.tta", "tta")])
def test_other_codecs_in_known_containers(tmp_path, name, codec):
    source = save(tmp_path / "a.wav", tone(60, 1))
    subprocess.run(["ffmpeg", "-v", "error", "-i", source, "-c:a", codec, tmp_path / name], check=True)
    np.testing.assert_allclose(read(tmp_path / name).excerpts[0][:RATE], tone(60, 1), atol=1e-3)


@pytest.mark.parametrize("alternates", [0, 1])
def test_a_short_sample_is_held_by_its_loop(tmp_path, alternates):
    cycle = 0.3 * np.cos(2 * np.pi * np.arange(1601) / 40)
    loop = struct.pack("<15I", 0, 0, 0, 67, 0, 0, 0, 1, 0, 0, alternates, 400, 1199 + alternates, 0, 0)
    audio, remarks = heard(tmp_path, wave(encoded(cycle, "wav")[12:], chunk(b"smpl", loop)))
    assert "by its loop" in remarks and len(audio) >= 2 * RATE
    np.testing.assert_allclose(audio, 0.3 * np.cos(2 * np.pi * np.arange(len(audio)) / 40), atol=1e-3)


@pytest.mark.parametrize("name", ["a.amb", "Forest_AmbiX.wav", "marked.wav", "described.wav", "quad.wav"])
def test_b_format_is_heard_all_round(tmp_path, name):
    behind = noise(seconds=1)
    data = bytearray(encoded(np.outer(behind, [1, 0.3, 0, -0.9]), "wavex"))
    if name == "marked.wav":
        data[48:60] = bytes.fromhex("2107d3118644c8c1ca000000")
    if name == "described.wav":
        data = wave(chunk(b"bext", b"zTRK1=W\r\nzTRK2=Y\r\n"), data[12:])
    audio, remarks = heard(tmp_path, bytes(data), name)
    assert "dataset.channel" in remarks or "cancel" in remarks
    if name != "quad.wav":
        assert "ambisonic" in remarks
        np.testing.assert_allclose(audio, behind, atol=1e-3)
