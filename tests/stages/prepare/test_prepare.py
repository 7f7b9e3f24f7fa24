import csv
import os
import pickle
import shutil

import numpy as np
import pytest
from helpers import PLAIN, noise, peak_pitch, save, tone

import smf
from smf.run.folder import Run
from smf.sounds.textures.flattening import CARRIER_RMS
from smf.stages.prepare.dataset import Dataset
from smf.support.tables import read_table


def prepared(source, folder, **options):
    smf.prepare(source, folder, **options)
    run = Run(folder)
    with run.manifest.open(encoding="utf-8") as file:
        return Dataset(run), {row["file"]: row for row in csv.DictReader(file)}


def test_missing_pitches_are_filled_and_every_clip_is_in_tune(notes, tmp_path, capsys):
    dataset, manifest = prepared(notes, tmp_path, settings=PLAIN)
    assert dataset.kind.pitches == range(64, 75)
    assert {clip.pitch for clip in dataset.clips} == set(dataset.kind.pitches)
    for clip, audio in list(zip(dataset.clips, dataset.audio, strict=True))[::5]:
        assert peak_pitch(audio) == pytest.approx(clip.pitch, abs=0.02)
        assert audio.shape == (16384,) and audio.std() == pytest.approx(0.1, rel=0.01)
    assert float(manifest["dark/64.wav"]["pitch"]) == pytest.approx(64.1, abs=0.02)
    assert "No recording of pitch 65, 67" in capsys.readouterr().err


def test_silence_and_attacks_are_left_out_and_short_notes_are_looped(tmp_path):
    silence = np.zeros(16000)
    save(tmp_path / "in" / "a.wav", np.r_[silence, 3 * noise(seconds=0.08), tone(69, 0.7), silence])
    dataset, _ = prepared(tmp_path / "in", tmp_path / "run", pitch="68:70", settings=PLAIN)
    levels = dataset.audio.reshape(len(dataset.audio), 16, -1).std(2)
    assert levels.max() / levels.min() < 1.15


def test_a_scale_in_one_file_gives_each_of_its_notes(tmp_path):
    scale = save(tmp_path / "scale.wav", np.concatenate([tone(pitch, 0.6) for pitch in (60, 62, 64, 65, 67)]))
    dataset, _ = prepared(scale, tmp_path / "run")
    assert {clip.pitch for clip in dataset.clips if not clip.transposed} == {60, 62, 64, 65, 67}


def test_the_range_leaves_out_a_stray_note(notes, tmp_path):
    source = shutil.copytree(notes, tmp_path / "in")
    save(source / "stray.wav", tone(35))
    dataset, manifest = prepared(source, tmp_path / "run")
    assert dataset.kind.pitches == range(64, 75)
    assert manifest["stray.wav"]["reason"].startswith("at MIDI 35, too far from most of the notes, 64 to 74")


def test_numbers_in_names_do_not_make_textures_pitched(tmp_path):
    for number in 60, 64, 67:
        save(tmp_path / "in" / f"rain-{number}.wav", noise(seed=number))
    assert not prepared(tmp_path / "in", tmp_path / "run")[0].kind.pitches


def test_notes_and_textures_feed_one_unpitched_run(notes, textures, tmp_path):
    dataset, manifest = prepared([notes, textures], tmp_path, pitch="off")
    assert not dataset.kind.pitches
    assert [row["status"] for row in manifest.values()] == ["used"] * 16
    assert f"{textures.name}/50.flac" in manifest


def test_every_bad_file_is_in_the_manifest_with_its_reason(tmp_path):
    source = tmp_path / "in"
    save(source / "good.wav", 1e-3 * noise())
    save(source / "silent.wav", np.zeros(16000))
    save(source / "short.wav", noise(seconds=0.1))
    save(source / "nan.wav", np.full(16000, np.nan), subtype="FLOAT")
    for name, data in ("empty.wav", b""), ("text.wav", b"hello"), ("._good.wav", b"x"), ("notes.txt", b"x"):
        (source / name).write_bytes(data)
    (source / "loop").symlink_to(source)
    _, manifest = prepared(source, source / "run")
    reasons = {
        "silent.wav": "silent",
        "short.wav": "too short",
        "nan.wav": "NaN",
        "empty.wav": "empty",
        "text.wav": "not readable",
        "notes.txt": "not a sound",
    }
    assert manifest.pop("good.wav")["status"] == "used"
    assert manifest.keys() == reasons.keys()
    for name, reason in reasons.items():
        assert manifest[name]["status"] == "skipped" and reason in manifest[name]["reason"]


