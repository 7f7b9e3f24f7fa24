"""Sample libraries as they are shipped: maps, names, layers and noises."""

import csv
from functools import cache

import numpy as np
import pytest
from helpers import PLAIN, RATE, noise, save, tone

import smf
from smf.audio.reading import scan
from smf.run import config
from smf.run.folder import Run
from smf.stages.prepare.dataset import Dataset
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import played_parts, read_labels

tone = cache(tone)


def prepared(tmp_path, sounds, texts=None, settings=PLAIN, **options):
    """By file, the manifest's row, with the pitch and velocity of each note found."""
    for name, audio in sounds.items():
        save(tmp_path / "in" / name, audio, format="wav")
    for name, text in (texts or {}).items():
        (tmp_path / "in" / name).write_text(text)
    smf.prepare(
        tmp_path / "in", tmp_path / "run", settings=settings | {"dataset.clips_per_file": 1}, **options
    )
    run = Run(tmp_path / "run")
    rows = {row["file"]: row | {"notes": []} for row in csv.DictReader(run.manifest.read_text().splitlines())}
    for row in csv.DictReader(run.notes.read_text().splitlines()):
        rows[row["file"]]["notes"].append((round(float(row["pitch"])), int(row["velocity"])))
    return rows


def labels_of(folder, sounds, texts):
    for name, text in (dict.fromkeys(sounds, "") | texts).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    labels = read_labels(find([str(folder)]), config.resolve().dataset)
    return [(labels[name].pitch, labels[name].velocity, labels[name].not_a_note) for name in sounds]


def test_an_sfz_map(tmp_path):
    main = """// <region> sample=a comment.wav key=1
        #define $NOTE 64
        <control> default_path=..\\SAMPLES\\ /* a comment
        of two lines */ <global> ampeg_release=1
        <master> lovel=1 hivel=63
        <group> seq_length=2 pitch_keycenter=c#4
        <region>sample=Soft C sharp RR1.WAV seq_position=1<region> seq_position=2 Sample=soft c sharp rr2.wav
        <master> <group> LOVEL=64 #include "Parts\\LOUD.sfzh"
        <group> trigger=release <region> key=61 sample=thud.wav
        <group> <region> sample=*sine <region> sample=pedal.wav hikey=-1 on_locc64=127
        <region> sample=many.wav key=60 <region> sample=many.wav key=62
        <curve> v000=0 lovel=9"""
    loud = "<region> key=$NOTE sample=loud_$NOTE_a.wav\n<region> key=65 transpose=1 sample=loud_64_a.wav"
    names = (
        "soft C sharp rr1.wav",
        "soft C sharp rr2.wav",
        "loud_64_a.flac",
        "thud.wav",
        "pedal.wav",
        "many.wav",
    )
    texts = {"maps/piano.SFZ": main, "maps/parts/loud.sfzh": loud}
    assert labels_of(tmp_path, [f"Samples/{name}" for name in names], texts) == [
        *[(61, 32, "")] * 2,
        (64, 96, ""),
        (None, None, "a release noise"),
        (None, None, "a noise that a controller plays"),
        (None, None, ""),
    ]


