"""Hits and machines on the Play view in real Chromium. Sound is judged by what its Record button saves."""

import numpy as np
import pytest
from pages import open_view, record, touch
from pattern_hearing import cycle_of, drums_in, strike_times
from pattern_models import kit, machine

import smf
from smf.audio.framing import WIDE
from smf.audio.writing import clip_bytes

FAKE_MIDI = """window.port = { name: "Pads" };
navigator.requestMIDIAccess = async () => ({ inputs: new Map([["a", window.port]]) });"""


def knobs(page):
    return page.eval_on_selector_all("#knobs [role=slider]", "dials => dials.map((dial) => dial.ariaLabel)")


def test_an_exported_kit_is_struck_by_pads_letters_midi_and_its_place_and_repeats(page, tmp_path):
    page.add_init_script(FAKE_MIDI)
    page.goto(smf.export_model(smf.Model(kit()), tmp_path / "a.html").as_uri())
    page.wait_for_selector("#play[data-ready]")
    assert knobs(page) == ["Volume", "Rate", "Life"] and page.is_hidden("#piano")
    assert page.is_hidden("#hear-recording") and page.is_hidden("#compare-hint")
    assert page.locator("#hits span").all_inner_texts() == ["kick", "snare", "hat", "open hat", "At x, y"]
    page.click("#midi")
    page.wait_for_selector("text=MIDI from Pads")

    def strike_each_way():
        page.click("#hits button:has-text('kick')")
        page.keyboard.press("s")
        touch(page, "#pad", 0.001, 0.999)
        page.evaluate("port.onmidimessage({ data: [153, 46, 100] })")
        page.wait_for_timeout(600)  # a touch that stays down strikes only once

    audio, rate = record(page, strike_each_way)
    assert drums_in(audio, rate) == {"kick", "snare", "hat", "open hat"}
    assert len(strike_times(audio, rate, 1600)) == 1
    page.mouse.up()

    for _ in range(5):
        page.get_by_role("slider", name="Rate").press("ArrowUp")
    assert "6.0 Hz" in page.inner_text("#knobs")
    page.get_by_role("button", name="Repeat").click()
    assert np.median(np.diff(strike_times(*record(page), 1600))) == pytest.approx(1 / 6, rel=0.06)


def test_a_machine_has_a_speed_knob(page, serve, model_path):
    model_path.write_bytes(machine())
    open_view(page, serve(model_path), "play")
    assert knobs(page) == ["Volume", "Attack", "Release", "Speed", "Life"] and page.is_hidden("#keys")
    for _ in range(5):
        page.get_by_role("slider", name="Speed").press("ArrowUp")
    page.click("#hold")
    assert "1.74×" in page.inner_text("#knobs")
    assert cycle_of(*record(page)) == pytest.approx(12.5 * 1.74, rel=0.01)


def test_a_run_of_hits_keeps_a_hit_s_attack(page, serve, model_path):
    """The run's state is made up, so that nothing is trained."""
    model_path.write_bytes(kit())
    server, voice = serve(model_path), smf.Model(kit()).voice(rate=48_000)
    state = server.routes.first.state()
    state["run"] = {"done": ["dataset"], "hits": ["kick", "hat"], "controls": state["model"]["controls"]}
    state["run"] |= {"corners": [], "map": "1", "models": [], "previews": {}, "recordings": None}
    sounds = [
        {
            "id": "hat",
            "url": "sound/clip/0",
            "recorded": True,
            "pitch": None,
            "brightness": 0,
            "row": 0,
            "column": 0,
        }
    ]
    voice.note_on(key="hat")
    hat = voice.render(14_400)
    page.route("**/state", lambda route: route.fulfill(json=state))
    page.route("**/folders", lambda route: route.fulfill(json={}))
    page.route("**/map", lambda route: route.fulfill(json=sounds))
    page.route("**/sound/**", lambda route: route.fulfill(body=clip_bytes(hat, WIDE)))
    open_view(page, server, "explore")
    page.click("#sound-name")  # a page is silent until it is touched
    audio, rate = record(page, lambda: (page.click("#map div"), page.wait_for_timeout(700)))
    assert len(strike_times(audio, rate, 1600)) == 1 and audio.max() == pytest.approx(hat.max(), rel=0.05)
