"""Explore and Mesh in real Chromium. Sound is judged by what its Record button saves."""

import numpy as np
import pytest
from helpers import fundamental, note_level, save, tone
from pages import fits, open_view, record, tab_to, touch
from scipy.signal import butter, sosfilt

import smf


def test_corners_are_picked_a_mesh_is_built_and_its_cells_play(page, serve, run_copy):
    before = run_copy.records()
    open_view(page, serve(run_copy.root), "explore")
    assert page.locator("#map div").count() == 24 + 12
    page.locator("#map [title='dark/66.wav']").click()
    assert fundamental(*record(page)) == pytest.approx(66, abs=0.1)
    tab_to(page, "[aria-label='Assign corner A']", "Enter")
    assert page.evaluate("document.activeElement.ariaLabel") == "Assign corner A"
    tab_to(page, "#find", *"oboe", "Enter")
    assert "matches “oboe”" in page.inner_text("#no-match")
    for title, key in ("dark/74.wav", "b"), ("bright/64.wav", "c"), ("Candidate 7", "d"):
        page.locator(f"#map [title='{title}']").click()
        page.keyboard.press(key)
    page.reload()
    tab_to(page, "#build:enabled", "Enter")
    assert "replaces the training of the model" in page.wait_for_selector("#question[open]").inner_text()
    page.keyboard.press("Escape")
    assert run_copy.records() == before and page.is_hidden("#step")
    page.keyboard.press("Enter")
    tab_to(page, "#question [value=yes]", "Enter")
    page.wait_for_selector("#step-progress")
    page.wait_for_selector("#mesh[data-ready]")
    assert run_copy.records()["mesh"].results["corners"] == [
        "dark/66.wav",
        "dark/74.wav",
        "bright/64.wav",
        "7",
    ]
    assert page.inner_text("#step-start") == "Train the model" and page.is_disabled("#rnn")

    touch(page, "#grid", 4.5 / 21, 0.5)
    page.mouse.up()
    assert fundamental(*record(page)) == pytest.approx(66, abs=0.03)
    with page.expect_request("**/sound/before/5/10?*"):
        page.keyboard.press("ArrowRight")
        page.click("#before")
    assert fundamental(*record(page)) == pytest.approx(66.5, abs=0.03)


def test_cells_loop_and_change_without_clicks_and_the_model_plays_the_same_point(page, serve, run_copy):
    for row in range(10, 15):  # pure tones, on which a click cannot hide
        save(run_copy.mesh_sound(row, 10), tone(64 + row / 2, 1.024, slope=30))
    run_copy.model.write_bytes(smf.load("trumpinet").file_bytes)
    open_view(page, serve(run_copy.root), "mesh")
    page.set_viewport_size({"width": 360, "height": 740})
    tab_to(page, "#listen", "Enter")
    assert fits(page)

    def wander():
        for _ in range(4):
            page.keyboard.press("ArrowRight")
            page.wait_for_timeout(120)
        page.wait_for_timeout(1200)

    audio, rate = record(page, wander)
    assert audio[-rate // 2 :].std() > 0.09
    assert np.abs(sosfilt(butter(6, 3000, "highpass", fs=rate, output="sos"), audio)[2000:]).max() < 1e-3
    page.click("#rnn")
    audio, rate = record(page)
    assert fundamental(audio, rate) == pytest.approx(71, abs=0.03) and note_level(audio, 90.02, rate) > -50


def test_an_earlier_model_is_heard_and_restored(page, serve, run_copy):
    first = run_copy.model.read_bytes()
    smf.train_rnn(run_copy.root, settings={"rnn.steps": 2, "rnn.hidden": 32})
    open_view(page, serve(run_copy.root), "building")
    tab_to(page, "[aria-label='Play model 1']", "Enter")
    page.wait_for_selector("#engine:has-text('3×16')")
    assert run_copy.model.read_bytes() != first and page.is_disabled("#hear-recording")
    tab_to(page, "#earlier-restore", "Enter")
    page.wait_for_selector("#hear-recording:enabled")
    assert run_copy.model.read_bytes() == first and page.is_hidden("#earlier")
