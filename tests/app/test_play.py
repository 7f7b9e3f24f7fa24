"""The Play view in real Chromium. Sound is judged by what its Record button saves."""

import shlex
from unittest.mock import patch

import numpy as np
import pytest
import soundfile
from helpers import fundamental, note_level, random_model, tone
from pages import open_view, record, small_targets, tab_to, touch

import smf
from smf.audio.writing import clip_bytes

FAKE_MIDI = """window.port = { name: "<i>Keys</i>" };
navigator.requestMIDIAccess = async () => ({ inputs: new Map([["a", window.port]]) });"""


def midi(page, *messages):
    page.evaluate("messages => messages.forEach((data) => port.onmidimessage({ data }))", messages)


def lit(page):
    """The keys that are lit, with their velocities."""
    script = """keys => keys.map((key) =>
        [+key.dataset.note, Math.round(127 * key.style.getPropertyValue("--velocity"))])"""
    return dict(page.eval_on_selector_all("#piano .down", script))


def test_the_pad_the_keys_and_midi_play_what_is_asked_for(page, serve):
    page.add_init_script(FAKE_MIDI)
    open_view(page, serve(), "start")
    assert "grand" in page.locator("#models strong").all_inner_texts()[:3]
    tab_to(page, "#models a:has-text('trumpinet')", "Enter")
    page.wait_for_selector("#play[data-ready]")
    assert page.is_hidden("nav") and "× real time" in page.inner_text("#engine")
    assert page.is_disabled("#hear-recording") and "no recordings beside it" in page.inner_text(
        "#compare-hint"
    )
    touch(page, "#pad", 0.1, 0.5)
    box = page.locator("#pad").bounding_box()
    page.mouse.move(box["x"] + 0.625 * box["width"], box["y"] + box["height"] - 1, steps=5)
    assert fundamental(*record(page)) == pytest.approx(71.5, abs=0.05)
    page.mouse.up()

    page.keyboard.down("f")
    loud = record(page)
    assert fundamental(*loud) == pytest.approx(65, abs=0.02) and lit(page) == {65: 100}
    page.keyboard.up("f")
    touch(page, "#piano [data-note='65']", 0.2, 0.7)
    (velocity,) = lit(page).values()
    assert 40 < velocity < 60 and record(page)[0].std() / loud[0].std() == pytest.approx(
        (velocity / 100) ** 2, rel=0.1
    )
    page.mouse.up()

    page.click("#midi")
    page.wait_for_selector("text=MIDI from <i>Keys</i>")
    midi(
        page, [176, 64, 127], [144, 60, 127], [128, 60, 0], [224, 127, 127]
    )  # on the pedal, and an octave low
    assert fundamental(*record(page)) == pytest.approx(74, abs=0.02) and lit(page) == {72: 127}
    midi(page, [176, 64, 0])
    assert not lit(page)
    midi(page, [224, 0, 64], [144, 69, 127], [176, 66, 127], [128, 69, 0], [144, 65, 127], [128, 65, 0])
    assert fundamental(*record(page)) == pytest.approx(69, abs=0.02) and lit(page) == {69: 127}
    midi(page, [176, 66, 0])
    assert not lit(page)

    midi(page, [176, 64, 127], [144, 69, 127])
    page.click("#midi")
    assert not lit(page) and page.evaluate("port.onmidimessage") is None
    assert page.get_attribute("#midi", "aria-pressed") == "false"