def test_a_decent_sampler_preset(tmp_path):
    preset = """<?xml version="1.0"?><DecentSampler><groups>
        <group loVel="0" hiVel="79" name="R & B"><sample path="Samples\\A.wav" rootNote="60"/>
        <sample PATH="Samples/b&amp;c.wav" rootnote="D4" loVel="80" hiVel="126" seqPosition="2"/></group>
        <!-- <sample path="Samples/a.wav" rootNote="1"/> -->
        <group trigger="release"><sample path="Samples/d.wav" rootNote="60"/></group>
        </groups></DecentSampler>"""
    assert labels_of(
        tmp_path, ["samples/a.wav", "samples/b&c.wav", "samples/d.wav"], {"a.dspreset": preset}
    ) == [
        (60, 40, ""),
        (62, 103, ""),
        (None, None, "a release noise"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('#include "a.sfz"', "without end"),
        ('#include "gone.sfz"', "'gone.sfz', which is missing"),
        ("hello", "maps no samples"),
        ("<region> sample=gone.wav", "not among the recordings"),
    ],
)
def test_a_map_that_cannot_be_used_gets_a_warning(tmp_path, capsys, text, message):
    assert labels_of(tmp_path, ["a.wav"], {"a.sfz": text}) == [(None, None, "")]
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#define $A xx\n" + "#define $A $A$A\n" * 40, "over 32 MB"),
        ("<group>sample=a" + "<region>" * 9, "8 zones"),
    ],
)
def test_an_oversized_map_is_refused(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr("smf.stages.prepare.labels.zones._MOST_ZONES", 8)
    with pytest.raises(smf.SmfError, match=f"a.sfz is refused.*{message}"):
        labels_of(tmp_path, ["a.wav"], {"a.sfz": text})


def test_variables_tuning_and_a_leading_slash(tmp_path):
    text = """#define $LOW A#3
        #define $FILE my a.wav
        <control> default_path=\\one\\ <region> sample=$FILE key=$LOW
        <region> #define $MID 62 sample=b.wav key=$MID
        <control> default_path=/two/ <region> sample=b.wav key=66 pitch=-40"""
    found = labels_of(tmp_path, ["one/my a.wav", "one/b.wav", "two/b.wav"], {"a.sfz": text})
    assert [pitch for pitch, *_ in found] == pytest.approx([58, 62, 66.4])


def test_what_is_not_used_of_a_map_is_said(tmp_path, capsys):
    sfz = "<region> sample=a.wav key=$GONE volume=3 locc1=2 locc64=1 <region> sample=*sine <effect> type=gate"
    preset = '<groups attack="1"><sample path="a.wav"/><sample path="b.wav"/></groups><effects/>'
    labels_of(tmp_path, ["a.wav", "b.wav"], {"a.sfz": sfz, "b.dspreset": preset})
    said = capsys.readouterr().err
    for part in "undefined $GONE", "volume, loccN,", "*sine", "<effect>", "attack, <effects>", "1 sample(s)":
        assert part in said


@pytest.mark.parametrize(
    ("first", "second", "classes"),
    [
        ('name="Plucked"', 'name="Bowed" enabled="false"', ["a plucked", "a bowed"]),
        ("", "", ["a one", "a two"]),
        ('name="Bowed pp RR1"', 'name="Bowed ff RR2"', ["a", "a"]),
        ('name="Gentle" hiVel="60"', 'name="Fierce" loVel="61"', ["a", "a"]),
        ('name="First" seqPosition="1"', 'name="Second" seqPosition="2"', ["a", "a"]),
    ],
)
def test_groups_are_classes_where_they_play_the_same_notes(tmp_path, first, second, classes):
    preset = f"""<group {first}><sample path="one/a.wav" rootNote="60" loNote="58" hiNote="62"/></group>
        <group {second}><sample path="two/a.wav" rootNote="61" loNote="59" hiNote="63"/></group>"""
    labels_of(tmp_path, ["one/a.wav", "two/a.wav"], {"a.dspreset": preset})
    labels = read_labels(find([str(tmp_path)]), config.resolve().dataset)
    assert [label.group for label in labels.values()] == classes


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.sfz",
            "<group> sample=all.wav <region> key=60 end=7999 hivel=41 <region> key=60 offset=8000 lovel=42"
            " <region> key=60 offset=8100 lovel=42 <region> key=64 offset=16000",
        ),
        (
            "a.dspreset",
            '<group path="all.wav"><sample path="all.wav" rootNote="60" end="7999" hiVel="41"/>'
            '<sample path="all.wav" rootNote="60" start="8000" end="15999" loVel="42"/>'
            '<sample path="all.wav" rootNote="64" start="16000"/></group>',
        ),
    ],
)
def test_a_map_cuts_samples_from_one_file(tmp_path, name, text):
    take = np.r_[0.3 * tone(60, 0.5), tone(60, 0.5), tone(64, 0.5)]
    rows = prepared(tmp_path, {"all.wav": take}, {name: text})
    notes = {"all.wav@0": [(60, 21)], "all.wav@8000": [(60, 84)], "all.wav@16000": [(64, 115)]}
    assert {name: row["notes"] for name, row in rows.items()} == notes
    path, region = played_parts(find([str(tmp_path / "in")]))["all.wav@8000"]
    np.testing.assert_allclose(scan(path, 0, region).excerpts()[0], tone(60, 0.5), atol=1e-3)


