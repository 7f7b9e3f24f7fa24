"""From dropped files to an export that plays, with no command after the first; then other corners, and back.

It is done at a phone's width, and after the drop by the keyboard alone."""

import json
import re

import pytest
from helpers import fundamental, save, tone
from pages import drop, fits, record, tab_to

import smf
from smf.run.folder import Run
from smf.support.files import write_bytes

MARKUP = "<img src=x onerror=alert(1)> é#?%41.wav"


def test_dropped_files_become_a_web_export_that_plays(page, audition, tmp_path):
    run = Run(tmp_path / "b-reeds-run")
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"http://127.0.0.1:{audition().port}/")
    drop_a_folder(page, run, tmp_path)
    look_at_a_run_just_begun(page)
    build(page, run)
    address = page.url
    export_and_play(page, tmp_path)
    page.goto(address)
    choose_other_corners(page, run)
    hear_and_restore_the_earlier_model(page, run)


def drop_a_folder(page, run, tmp_path):
    folder = tmp_path / "disk" / "<b>reeds"
    for pitch, name in (64, "low/a.wav"), (67, "low/deeper/b.wav"), (69, MARKUP):
        save(folder / name, tone(pitch, 1.2))
    for name in "broken.wav", "notes.json", ".hidden":
        (folder / name).write_text("{}")
    page.wait_for_selector("#start[data-ready]")
    assert "Up to 4 GB" in page.inner_text("#drop") and "piano" in page.inner_text("#models") and fits(page)

    drop(page, "#drop", folder)
    page.wait_for_selector("#found:text('3 recordings: notes from E4 to A4')")
    for path in folder.rglob("*.*"):
        copy = run.uploads / path.relative_to(folder.parent)
        assert not copy.exists() if path.name == ".hidden" else copy.read_bytes() == path.read_bytes()
    assert "broken.wav" in page.inner_text("#skipped") and MARKUP in page.text_content("#used")
    assert page.locator("img, b").count() == 0 and fits(page)


def look_at_a_run_just_begun(page):
    tab_to(page, "[data-view=explore]", "Enter")
    tab_to(page, "#find", *"<img", "Enter")
    assert page.inner_text("#sound-name") == MARKUP and page.locator("img, b").count() == 0
    assert (
        page.inner_text("#step-command").startswith("smf train-gan")
        and page.is_disabled("#build")
        and fits(page)
    )
    tab_to(page, "[data-view=play]", "Enter")
    page.wait_for_selector("text=There is no model to play yet.")


def build(page, run):
    tab_to(page, "[data-view=building]", "Enter")
    tab_to(page, "[data-preset=smoke]", "Enter")
    page.wait_for_selector("#step-title:text-matches('Training the (GAN|model)')")
    tab_to(page, "#stages .sound", "Enter")
    page.wait_for_selector("#preview-picture[width]")
    page.wait_for_selector("#verdict:visible, #step.failed", timeout=400_000)
    assert page.is_hidden("#step.failed"), page.inner_text("#step")
    report = json.loads(run.report.read_text())
    likeness = report["likeness"]
    assert page.inner_text("#verdict-word") == f"{likeness['verdict'].title()} likeness, from a trial build"
    assert (
        f"smf build {Run(run.root.resolve())} --preset quick"
        in page.locator("#verdict code").all_inner_texts()
    )
    for sentence in likeness["summary"], *likeness["remarks"], *report["warnings"]:
        assert sentence in page.text_content("#verdict")
    assert not re.search("RNN|GRU", page.inner_text("body")) and fits(page)


def export_and_play(page, tmp_path):
    tab_to(page, "#export", "Enter")
    with page.expect_download() as download:
        tab_to(page, "[aria-label='Download Web page']", "Enter")
    assert download.value.suggested_filename == "b-reeds-run.html" and fits(page)
    download.value.save_as(tmp_path / "saved.html")
    page.goto((tmp_path / "saved.html").as_uri())
    page.wait_for_selector("#play[data-ready]")
    page.keyboard.down("g")
    assert fundamental(*record(page)) == pytest.approx(67, abs=0.1) and fits(page)


def choose_other_corners(page, run):
    before = run.records()
    tab_to(page, "[data-view=explore]", "Enter")
    tab_to(page, "#find", *"oboe", "Enter")
    assert "matches “oboe”" in page.inner_text("#no-match")
    for text, key in ("a.wav", "a"), ("deeper", "b"), ("7", "c"):
        tab_to(page, "#find", "Control+a", *text, "Enter", key)
    tab_to(page, "[aria-label='Assign corner D']", "Enter")
    assert page.evaluate("document.activeElement.ariaLabel") == "Assign corner D"

    page.reload()
    tab_to(page, "#build:enabled", "Enter")
    assert "replaces the training of the model" in page.wait_for_selector("#question[open]").inner_text()
    page.keyboard.press("Escape")
    assert run.records() == before and page.is_hidden("#step")
    page.keyboard.press("Enter")
    tab_to(page, "#question [value=yes]", "Enter")
    page.wait_for_selector("#mesh[data-ready]")
    assert run.records()["mesh"].results["corners"] == ["low/a.wav", "low/deeper/b.wav", "7", "7"]
    assert page.inner_text("#step-start") == "Train the model" and page.is_disabled("#rnn") and fits(page)


def hear_and_restore_the_earlier_model(page, run):
    first = run.model.read_bytes()
    write_bytes(run.model, smf.load("trumpinet").file_bytes)  # in place of training another
    tab_to(page, "[data-view=building]", "Enter")
    tab_to(page, "[href='#play/1']", "Enter")
    page.wait_for_selector("#engine:has-text('3×16')")
    assert page.is_disabled("#hear-recording") and fits(page)
    tab_to(page, "#earlier-restore", "Enter")
    page.wait_for_selector("#hear-recording:enabled")
    assert run.model.read_bytes() == first and page.is_hidden("#earlier")
    for key in "b", "a", "f":  # no octave of C is in the model's range
        page.keyboard.down(key)
    page.wait_for_selector("#compare-hint:has-text('.wav')")
