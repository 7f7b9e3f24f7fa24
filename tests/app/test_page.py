"""Explore and Mesh in real Chromium. Sound is judged by what its Record button saves."""

from contextlib import nullcontext

import numpy as np
import pytest
from helpers import fundamental, note_level, save, tone
from pages import open_view, record, tab_to, touch
from scipy.signal import butter, sosfilt

import smf


def test_the_map_and_the_mesh_play_the_pitch_that_is_touched(page, serve, pitched_run):
    open_view(page, serve(pitched_run.root), "explore")
    assert page.locator("#map div").count() == 24 + 12
    page.locator("#map [title='dark/66.wav']").click()
    assert fundamental(*record(page)) == pytest.approx(66, abs=0.1)
    assert page.inner_text("#sound-facts") == "F♯4 · From your recording"
    page.click("[data-view=mesh]")
    page.wait_for_selector("#mesh[data-ready]")
    touch(page, "#grid", 4.5 / 21, 0.5)
    page.mouse.up()
    assert fundamental(*record(page)) == pytest.approx(66, abs=0.03)
    with page.expect_request("**/sound/before/5/10?*"):
        page.keyboard.press("ArrowRight")
        page.click("#before")
    assert fundamental(*record(page)) == pytest.approx(66.5, abs=0.03)


def test_cells_loop_and_change_without_clicks_and_the_model_plays_the_same_point(page, serve, run_copy):
    for row in range(10, 15):  # pure tones, on which a click cannot hide
        save(run_copy.mesh_sound((row, 10)), tone(64 + row / 2, 1.024, slope=30))
    run_copy.model.write_bytes(smf.load("trumpinet").file_bytes)
    open_view(page, serve(run_copy.root), "mesh")
    tab_to(page, "#listen", "Enter")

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


def test_the_gan_and_the_model_play_one_whole_note_as_loud(page, serve, notes_run):
    open_view(page, serve(notes_run.root), "mesh")
    page.click("#listen")
    envelopes = []
    for side in "#gan", "#rnn":
        with page.expect_response("**/sound/*/10/10?*") if side == "#rnn" else nullcontext():
            page.click(side)
        audio, rate = record(page, lambda: page.wait_for_timeout(2400))
        spans = audio[: round(2.2 * rate)].reshape(22, -1)  # once round
        envelopes.append(20 * np.log10(np.sort(spans.std(1)) + 1e-4))
    gan, model = envelopes
    assert np.abs(gan - model)[[11, 16, 21]].max() < 3 and model[0] < model[-1] - 20