@pytest.mark.parametrize("name", ["keys.dslibrary", "keys.zip", "keys.sf2"])
def test_a_packed_library_is_named_with_its_cure(tmp_path, name):
    (tmp_path / name).write_bytes(b"PK\3\4")
    with pytest.raises(smf.SmfError, match=f"{name} is .*(unpack|export).* first"):
        find([str(tmp_path)])


def test_named_notes_two_octaves_apart_share_a_range_and_a_stray_one_is_told_why_not(tmp_path):
    rows = prepared(tmp_path / "named", {"C3.wav": tone(48, 0.5), "C5.wav": tone(72, 0.5)}, settings={})
    assert [row["status"] for row in rows.values()] == ["used"] * 2
    rows = prepared(tmp_path, {"x.wav": tone(60), "y.wav": tone(62), "z.wav": tone(90)})
    assert "at MIDI 90, too far from most of the notes" in rows["z.wav"]["reason"]


def test_a_map_is_moved_to_the_sound_and_its_release_triggers_are_left_out(tmp_path, capsys):
    text = "<region> sample=a.wav key=c3 hivel=41 <region> sample=b.wav key=e3"
    text += " <region> sample=c.wav trigger=release"
    rows = prepared(tmp_path, {"a.wav": tone(60), "b.wav": tone(64), "c.wav": tone(60)}, {"a.sfz": text})
    assert [row["notes"] for row in rows.values()] == [[(60, 21)], [(64, 115)], []]
    assert "release noise" in rows["c.wav"]["reason"] and "middle C is called C3" in capsys.readouterr().err


def test_a_drum_kits_keys_are_not_pitches(tmp_path):
    text = "<region> sample=a.wav key=36 <region> sample=b.wav key=38"
    prepared(tmp_path, {"a.wav": noise(), "b.wav": noise(seed=1)}, {"kit.sfz": text})
    assert not Dataset(Run(tmp_path / "run")).kind.pitches


@pytest.mark.parametrize(("names", "pitches"), [(("C3", "E3"), [60, 64]), ((48, 52), [48, 52])])
def test_a_table_that_is_an_octave_out(tmp_path, capsys, names, pitches):
    """Names are a convention. Numbers are not, so they stand."""
    table = "file,pitch\na.wav,{}\nb.wav,{}\n".format(*names)
    rows = prepared(tmp_path, {"a.wav": tone(60), "b.wav": tone(64)}, {"labels.csv": table})
    assert [float(row["pitch"]) for row in rows.values()] == pitches
    assert "middle C is called C3" in capsys.readouterr().err


@pytest.mark.parametrize(
    "table",
    ["file,note\na,57.5", "Sample,Root Key\na,57.5", "path;midi_note\na.wav;57,5", "file,Hz\na,226.4465"],
)
def test_a_tables_usual_columns(tmp_path, table):
    assert labels_of(tmp_path, ["a.wav"], {"labels.csv": table})[0][0] == pytest.approx(57.5, abs=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [("file,tuning\na,57", "labels nothing"), ("file,note\na,a bit noisy", "line 2: 'a bit")],
)
def test_a_table_that_gives_nothing_gets_a_warning(tmp_path, capsys, table, message):
    assert labels_of(tmp_path, ["a.wav"], {"labels.csv": table}) == [(None, None, "")]
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("names", [("C3", "Cs3", "D3", "Eb3", "E3", "F3"), range(1, 7)])
def test_names_settle_a_doubtful_pitch_but_not_a_plain_one(tmp_path, names):
    doubtful, misnamed = tone(76) + 0.05 * tone(64), tone(70)
    sounds = [*map(tone, range(60, 64)), doubtful, misnamed]
    rows = prepared(
        tmp_path, {f"Horn_{name}_take1.wav": each for name, each in zip(names, sounds, strict=True)}
    )
    by_name = [rows[f"Horn_{name}_take1.wav"] for name in names]
    assert [row["notes"][0][0] for row in by_name] == [60, 61, 62, 63, 64, 70]
    assert "settles its pitch" in by_name[4]["reason"] and "says 65" in by_name[5]["reason"]


