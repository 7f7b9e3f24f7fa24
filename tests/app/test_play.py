"""The Play view in real Chromium. Sound is judged by what its Record button saves."""

import numpy as np
import pytest
import soundfile
from helpers import fundamental, random_model
from pages import open_view, record, tab_to, touch

import smf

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
    assert page.is_visible("#puck.sounding")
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


def test_a_gesture_keeps_its_rests_and_jumps_when_the_pages_timers_are_late(page, serve):
    page.add_init_script("const every = setInterval; window.setInterval = (act) => every(act, 60_000);")
    open_view(page, serve("trumpinet"), "play")
    tab_to(page, "#pad", "r")
    for key in "ArrowLeft", "ArrowRight", "ArrowRight", "r":
        page.keyboard.press(key)
        page.wait_for_timeout(200)
    with page.expect_download() as download:
        page.click("#gesture-save")
    times, pitches, _ = np.loadtxt(download.value.path(), delimiter=",", skiprows=1).T
    assert times[0] == 0 and pitches.tolist() == [69, 69, 70, 70, 71, 71]
    rests, jumps = np.diff(times)[::2], np.diff(times)[1::2]
    assert rests.min() > 0.15 and jumps.max() < 0.02


def test_the_switch_plays_the_nearest_recording_as_loud_as_the_model(page, serve, contour_run):
    open_view(page, serve(contour_run.root), "play")
    names = page.locator("#pad-corners span")
    assert names.all_inner_texts() == list(smf.load(contour_run.model).corners)
    centres = [(box["x"], -box["y"]) for box in (name.bounding_box() for name in names.all())]
    assert (np.array(centres) > np.mean(centres, 0)).tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]

    files = contour_run.records()["mesh"].results["corners"]
    touch(page, "#pad", 0.001, 0.999)
    model, _ = record(page)
    page.keyboard.press("b")
    page.wait_for_selector(f"#compare-hint:text-is('{files[2]}')")
    recording, _ = record(page)
    assert abs(20 * np.log10(recording.std() / model.std())) < 3
    page.mouse.move(3000, 3000)
    page.wait_for_selector(f"#compare-hint:text-is('{files[1]}')")


def test_a_model_too_heavy_for_the_machine_gets_a_warning(page, serve, model_path):
    model_path.write_bytes(random_model(hidden=256)[2])
    page.add_init_script("const now = performance.now.bind(performance); performance.now = () => 50 * now();")
    open_view(page, serve(model_path), "play")
    assert "too heavy" in page.inner_text("#heavy")
