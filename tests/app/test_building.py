"""Changing a built run in real Chromium: its corners, stops, earlier models and exports."""

import json
import shutil
import signal
from unittest.mock import Mock
from zipfile import ZipFile

import numpy as np
import pytest
import soundfile
from asking import ask
from marionette import wait_for
from pages import fits, open_view, tab_to
from pattern_hearing import drums_in
from pattern_models import kit

import smf
from smf.run import config
from smf.run.folder import Record
from smf.support.files import write_bytes


def corner_names(page):
    return [text.split("\n")[0] for text in page.locator("#corners .corner > :last-child").all_inner_texts()]


def test_corners_are_changed_rebuilt_and_restored_and_the_page_says_how_it_stands(
    page, serve, run_copy, request
):
    page.set_viewport_size({"width": 360, "height": 740})
    open_view(page, server := serve(run_copy.root), "explore")
    choose_other_corners(page, run_copy)
    stop_the_mesh(page, run_copy, server)
    request.getfixturevalue("quick_jobs")
    build_the_mesh(page, run_copy)
    hear_and_restore_the_earlier_model(page, run_copy)


def choose_other_corners(page, run):
    before = run.records()
    tab_to(page, "#find", *"oboe", "Enter")
    assert "matches “oboe”" in page.inner_text("#no-match")
    for text, key in ("dark/64", "a"), ("bright", "b"), ("7", "c"):
        tab_to(page, "#find", "Control+a", *text, "Enter", key)
    tab_to(page, "[aria-label='Assign corner D']", "Enter")
    assert page.evaluate("document.activeElement.ariaLabel") == "Assign corner D"

    page.reload()
    tab_to(page, "#build:enabled", "Enter")
    assert "replaces the training of the model" in page.wait_for_selector("#question[open]").inner_text()
    page.keyboard.press("Escape")
    assert run.records() == before and "The mesh lacks your change" in page.inner_text("#step")


def stop_the_mesh(page, run, server):
    """Its process is held once the old mesh has gone, so that it cannot finish first."""
    before, chosen = run.records(), ["dark/64.wav", "bright", "Candidate 7", "Candidate 7"]
    page.dblclick("#build", delay=100)
    page.dblclick("#question .go", delay=100)
    wait_for(lambda: not run.rnn.checkpoint.exists() or page.wait_for_timeout(1), "mesh begun")
    (process := server.routes.first._job._process).send_signal(signal.SIGSTOP)
    try:
        assert ask(server.server_port, "/start", '{"stage": "rnn"}')[0] == 400 and page.is_hidden("#problem")
        page.reload()
        page.wait_for_selector("#explore[data-ready]")
        assert corner_names(page) == chosen
        page.click("#folders :text('dark')")
        page.keyboard.press("d")
        with page.expect_request("**/stop"):
            page.click("#step button:text('Stop')")
        process.terminate()
    finally:
        process.send_signal(signal.SIGCONT)
    page.wait_for_selector("#step:has-text('Stopped. The mesh lacks your change')")
    assert page.is_visible("#explore") and corner_names(page) == [*chosen[:3], "dark"]
    assert run.records() == before and run.rnn.checkpoint.is_file()


def build_the_mesh(page, run):
    tab_to(page, "#step .go", "Enter")
    tab_to(page, "#question .go", "Enter")
    page.wait_for_selector("#mesh[data-ready]")
    assert run.records()["mesh"].results["corners"] == ["dark/64.wav", "bright/", "7", "dark/"]
    assert page.inner_text("#step button") == "Train the model" and page.is_disabled("#rnn") and fits(page)
    page.failing.append("report.html")
    page.goto(page.url.replace("#mesh", "report.html"))
    assert "The mesh or the recordings have changed" in page.inner_text(".empty")
    page.go_back()

    tab_to(page, "[data-view=explore]", "Enter")
    tab_to(page, "#find", "3", "Enter", "b")
    page.wait_for_selector("#step:has-text('lacks your change to corner B')")
    assert page.locator("#step button").all_inner_texts() == ["Undo", "Build the mesh"]
    tab_to(page, "#step button", "Enter")
    page.wait_for_selector("#step button:text('Train the model')")


