"""The app in real Chromium. Sound is judged by what its Record button saves."""

import numpy as np
import pytest
from helpers import fundamental, note_level, random_model, save, tone
from pages import record, touch
from scipy.signal import butter, sosfilt

import smf


def open_view(page, server, view):
    page.goto(f"{server.url}#{view}")
    page.wait_for_selector(f"#{view}[data-ready]")


def test_corners_are_picked_a_mesh_is_built_and_its_cells_play(page, serve, run_copy):
    open_view(page, serve(run_copy.root), "explore")
    assert page.locator("#map div").count() == 24 + 12
    page.locator("#map [title='dark/66.wav']").click()
    assert fundamental(*record(page)) == pytest.approx(66, abs=0.1)
    page.get_by_label("Assign corner A").click()
    for title, key in ("dark/74.wav", "b"), ("bright/64.wav", "c"), ("Candidate 7", "d"):
        page.locator(f"#map [title='{title}']").click()
        page.keyboard.press(key)
    page.click("#build")
    page.wait_for_selector("#step-progress[value]")
    page.wait_for_selector("#mesh[data-ready]")
    assert run_copy.records()["mesh"].results["corners"] == [
        "dark/66.wav",
        "dark/74.wav",
        "bright/64.wav",
        "7",
    ]
    assert page.inner_text("#step-start") == "Train the RNN" and page.is_disabled("#rnn")

    touch(page, "#grid", 4.5 / 21, 0.5)
    page.mouse.up()
    assert fundamental(*record(page)) == pytest.approx(66, abs=0.03)
    with page.expect_request("**/sound/before/5/10?*"):
        page.keyboard.press("ArrowRight")
        page.click("#before")
    assert fundamental(*record(page)) == pytest.approx(66.5, abs=0.03)


def test_cells_loop_and_change_without_clicks_and_the_rnn_plays_the_same_point(page, serve, run_copy):
    for row in range(10, 15):  # pure tones, on which a click cannot hide
        save(run_copy.mesh_sound(row, 10), tone(64 + row / 2, 1.024, slope=30))
    run_copy.model.write_bytes(smf.load("trumpinet").file_bytes)
    open_view(page, serve(run_copy.root), "mesh")
    page.click("#listen")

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


FAKE_MIDI = """window.port = { name: "<i>Keys</i>" };
navigator.requestMIDIAccess = async () => ({ inputs: new Map([["a", window.port]]) });"""


def test_the_pad_the_letter_keys_and_midi_play_the_pitch_asked_for(page, serve):
    page.add_init_script(FAKE_MIDI)
    open_view(page, serve("trumpinet"), "play")
    assert page.is_hidden("nav") and "× real time" in page.inner_text("#engine")
    touch(page, "#pad", 0.1, 0.5)
    box = page.locator("#pad").bounding_box()
    page.mouse.move(box["x"] + 0.625 * box["width"], box["y"] + box["height"] - 1, steps=5)
    assert fundamental(*record(page)) == pytest.approx(71.5, abs=0.05)
    page.mouse.up()

    page.keyboard.down("f")
    assert fundamental(*record(page)) == pytest.approx(65, abs=0.02)
    page.keyboard.up("f")
    page.click("#midi")
    page.wait_for_selector("text=MIDI from <i>Keys</i>")
    page.evaluate("for (const data of [[144, 72, 127], [224, 127, 127]]) port.onmidimessage({ data })")
    assert fundamental(*record(page)) == pytest.approx(74, abs=0.02)


def test_a_model_too_heavy_for_the_machine_gets_a_warning(page, serve, model_path):
    model_path.write_bytes(random_model(hidden=256)[2])
    page.add_init_script("const now = performance.now.bind(performance); performance.now = () => 50 * now();")
    open_view(page, serve(model_path), "play")
    assert "too heavy" in page.inner_text("#heavy")


def test_a_run_just_begun_shows_its_recordings_as_text_and_the_next_step(page, serve, tmp_path):
    name = "<img src=x onerror=alert(1)>.wav"
    save(tmp_path / "sounds" / name, tone(69))
    smf.prepare(tmp_path / "sounds", tmp_path / "<b>run", preset="smoke")
    open_view(page, serve(tmp_path / "<b>run"), "explore")
    page.locator("#map div").click()
    assert (page.inner_text("#sound-name"), page.inner_text("#name")) == (name, "<b>run")
    assert page.locator("img, b").count() == 0
    assert page.inner_text("#step-command").startswith("smf train-gan") and page.is_disabled("#build")
    page.click("[data-view=play]")
    page.wait_for_selector("text=There is no model to play yet.")
