"""Builds whose controls are labels, from the recordings to the sound that is played."""

import json

import numpy as np
import pytest
import recordings
import soundfile
from helpers import RATE, band_distance, command, fundamental, noise, save, tone
from scipy.signal import welch

import smf
from smf.app.contents import Contents
from smf.run.folder import Run
from smf.stages.prepare.dataset import Dataset

SMALL = {"gan.steps": 5, "explore.candidates": 8, "rnn.steps": 100, "rnn.layers": 1}


def whistle(hertz, seconds=3, seed=0):
    """Louder as it rises, by 6 dB an octave."""
    return (
        (noise(hertz / 1.2, hertz * 1.2, seconds, seed) + 0.03 * noise(50, 7900, seconds, seed + 1))
        * hertz
        / 4000
    )


def centre(audio):
    hertz, power = welch(audio, RATE, nperseg=1024)
    return np.average(hertz, weights=power**2)


def labelled(folder, column, sounds):
    for number, sound in enumerate(sounds.values()):
        save(folder / f"take-{number}.wav", sound, subtype="FLOAT")
    rows = [f"take-{number}.wav,{label}" for number, label in enumerate(sounds)]
    (folder / "labels.csv").write_text("\n".join([f"file,{column}", *rows]))
    return folder


@pytest.fixture(scope="module")
def kettle(tmp_path_factory):
    """Unevenly spread, and twice at one place."""
    folder = tmp_path_factory.mktemp("kettle")
    sounds = {
        label: whistle(float(label), seed=len(label)) for label in ("400", "400.0", "560", "1100", "3200")
    }
    smf.build(
        labelled(folder / "in", "Whistle (Hz)", sounds),
        folder / "run",
        controls=["whistle"],
        preset="smoke",
        settings=SMALL,
    )
    return Run(folder / "run")


def test_the_control_has_the_labels_name_range_and_unit(kettle):
    (control,) = smf.load(kettle.root).controls
    assert (control.name, control.min, control.max, control.unit) == ("whistle", 400, 3200, "Hz")
    assert list(Dataset(kettle).kind.places.learned) == [f"whistle {hz}" for hz in (400, 560, 1100, 3200)]


@pytest.mark.parametrize("hertz", [400, 560, 800, 1900, 3200])
def test_it_sounds_like_the_true_sound_at_and_between_the_labels_and_is_as_loud(kettle, hertz):
    played, true = smf.load(kettle.root).voice().render(3 * RATE, whistle=hertz), whistle(hertz, seed=7)
    assert centre(played) == pytest.approx(centre(true), rel=0.1)
    assert band_distance(played / played.std(), true / true.std()) < 2.5
    assert 20 * np.log10(played.std() / 0.05) == pytest.approx(20 * np.log10(hertz / 3200), abs=2)


def test_the_report_sets_the_way_between_beside_a_crossfade_and_finds_no_fault_in_the_level(kettle):
    report = json.loads(kettle.report.read_text())
    assert [(row["place"], row["played"]) for row in report["between"]] == [
        ("whistle 560", False),
        ("whistle 1100", False),
    ]
    assert report["between"][1]["ours"] < report["between"][1]["crossfade"]
    assert not any("level" in text or "silent" in text for text in report["warnings"])
    assert "Between the recordings" in kettle.report_page.read_text(encoding="utf-8")


def test_the_app_and_the_command_line_take_the_name(kettle, tmp_path):
    contents = Contents(kettle.root)
    run = contents.state()["run"]
    assert run["labelled"] and [control["name"] for control in run["controls"]] == ["whistle"]
    assert contents.nearest([0.5], 100).name == "take-3.wav" and contents.cell([20], True)
    assert command("render", kettle.root, "--at", "whistle=800", "-o", tmp_path / "a.wav").returncode == 0
    assert centre(soundfile.read(tmp_path / "a.wav")[0]) == pytest.approx(800, rel=0.1)
    with pytest.raises(smf.SmfError, match="takes no --corners"):
        smf.make_mesh(kettle.root, corners=[0, 1])