def test_unusable_requests_name_the_cause(notes, textures, tmp_path):
    save(tmp_path / "quiet" / "a.wav", np.zeros(16000))
    (tmp_path / "empty").mkdir()
    cases = [
        (tmp_path / "nowhere", None, "does not exist"),
        (tmp_path / "empty", None, "no recordings"),
        (tmp_path / "quiet", None, "a.wav: silent"),
        (textures, "60:72", "--pitch off"),
        (notes, "30:40", "within an octave of pitch 30"),
        (notes, "76:64", "the lower first"),
    ]
    for index, (source, pitch, message) in enumerate(cases):
        with pytest.raises(smf.SmfError, match=message):
            smf.prepare(source, tmp_path / f"run{index}", pitch=pitch)


def test_a_dataset_is_sent_to_a_worker_without_its_sound(pitched_run):
    dataset = Dataset(pitched_run)
    sent = pickle.dumps(dataset)
    assert len(sent) < 10_000
    assert isinstance(pickle.loads(sent).audio, np.memmap)


def test_doubtful_files_are_used_with_a_word_in_the_manifest_and_the_summary(tmp_path, capsys):
    source = tmp_path / "in"
    save(source / "quiet.wav", 1e-4 * noise(), subtype="PCM_24")
    save(source / "brief.wav", noise(seconds=0.5))
    save(source / "opposed.wav", np.stack([noise(), -noise()], axis=1))
    os.truncate(save(source / "cut.wav", noise(seconds=4)), 64_000)
    dataset, manifest = prepared(source, tmp_path / "run")
    said = capsys.readouterr().err
    for name, remark in (
        ("quiet", "very quiet"),
        ("brief", "short"),
        ("opposed", "its channels"),
        ("cut", "cut short"),
    ):
        row = manifest[f"{name}.wav"]
        assert (
            row["status"] == "used" and row["reason"].startswith(remark) and f"{name}.wav: {remark}" in said
        )
    np.testing.assert_allclose(dataset.audio.std(1), CARRIER_RMS, rtol=0.05)


def test_links_and_pipes_neither_hang_nor_bring_in_other_folders(tmp_path):
    source = save(tmp_path / "all" / "in" / "good.wav", noise()).parent
    save(tmp_path / "all" / "other" / "private.wav", noise())
    for name, target in (
        ("up", ".."),
        ("self.wav", "self.wav"),
        ("gone.wav", "nowhere"),
        ("labels.csv", "nowhere"),
    ):
        (source / name).symlink_to(target)
    os.mkfifo(source / "pipe.wav")
    _, manifest = prepared(source, tmp_path / "run")
    assert {name for name, row in manifest.items() if row["status"] == "used"} == {"good.wav"}
    assert manifest.keys() == {"good.wav", "self.wav", "gone.wav", "pipe.wav", "labels.csv"}
    with pytest.raises(smf.SmfError, match="does not exist"):
        smf.prepare(source / "self.wav", tmp_path / "run2")


def test_a_name_that_looks_like_a_formula_stays_text(tmp_path):
    save(tmp_path / "in" / "=1+1.wav", noise())
    _, manifest = prepared(tmp_path / "in", tmp_path / "run")
    assert list(manifest) == ["'=1+1.wav"]
    assert read_table(Run(tmp_path / "run").manifest, "file")[0].cells["file"] == "=1+1.wav"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("флейта", "cp1251"), ("尺八ソ", "cp932"), ("flûte", "mac_roman"), ("flétna č", "cp1250")],
)
def test_labels_in_a_legacy_code_page_with_windows_paths_find_their_files(tmp_path, name, encoding):
    save(tmp_path / "in" / "reed" / f"{name}.WAV", tone(69.2))
    table = f"My labels\r\n\r\nFile Name;MIDI Pitch\r\nC:\\Sounds\\Reed\\{name}.wav;a4\r\n"
    (tmp_path / "in" / "Labels.CSV").write_bytes(table.encode(encoding))
    assert prepared(tmp_path / "in", tmp_path / "run")[1][f"reed/{name}.WAV"]["pitch"] == "69"