@pytest.mark.parametrize(
    ("names", "gains", "velocities"),
    [
        (("C4_pp", "C4_mf", "C4_ff"), (1, 1, 1), [33, 80, 112]),
        (("pp/C4", "mf/C4", "ff/C4"), (0.2, 0.5, 1), [33, 80, 112]),
        (("C4v1", "C4v2", "C4v10"), (1, 1, 1), [21, 64, 106]),
        (("C4_vel30", "C4_vel70", "C4_vel127"), (0.2, 0.5, 1), [30, 70, 127]),
        (("C4_ff", "C4_mf", "C4_pp"), (0.04, 0.25, 1), [23, 58, 115]),  # the sound says otherwise
    ],
)
def test_dynamics_in_names(tmp_path, names, gains, velocities):
    rows = prepared(
        tmp_path, {f"{name}.wav": gain * tone(60) for name, gain in zip(names, gains, strict=True)}
    )
    assert [rows[f"{name}.wav"]["notes"][0][1] for name in names] == pytest.approx(velocities, abs=1)
    assert len({clip.group for clip in Dataset(Run(tmp_path / "run")).clips}) == 1


def test_a_normalised_take_gets_its_velocities_from_brightness(tmp_path):
    take = np.concatenate([np.r_[tone(60, 0.5, slope), np.zeros(RATE // 4)] for slope in (1.5, 3, 0.5)])
    velocities = [velocity for _, velocity in prepared(tmp_path, {"take.wav": take})["take.wav"]["notes"]]
    assert np.argsort(velocities).tolist() == [1, 0, 2]


@pytest.mark.parametrize("folder", ["Release", "more"])
def test_release_noises_do_not_make_a_run_unpitched(tmp_path, folder):
    noises = {f"{folder}/{seed}.wav": 0.1 * noise(seconds=0.4, seed=seed) for seed in range(3)}
    rows = prepared(tmp_path, {"a.wav": tone(60), "b.wav": tone(63)} | noises)
    assert [name for name, row in rows.items() if row["status"] == "used"] == ["a.wav", "b.wav"]
    assert all("--pitch off" in rows[name]["reason"] for name in noises)


@pytest.mark.parametrize(
    ("sounds", "message"),
    [
        ({"a.wav": tone(60), "steam release.wav": noise(), "c.wav": noise()}, "Unpitched, as only 1 of 2"),
        ({"a.wav": tone(21), "b.wav": tone(24)}, "under the lowest pitch, 28"),
        ({"n103.wav": tone(103), "n105.wav": tone(105)}, "above the highest pitch, 100"),
        ({"crickets.wav": tone(106)}, "like insects"),
        ({"a.wav": tone(60), "b.wav": tone(62), "c.wav": tone(90)}, "Notes from 60 to 90 were heard"),
    ],
)
def test_automatic_pitch_says_why_and_names_the_flag(tmp_path, capsys, sounds, message):
    prepared(tmp_path, sounds)
    assert any(
        message in line and "--pitch LOW:HIGH" in line for line in capsys.readouterr().err.splitlines()
    )


def test_a_take_keeps_every_layer_of_every_key_and_says_what_is_out_of_range(tmp_path):
    played = [(pitch, gain) for pitch in (60, 62, 64, 90) for gain in (0.1, 1)]
    take = np.concatenate([np.r_[gain * tone(pitch, 0.4), np.zeros(RATE // 4)] for pitch, gain in played])
    save(tmp_path / "in" / "take.wav", take)
    smf.prepare(tmp_path / "in", tmp_path / "run", pitch="60:64", settings={"dataset.clips_per_file": 4})
    run = Run(tmp_path / "run")
    assert [clip.pitch for clip in Dataset(run).clips] == [60, 60, 62, 62, 64, 64]
    assert "2 of its 8 notes are outside the pitch range" in run.manifest.read_text()
    starts = [float(row["start"]) for row in csv.DictReader(run.notes.read_text().splitlines())]
    assert starts == pytest.approx(list(0.65 * np.arange(8)), abs=0.01)


def test_sounds_are_found_whatever_they_are_named(tmp_path):
    rows = prepared(tmp_path, {"a.mp3": tone(60), "b": tone(62), "c.dat": tone(64), "d.m4a": tone(65)})
    assert [row["status"] for row in rows.values()] == ["used"] * 4


def test_a_map_counts_as_a_change_except_to_a_run_from_before_maps_were_read(tmp_path):
    labels_of(tmp_path, ["a.wav"], {})
    before = find([str(tmp_path)]).digest()
    (tmp_path / "a.sfz").write_text("<region> sample=a.wav")
    found = find([str(tmp_path)])
    assert found.digest(before) != before and found.digest(before[:16]) == before[:16]
