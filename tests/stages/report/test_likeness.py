import io
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import recordings
import soundfile
from helpers import copy_run, fundamental, random_model
from recordings import RATE

import smf
from smf.run.folder import Run
from smf.run.settings import DatasetSettings
from smf.sounds.textures.flattening import divide
from smf.sounds.textures.statistics import TextureComparison
from smf.stages.mesh.mesh import Mesh
from smf.stages.report import verdict
from smf.stages.report.closing import closing_lines
from smf.stages.report.hearing import loudness
from smf.stages.report.likeness import measure_likeness
from smf.stages.report.matching import Matcher, NearestRecordings
from smf.stages.report.pairs import make_pairs
from smf.stages.report.recordings import Recordings


def likeness_of(run):
    return json.loads(run.report.read_text())["likeness"]


def test_each_corner_is_beside_its_recording_with_both_scales(contour_run):
    pairs = likeness_of(contour_run)["pairs"]
    assert [each["recording"] for each in pairs] == [f"{name}.flac" for name in recordings.places()]
    assert all(each["stretch"] == "original" and each["verdict"] for each in pairs)
    assert all(each["distance"]["itself"] < each["distance"]["others"] for each in pairs)


def test_notes_are_compared_at_their_own_pitch_and_velocity(notes_run):
    pairs = likeness_of(notes_run)["pairs"]
    for each in pairs:
        (pitch, timbre), velocity = each["controls"].values(), each["velocity"]
        assert each["recording"] == f"{('bowed', 'struck')[int(timbre)]}/{pitch:g}-{velocity}.flac"
    assert {each["controls"]["pitch"] for each in pairs} == {60, 63, 66}
    assert {each["velocity"] for each in pairs} == {40, 120}


def test_a_smoke_build_is_poor_and_says_what_to_do(pitched_run):
    *_, summary, advice = closing_lines(json.loads(pitched_run.report.read_text()), pitched_run)
    assert likeness_of(pitched_run)["verdict"] == "poor"
    assert summary.startswith("Poor:") and "GAN" in advice and "--preset quick" in advice
    assert closing_lines({"warnings": []}, pitched_run) == []


@pytest.mark.parametrize("stage", ["mesh", "gru"])
def test_a_spoiled_stage_is_blamed(notes_run, stage):
    config, model = notes_run.settings(), smf.load(notes_run.model)
    if stage == "gru":
        model = smf.Model(random_model(model.controls, hidden=16)[2])
    matcher = Matcher(notes_run, model, Recordings(notes_run, config.dataset), 0)
    if stage == "mesh":  # each instrument is at the other's end, though the GAN knows both
        matcher.corners.reverse()
    figures = measure_likeness(notes_run, config, model, Mesh.load(notes_run.mesh), matcher).figures
    assert (figures["verdict"], figures["stage"]) == ("poor", stage)


@pytest.mark.parametrize(
    ("distances", "stage"),
    [
        ((0.7, 0.7, 0.7, 0.75), "recordings"),
        ((0.3, 0.6, 0.6, 0.7), "gan"),
        ((0.2, 0.25, 0.6, 0.6), "mesh"),
        ((0.3, 0.3, 0.3, 0.5), "gru"),
        ((0.2, 0.9, 0.25, 0.5), "gru"),  # the mesh fitted its corners better than the GAN's first guess
    ],
)
def test_blame_goes_to_the_first_lasting_loss(distances, stage):
    assert verdict.blame(dict(zip(verdict.STAGES, distances, strict=True))) == stage


@pytest.mark.parametrize(("seconds", "unheard"), [(60, False), (130, True)])
def test_stretches_that_were_not_learned_from_are_used(seconds, unheard):
    ramp = np.linspace(1, 2, seconds * RATE, dtype=np.float32)[:, None]  # each sample says where it is
    original = TextureComparison().original(lambda: SimpleNamespace(excerpts=lambda *_, **__: [ramp]), [])
    middles = original.audio[4 * RATE :: 10 * RATE, 0]
    passages, _ = divide([ramp])
    learned = [any(each[0] <= value <= each[-1] for each in passages) for value in middles]
    assert original.unheard == unheard and set(learned) == {not unheard}