def hear_and_restore_the_earlier_model(page, run):
    first = run.model.read_bytes()
    write_bytes(run.model, smf.load("trumpinet").file_bytes)  # in place of training another
    tab_to(page, "[data-view=building]", "Enter")
    assert "Trial build" in page.inner_text("#history-list li:has([href='#play/1'])")
    tab_to(page, "[href='#play/1']", "Enter")
    page.wait_for_selector("#engine:has-text('3×16')")
    assert page.is_disabled("#hear-recording") and fits(page)
    tab_to(page, "#earlier-restore", "Enter")
    page.wait_for_selector("#hear-recording:enabled")
    assert run.model.read_bytes() == first and page.is_hidden("#earlier")
    for key in "b", "a", "f":
        page.keyboard.down(key)
    page.wait_for_selector("#compare-hint:has-text('.wav')")


@pytest.fixture
def orders(monkeypatch):
    """The commands that the server would start. Each ends at once."""
    given = []
    monkeypatch.setattr("smf.app.workshop.Job._follow", lambda job: "")
    monkeypatch.setattr("smf.app.workshop._launch", lambda words: given.append(words) or Mock())
    return given


def test_advice_and_going_on_are_buttons_and_a_double_click_builds_once(page, serve, run_copy, orders):
    open_view(page, serve(run_copy.root), "building")
    page.click("#verdict [aria-label='Quick build']")
    page.wait_for_selector("#question .go")  # which is the answer to a first request
    with page.expect_response("**/build"):
        page.click("#question .go")
    assert [words[3:] for words in orders] == [["--force", "--preset=quick"]]

    config.save(run_copy.config, config.resolve(run_copy.settings(), overrides={"rnn.steps": 999}))
    run_copy.write_records({**run_copy.records(), "rnn": Record(run_copy.settings().rnn.model_dump())})
    page.wait_for_selector("#step:has-text('The trial build was stopped')")
    assert page.locator("#step .go, #choices .go").all_inner_texts() == ["Go on"]
    with page.expect_response("**/build"):
        page.dblclick("#step .go", delay=100)
    assert [(words[0], words[3:]) for words in orders[1:]] == [("build", [])] and page.is_hidden("#problem")


def unzipped(page, row):
    with page.expect_download() as download:
        page.click(f"#export-{row} button")
    with ZipFile(download.value.path()) as archive:
        return {name: soundfile.read(archive.open(name)) for name in sorted(archive.namelist())}


def test_the_export_dialog_gives_variations_keeps_its_progress_and_says_what_is_not_compiled(
    page, serve, model_path, monkeypatch
):
    model_path.write_bytes(kit())
    open_view(page, server := serve(model_path), "start")
    page.click("#export")
    page.fill("[name=count]", "2")
    page.fill("[name=seconds]", "1")
    page.select_option("[name=key]", label="snare")
    hits = unzipped(page, "variations")
    assert list(hits) == ["model-hit_01.wav", "model-hit_02.wav"]
    assert [drums_in(audio, rate) for audio, rate in hits.values()] == [{"snare"}] * 2
    assert not np.array_equal(*(audio[:2000] for audio, _ in hits.values()))
    page.select_option("[name=file]", "flac")
    loops = unzipped(page, "steps")
    assert {name: len(audio) / rate for name, (audio, rate) in loops.items()} == {
        f"model-loop_x{x}.flac": 1 for x in "01"
    }
    for bad in {"seconds": "1"}, {"seconds": 600, "count": 9}, {"at": {"z": 1}}, {"file": "../a"}:
        assert ask(server.server_port, "/render", json.dumps({"file": "wav"} | bad))[0] == 400

    held = []
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    page.route("**/export", lambda route: held.append(route))
    page.click("#export-pd button")
    page.keyboard.press("Escape")
    page.click("#export")
    assert page.inner_text("#exports[open] #export-pd button") == "Making…"
    with page.expect_download():
        held[0].continue_()
    page.wait_for_selector("#export-pd:has-text('not compiled yet'):has-text('run make in model-pd.')")