def test_a_gesture_loops_outlives_a_reload_with_the_knobs_and_renders(page, serve, tmp_path):
    open_view(page, serve("trumpinet"), "play")
    tab_to(page, "[aria-label=Volume]", "ArrowDown", "ArrowDown")
    tab_to(page, "#pad", "r", "ArrowLeft")
    for keys in ["ArrowRight"] * 3, ["r"]:
        page.wait_for_timeout(400)
        for key in keys:
            page.keyboard.press(key)
    for pitch in 69, 72, 69, 72:
        page.wait_for_selector(f"#pad-values:has-text('pitch {pitch}.00')")
    page.keyboard.press("f")
    assert page.is_visible("#puck.sounding") and record(page)[0][-4000:].std() > 0.01
    page.keyboard.press("ArrowUp")
    before = page.inner_text("#pad-values"), page.inner_text("#knobs")
    assert "-3 dB" in before[1] and page.is_hidden("#puck.sounding")

    page.reload()
    page.wait_for_selector("#play[data-ready]")
    assert (page.inner_text("#pad-values"), page.inner_text("#knobs")) == before
    with page.expect_download() as download:
        tab_to(page, "#gesture-save", "Enter")
    download.value.save_as(curve := tmp_path / download.value.suggested_filename)
    smf.render("trumpinet", tmp_path / "a.wav", curve=curve)
    audio, rate = soundfile.read(tmp_path / "a.wav")
    ends = audio[: rate // 4], audio[-rate // 4 :]
    assert [fundamental(end, rate) for end in ends] == pytest.approx([69, 72], abs=0.1)


def saved_curve(page):
    with page.expect_download() as download:
        page.click("#gesture-save")
    return np.loadtxt(download.value.path(), delimiter=",", skiprows=1).T


def test_a_gesture_keeps_its_rests_when_timers_are_late_can_be_undone_and_follows_snap(page, serve, tmp_path):
    page.add_init_script("const every = setInterval; window.setInterval = (act) => every(act, 60_000);")
    (model := tmp_path / "Tom's horn.smf").write_bytes(smf.load("trumpinet").file_bytes)
    open_view(page, serve(model), "play")
    tab_to(page, "#pad", "r")
    for key in "ArrowLeft", "ArrowRight", "ArrowRight", "r":
        page.keyboard.press(key)
        page.wait_for_timeout(200)
    times, pitches, _ = saved_curve(page)
    assert times[0] == 0 and pitches.tolist() == [69, 69, 70, 70, 71, 71]
    rests, jumps = np.diff(times)[::2], np.diff(times)[1::2]
    assert rests.min() > 0.15 and jumps.max() < 0.02
    assert "Tom's horn-gesture.csv" in shlex.split(page.inner_text("#gesture-hint"))

    page.keyboard.press("r")
    touch(page, "#pad", 0.3, 0.5)
    page.mouse.up()
    assert saved_curve(page)[1] == pytest.approx(67.6, abs=0.05)
    page.click("#snap")
    assert set(saved_curve(page)[1]) == {68}
    page.click("#gesture-undo")
    assert saved_curve(page)[1].tolist() == pitches.tolist()


def test_the_switch_plays_the_nearest_recording_as_loud_as_the_model(page, serve, contour_run):
    open_view(page, serve(contour_run.root), "play")
    names = page.locator("#pad-corners span")
    assert names.all_inner_texts() == list(smf.load(contour_run.model).corners)
    centres = [(box["x"], -box["y"]) for box in (name.bounding_box() for name in names.all())]
    assert (np.array(centres) > np.mean(centres, 0)).tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]

    files = contour_run.records()["mesh"].results["corners"]
    touch(page, "#pad", 0.001, 0.999)
    model, _ = record(page)
    waiting = []
    page.route("**/sound/nearest/**", lambda route: waiting.append(route))
    page.keyboard.press("b")
    page.wait_for_selector("#compare-hint:text('Loading the recording')")
    page.unroute("**/sound/nearest/**")
    page.wait_for_selector(f"#compare-hint:text-is('{files[2]}')")
    recording, _ = record(page)
    assert abs(20 * np.log10(recording.std() / model.std())) < 3
    page.mouse.move(3000, 3000)
    page.wait_for_selector(f"#compare-hint:text-is('{files[1]}')")

    square = clip_bytes(0.9 * np.sign(tone(60, slope=30)))
    headers = {"Smf-Recording": "loud", "Smf-Loops": "yes"}
    page.route("**/sound/nearest/**", lambda route: route.fulfill(body=square, headers=headers))
    page.mouse.move(0, 3000)
    page.wait_for_selector("#compare-hint:text-is('loud')")
    for _ in range(6):
        page.press("[aria-label=Volume]", "ArrowUp")
    assert 0.8 < np.abs(record(page)[0]).max() < 0.99


def test_a_model_too_heavy_for_the_machine_gets_a_warning(page, serve, model_path):
    model_path.write_bytes(random_model(hidden=256)[2])
    page.add_init_script("const now = performance.now.bind(performance); performance.now = () => 50 * now();")
    open_view(page, serve(model_path), "play")
    assert "too heavy" in page.inner_text("#heavy")


# The page is told the test's own load in place of the measured one, and its first timing is far too slow.
FAKE_LOAD = """const now = performance.now.bind(performance); performance.now = () => 50 * now();
window.load = 0; window.measured = [];
window.AudioWorkletNode = class extends AudioWorkletNode {
    constructor(context, name, options) {
        super(context, name, options);
        if (name === "instrument") this.port.addEventListener("message", (event) => {
            measured.push(event.data);
            Object.defineProperty(event, "data", { value: load });
        });
    }
};"""