def test_a_curve_cuts_its_recording_into_places_and_some_are_left_out_to_be_judged(tmp_path):
    steps = np.geomspace(500, 2000, 9)
    save(
        tmp_path / "in" / "sweep.wav",
        np.concatenate([whistle(hertz, 1.2) for hertz in steps]),
        subtype="FLOAT",
    )
    (tmp_path / "in" / "sweep.csv").write_text("time,fill\n0,0\n10.8,1\n")
    smf.build(tmp_path / "in", run := tmp_path / "run", controls=["fill"], preset="smoke", settings=SMALL)
    dataset, voice = Dataset(Run(run)), smf.load(run).voice()
    assert len(dataset.textures()) == 8 and list(dataset.kind.places.left_out) == ["fill 0.5"]
    played = [centre(voice.render(2 * RATE, fill=(step + 0.5) / 9)) for step in range(9)]
    assert played == pytest.approx(steps, rel=0.1)
    (row,) = json.loads(Run(run).report.read_text())["between"]
    assert row["played"] and row["place"] == "fill 0.5"
    smf.augment(run, takes=1, settings={"dataset.leave_out": False, "augment.iterations": 1})
    textures, real = (
        Dataset(Run(run)).textures(Dataset(Run(run), synthetic=True)),
        Dataset(Run(run)).textures(),
    )
    assert len(textures) == 9 and all(len(textures[name].clips) > len(real[name].clips) for name in real)


def test_a_silent_stretch_of_a_curve_is_no_place(tmp_path):
    save(
        tmp_path / "in" / "a.wav", np.r_[noise(seconds=2.2), np.zeros(round(1.3 * RATE)), noise(seconds=2.1)]
    )
    (tmp_path / "in" / "a.csv").write_text("time,fill\n0,0\n5.6,1\n")
    smf.prepare(tmp_path / "in", tmp_path / "run", controls=["fill"])
    dataset = Dataset(Run(tmp_path / "run"))
    assert (
        len(dataset.textures()) == 4
        and np.isfinite(dataset.audio).all()
        and np.isfinite(dataset.contours).all()
    )


def test_a_motor_s_tone_is_no_pitch(tmp_path):
    sounds = {rpm: tone(pitch) for rpm, pitch in ((1200, 50), (1500, 54), (1800, 57))}
    smf.prepare(labelled(tmp_path / "in", "rpm", sounds), tmp_path / "run", controls=["rpm"])
    assert not Dataset(Run(tmp_path / "run")).kind.pitches
    with pytest.raises(smf.SmfError, match=r"needs dataset\.contour"):
        smf.prepare(tmp_path / "in", tmp_path / "paper", controls=["rpm"], preset="paper")


def test_with_notes_the_named_control_follows_pitch(tmp_path):
    rows, slopes = ["file,pitch,mute"], {0: 0.7, 50: 2.5, 100: 1.5}
    for mute, slope in slopes.items():
        for pitch in 60, 62:
            save(tmp_path / "in" / f"{mute}-{pitch}.wav", tone(pitch, slope=slope))
            rows.append(f"{mute}-{pitch}.wav,{pitch},{mute}")
    (tmp_path / "in" / "labels.csv").write_text("\n".join(rows))
    settings = SMALL | {"gan.steps": 200, "rnn.steps": 300, "rnn.hidden": 32}
    smf.build(
        tmp_path / "in",
        run := tmp_path / "run",
        controls=["mute"],
        pitch="60:62",
        preset="smoke",
        settings=settings,
    )
    model = smf.load(run)
    assert [control.name for control in model.controls] == ["pitch", "mute"]
    for mute, slope in slopes.items():
        played = model.voice().render(RATE, pitch=61, mute=mute, life=0)
        assert fundamental(played) == pytest.approx(61, abs=0.05)
        above = [recordings.share_above(sound, 1000, RATE) for sound in (played, tone(61, slope=slope))]
        assert above[0] == pytest.approx(above[1], abs=3)
