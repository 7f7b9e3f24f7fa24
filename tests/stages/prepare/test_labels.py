import json

import pytest
from helpers import save, tone

import smf
from smf.run import config
from smf.run.folder import Run
from smf.stages.prepare.dataset import Dataset
from smf.stages.prepare.discovery import find
from smf.stages.prepare.labels import read_labels


def labels_of(folder, files, preset=None):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return read_labels(find([str(folder)]), config.resolve(preset=preset).dataset)


def test_a_table_names_files_loosely_and_pitches_by_name(tmp_path):
    table = "File;Pitch;Instrument\nsub\\A.WAV;F#4;oboe\nb;60,5;\nc.wav;;\n"
    labels = labels_of(tmp_path, {"sub/a.wav": "", "sub/b.wav": "", "sub/c.wav": "", "labels.csv": table})
    assert [(each.pitch, each.group) for each in labels.values()] == [
        (66, "oboe"),
        (60.5, "sub"),
        (None, "sub"),
    ]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,pitch\nx/a.wav,440\n", "line 2: 440.0 is not a MIDI pitch"),
        ("file,pitch\nx/a.wav,high\n", "line 2: 'high'"),
        ("file,pitch\na.wav,60\n", "could mean x/a.wav or y/a.wav"),
        ("file,pitch\nx/a.wav,60\nx/a.wav,61\n", "second, different pitch"),
        ("name,pitch\n", "no 'file' column"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, message):
    with pytest.raises(smf.SmfError, match=message):
        labels_of(tmp_path, {"x/a.wav": "", "y/a.wav": "", "labels.csv": table})


def test_a_label_wins_over_the_estimator_with_a_warning(tmp_path, capsys):
    save(tmp_path / "in" / "a.wav", tone(72))
    (tmp_path / "in" / "labels.csv").write_text("file,midi_pitch\na.wav,60\n")
    smf.prepare(tmp_path / "in", tmp_path / "run")
    assert Dataset(Run(tmp_path / "run")).kind.pitches == range(58, 63)
    assert "labelled 60 but sounds like 72.0" in capsys.readouterr().err


def test_the_paper_preset_selects_nsynths_acoustic_reeds_and_brass(tmp_path):
    stems = [
        "brass_acoustic_018-070-127",
        "reed_acoustic_001-064-050",
        "reed_acoustic_001-063-050",
        "reed_synthetic_000-070-100",
        "synth_lead_synthetic_000-070-100",
        "rain-070-127",
    ]
    labels = labels_of(tmp_path, {f"audio/{stem}.wav": "" for stem in stems}, "paper")
    kept = {name: label.pitch for name, label in labels.items() if not label.excluded}
    assert kept == {f"audio/{stems[0]}.wav": 70, f"audio/{stems[1]}.wav": 64, "audio/rain-070-127.wav": None}


def test_nsynths_index_is_found_beside_the_audio_folder(tmp_path):
    record = {"pitch": 65, "instrument_family_str": "reed", "instrument_source_str": "acoustic"}
    assert (
        labels_of(tmp_path, {"audio/renamed.wav": "", "examples.json": {"renamed": record}})[
            "audio/renamed.wav"
        ].pitch
        == 65
    )
    label = read_labels(find([str(tmp_path / "audio")]), config.resolve().dataset)["renamed.wav"]
    assert (label.pitch, label.group) == (65, "reed")


@pytest.mark.parametrize(
    ("parameter", "pitch"),
    [
        ({"values": [70, 70], "minval": "null", "maxval": None}, 70),
        ({"values": [0.5], "minval": 64, "maxval": 76}, 70),
        ({"values": [0.25, 0.25], "minval": 0, "maxval": 1, "origMinval": 64, "origMaxval": 76}, 67),
        ({"values": [3], "minval": 0, "maxval": 12, "origMinval": 64, "origMaxval": 76}, 67),
        ({"values": [70], "minval": 0, "maxval": 1, "origMinval": 64, "origMaxval": 76}, 70),
        ({"values": [440], "units": "Hz"}, 69),
        ({"values": [0.5], "minval": 0, "maxval": 1}, None),
        ({"values": [60, 72]}, None),
    ],
)
def test_param_manager_pitches(tmp_path, parameter, pitch):
    files = {"a.wav": "", "a.params": {"meta": {}, "midiPitch": {"times": [0, 1], **parameter}}}
    assert labels_of(tmp_path, files)["a.wav"].pitch == pitch


def test_params_are_matched_through_a_mirrored_tree(tmp_path):
    files = {"audio/x/a.wav": "", "audio/y/a.wav": ""}
    files |= {
        f"params/{name}/a.params": {"pitch": {"values": [pitch]}} for name, pitch in (("x", 60), ("y", 72))
    }
    assert [label.pitch for label in labels_of(tmp_path, files).values()] == [60, 72]


@pytest.mark.parametrize("content", ["{", "[]", '{"pitch": {}}', '{"pitch": {"values": []}}', '{"pitch": 3}'])
def test_a_damaged_params_file_is_named(tmp_path, content):
    with pytest.raises(smf.SmfError, match=r"a\.params"):
        labels_of(tmp_path, {"a.wav": "", "a.params": content})
