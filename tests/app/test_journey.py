"""From labelled recordings with a stray among them to a loop, with no command after the first.

In Chromium it is done at a phone's width, and after the drop by the keyboard alone."""

import json
import re

import pytest
import soundfile
from helpers import noise, save
from marionette import firefox, wait_for
from pages import drop, fits, record, small_targets, tab_to
from scipy.signal import welch

from smf.run.folder import Run
from smf.support.folders import clone, delete

MARKUP = "<img src=x onerror=alert(1)> é#?%41.wav"
REMOVE_STRAY, TICK = "[aria-label='Remove stray.wav']", "[aria-label='Make whistle a control']"


@pytest.fixture(scope="module")
def kettle(tmp_path_factory):
    folder, labels = tmp_path_factory.mktemp("disk") / "<b>kettle", ["file,Whistle (Hz)"]
    for name, hertz in ("low/a.wav", 400), ("low/deeper/b.wav", 1100), (MARKUP, 3200):
        save(folder / name, noise(hertz / 1.3, hertz * 1.3, seed=hertz))
        labels.append(f"{name},{hertz}")
    save(folder / "stray.wav", noise())
    (folder / "labels.csv").write_text("\n".join(labels), encoding="utf-8")
    for name in "broken.wav", "notes.json", ".hidden":
        (folder / name).write_text("{}")
    return folder


@pytest.fixture(scope="module")
def trained():
    """Holds the run that the first journey builds, so that the second need not train the same again."""
    return []


def peak_hertz(audio, rate):
    hertz, power = welch(audio.reshape(len(audio), -1)[:, 0], rate, nperseg=rate // 20)
    return hertz @ power**2 / sum(power**2)


def test_dropped_files_become_a_model_that_is_played_by_name_and_exported(
    page, audition, kettle, trained, tmp_path
):
    run = Run(tmp_path / "b-kettle-run")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"http://127.0.0.1:{audition().port}/")
    drop_a_folder(page, run, kettle)
    look_at_a_run_just_begun(page)
    build(page, run)
    trained.append(run)
    play_and_export(page, tmp_path)


def drop_a_folder(page, run, folder):
    page.wait_for_selector("#start[data-ready]")
    assert "Up to 4 GB" in page.inner_text("#drop") and "piano" in page.inner_text("#models") and fits(page)
    drop(page, "#drop", folder)
    page.wait_for_selector("#found:text('4 recordings: textures')")
    for path in folder.rglob("*.*"):
        copy = run.uploads / path.relative_to(folder.parent)
        assert not copy.exists() if path.name == ".hidden" else copy.read_bytes() == path.read_bytes()
    assert "1 hidden file was left out: <b>kettle/.hidden" in page.inner_text("#remarks")
    assert "broken.wav" in page.inner_text("#sheet .skipped") and MARKUP in page.inner_text("#sheet")
    assert page.locator("img, b").count() == 0 and fits(page) and not small_targets(page)


def look_at_a_run_just_begun(page):
    tab_to(page, "[data-view=explore]", "Enter")
    tab_to(page, "#find", *"<img", "Enter")
    assert page.inner_text("#sound-name") == MARKUP and page.locator("img, b").count() == 0
    assert page.inner_text("#step button") == "Train the GAN" and page.is_disabled("#build") and fits(page)
    tab_to(page, "[data-view=play]", "Enter")
    page.wait_for_selector("text=There is no model to play yet.")


def build(page, run):
    tab_to(page, "[data-view=building]", "Enter")
    tab_to(page, REMOVE_STRAY, "Enter")
    page.wait_for_selector("#found:text('3 recordings')")
    tab_to(page, TICK, "Space")
    tab_to(page, "[data-preset=smoke]", "Enter")
    page.wait_for_selector("#step-title:text-matches('Training the (GAN|model)')")
    tab_to(page, "#stages .sound", "Enter")
    page.wait_for_selector("#preview-picture[width]")
    page.wait_for_selector("#verdict:visible, #step.failed", timeout=400_000)
    assert page.is_hidden("#step.failed"), page.inner_text("#step")
    page.wait_for_selector("#verdict [aria-label='Quick build']:enabled")
    report = json.loads(run.report.read_text())
    likeness = report["likeness"]
    assert page.inner_text("#verdict-word") == f"{likeness['verdict'].title()} likeness, from a trial build"
    for sentence in likeness["summary"], *likeness["remarks"], *report["warnings"]:
        assert sentence.partition(" For a real build")[0] in page.text_content("#verdict")
    assert not re.search("RNN|GRU|smf |--|smoke", page.inner_text("body")) and fits(page)


def play_and_export(page, tmp_path):
    tab_to(page, "[data-view=play]", "Enter")
    page.wait_for_selector("#play[data-ready]")
    tab_to(page, "#pad", *["ArrowRight"] * 10)
    assert page.inner_text("#pad-values") == "whistle 3200 Hz"
    tab_to(page, "#export", "Enter")
    with page.expect_download() as download:
        tab_to(page, "[aria-label='Download Loop']", "Enter")
    with download.value.path().open("rb") as file:
        assert peak_hertz(*soundfile.read(file)) == pytest.approx(3200, rel=0.2)
    with page.expect_download() as download:
        tab_to(page, "[aria-label='Download Web page']", "Enter")
    assert download.value.suggested_filename == "b-kettle-run.html" and fits(page)
    download.value.save_as(tmp_path / "saved.html")
    page.goto((tmp_path / "saved.html").as_uri())
    page.wait_for_selector("#play[data-ready]")
    tab_to(page, "#pad", *["ArrowLeft"] * 10, "Space")
    assert peak_hertz(*record(page)) == pytest.approx(400, rel=0.2) and fits(page)


def test_the_same_in_firefox(serve, quick_jobs, kettle, trained, tmp_path):
    """With no sound card Firefox plays nothing, so only the loop is listened to."""
    run = Run(tmp_path / "b-kettle-run")
    with firefox(tmp_path / "downloads") as tab:
        tab.goto(serve().url)
        tab.wait_for_selector("#start[data-ready]")
        tab.drop("#drop", kettle)
        tab.click(REMOVE_STRAY)
        tab.wait_for_selector("#removed")
        assert (run.uploads / kettle.name / "low/deeper/b.wav").is_file() and ".hidden" in tab.inner_text(
            "#remarks"
        )
        tab.click(TICK)
        tab.click("#reread")
        wait_for(lambda: tab.inner_text("#found").endswith("3 recordings: textures, by whistle"), "control")
        for other in trained:
            for path in *other.paths(other.records()), other.model, other.state, other.config:
                delete(run.root / path.name)
                clone(path, run.root / path.name)
        tab.click("[data-preset=smoke]")
        tab.wait_for_selector("#verdict a.go")
        tab.wait_for_selector("#choices")
        tab.click("#verdict a.go")
        tab.wait_for_selector("#play[data-ready]")
        tab.click("#pad")
        assert re.fullmatch(r"whistle 11\d\d Hz", tab.inner_text("#pad-values"))
        tab.click("#export")
        tab.click("[aria-label='Download Loop']")
        loop = wait_for(
            lambda: next((path for path in tmp_path.glob("downloads/*.wav") if path.stat().st_size), None),
            "loop",
        )
        assert peak_hertz(*soundfile.read(loop)) == pytest.approx(1100, rel=0.2)