def test_the_run_stands_in_for_files_that_have_gone_or_changed(contour_run, places, tmp_path):
    def stretch(run, source):
        found = Recordings(run, DatasetSettings(sources=[str(source)]))
        return found.best(found.parts[0])[1]

    moved = shutil.copytree(places, tmp_path / "moved")
    assert stretch(contour_run, moved) == "original"
    shutil.copy(moved / "surf.flac", moved / "crackle.flac")
    assert stretch(contour_run, moved) == stretch(contour_run, tmp_path / "gone") == "excerpt"
    bare = Run(tmp_path / "run")
    shutil.copytree(
        contour_run.root / "dataset", bare.root / "dataset", ignore=shutil.ignore_patterns("audio")
    )
    shutil.copy(contour_run.root / "run.json", bare.root)
    assert stretch(bare, tmp_path / "gone") == "clips"


def test_a_corner_from_outside_the_dataset_is_read_only_with_the_settings(contour_run, places):
    outside = str(places / "surf.flac")
    assert not Recordings(contour_run, DatasetSettings()).stranger(outside, None)
    found = Recordings(contour_run, contour_run.settings().dataset)
    (part,) = found.stranger(outside, None)
    assert found.best(part)[1] == "original" and not found.stranger(f"{outside}.gone", None)


def test_a_candidate_with_no_name_is_matched_by_its_sound(contour_run):
    matcher = Matcher(contour_run, smf.load(contour_run.model), Recordings(contour_run, DatasetSettings()), 0)
    matcher.corners, matcher.names = ["0"] * 4, []
    assert matcher.part_at((0.9, 0.2), 100).clip.file == "surf.flac"


@pytest.mark.parametrize("name", ["struck", "like struck 2"])
def test_an_end_is_judged_and_heard_against_what_it_is_named_for(notes_run, tmp_path, name):
    """The model is bowed at timbre 0."""
    run, model = copy_run(notes_run, tmp_path / "run"), smf.load(notes_run.model)
    record = run.records()["mesh"]
    record.results |= {"corners": ["1", "1", "0", "0"], "names": [name] * 2 + ["bowed"] * 2}
    run.record("mesh", record)
    matcher = Matcher(run, model, Recordings(run, DatasetSettings()), 0)
    ends = {(pair.position[1], pair.part.clip.group, pair.judged) for pair in make_pairs(matcher)}
    assert ends == {(0, "struck", True), (1, "bowed", True)}
    assert NearestRecordings(run, model).at((0.5, 0)).name.startswith("struck/")


def test_the_nearest_note_is_in_tune_and_as_loud_as_the_model(notes_run):
    model = smf.load(notes_run.model)
    found = NearestRecordings(notes_run, model).at((4 / 6, 1), velocity=20)
    audio, rate = soundfile.read(io.BytesIO(found.wav), always_2d=True)
    voice = model.voice(rate=rate)
    voice.note_on(20)
    assert (found.name, found.loops) == ("struck/63-40.flac", False)
    assert fundamental(audio[:, 0], rate) == pytest.approx(64, abs=0.05)
    played = voice.render(len(audio), pitch=64, timbre=1)[:, None]
    assert 20 * np.log10(loudness(audio) / loudness(played)) == pytest.approx(0, abs=0.5)


def test_the_page_by_keyboard_at_phone_width(page, contour_run):
    messages = []
    page.on("console", lambda message: messages.append(message.text))
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(contour_run.report_page.as_uri())
    assert page.inner_text("#verdict").lower().startswith(likeness_of(contour_run)["verdict"])
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    page.wait_for_function("[...document.querySelectorAll('audio')].every((each) => each.duration > 1)")
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    page.wait_for_function("document.activeElement.currentTime > 0")
    assert page.get_attribute(":focus", "aria-label") == "the recording crackle.flac" and not messages