def test_a_chord_loses_its_quietest_notes_only_under_load_and_legato_keeps_a_held_key(page, serve):
    def sounding():
        audio, rate = record(page)
        return [key for key in velocities if note_level(audio, key, rate) > -55]

    page.add_init_script(FAKE_MIDI + FAKE_LOAD)
    open_view(page, serve("trumpinet"), "play")
    page.click("#midi")
    page.wait_for_selector("text=MIDI from")
    velocities = {65: 127, 68: 70, 71: 127, 74: 70}
    midi(page, *([144, key, velocity] for key, velocity in velocities.items()))
    assert sounding() == [65, 68, 71, 74] and page.evaluate("Math.max(...measured)") > 0
    page.evaluate("load = 10")
    page.wait_for_selector("#voices:has-text('loudest 2 notes')")
    assert sounding() == [65, 71]
    page.evaluate("load = 0")
    page.wait_for_selector("#voices", state="hidden")
    page.click("#legato")
    assert sounding() == [74]


def test_tabs_and_exported_pages_keep_their_own_settings(page, new_tab, serve, tmp_path):
    def turn(tab, knob):
        tab.press(f"[aria-label={knob}]", "ArrowUp")
        return tab.inner_text("#knobs")

    def after_reload(tab):
        tab.reload()
        tab.wait_for_selector("#play[data-ready]")
        return tab.inner_text("#knobs")

    server, other = serve("trumpinet"), new_tab()
    for tab in page, other:
        open_view(tab, server, "play")
    first, second = turn(page, "Volume"), turn(other, "Attack")
    assert (after_reload(other), after_reload(page)) == (second, first)
    other.evaluate("addEventListener('pagehide', () => sessionStorage.clear())")  # as a new tab starts
    assert after_reload(other).split() == first.split()[:3] + second.split()[3:]

    for model in "trumpinet", "winds":
        page.goto(smf.export_model(model, tmp_path / model / "mine.html").as_uri())
        page.wait_for_selector("#play[data-ready]")
        assert "\n0 dB" in page.inner_text("#knobs") and "\n1 dB" in turn(page, "Volume")


def test_record_and_play_work_once_the_server_is_back_and_a_double_click_saves_once(page, serve):
    open_view(page, server := serve("trumpinet"), "start")
    page.failing.append("")
    with patch.object(server.routes, "get", side_effect=ConnectionError):
        tab_to(page, "#record", "Enter")
        page.wait_for_selector("#problem:has-text('The server has stopped')")
        with page.expect_response("**/model.smf"):
            page.click("#back")
    page.click("#home")
    page.click("#back")
    page.wait_for_selector("#play[data-ready]")
    tab_to(page, "#record", "Enter")
    page.wait_for_selector("#record:has-text('Save')")
    assert page.evaluate("document.activeElement.id") == "record"
    with page.expect_download():
        page.dblclick("#record", delay=60)
    assert page.get_attribute("#record", "aria-pressed") == "false" and page.is_hidden("#problem")


def test_on_a_phone_the_pad_stays_in_sight_all_suits_a_finger_and_knobs_move_a_held_note(page, serve):
    page.set_viewport_size({"width": 375, "height": 600})
    open_view(page, serve("solo-cello"), "play")
    assert not small_targets(page)
    assert page.locator("#piano div:not(.black):visible").first.bounding_box()["width"] > 40
    page.locator("#gesture-record").scroll_into_view_if_needed()
    pad, draw = (page.locator(selector).bounding_box() for selector in ("#pad", "#gesture-record"))
    assert 0 <= pad["y"] < pad["y"] + pad["height"] < draw["y"]

    def after_turning(knob, key):
        for _ in range(22):
            page.press(f"[aria-label={knob}]", key)
        audio, rate = record(page)
        pitches = [fundamental(part, rate, 69, 75) for part in audio[:rate].reshape(25, -1)]
        return audio.std(), np.ptp(pitches)

    page.keyboard.press("x")
    page.keyboard.down("k")
    assert list(lit(page)) == [72]
    level, wobble = after_turning("Vibrato", "ArrowDown")
    assert after_turning("Vibrato", "ArrowUp")[1] > wobble + 1
    assert after_turning("Dynamics", "ArrowDown")[0] < 0.7 * level
