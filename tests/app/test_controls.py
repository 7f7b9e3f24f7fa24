"""One to four named controls in real Chromium. The run's state is made up, so that nothing is trained."""

import levelled
import numpy as np
import pytest
from helpers import tone
from pages import fits, open_view, record, tab_to, touch

from smf.audio.writing import clip_bytes


@pytest.fixture
def open_run(page, serve, model_path):
    """Opens a view of a run with a mesh and a levelled model."""

    def open_at(view, count, labelled=False):
        model_path.write_bytes(levelled.model(count).file_bytes)
        server = serve(model_path)
        state, side = server.routes.first.state(), (41, 21, 9, 5)[count - 1]
        roughness = np.random.default_rng(0).random((2, *[side] * count)).tolist()
        state["run"] = {
            "done": ["dataset", "gan", "explore", "mesh", "rnn"],
            "controls": state["model"]["controls"],
            "labelled": labelled,
            "corners": [] if labelled else [str(number) for number in range(2**count)],
            "map": "1",
            "mesh": {"stamp": "1", "roughness": roughness, "unevenness": [1, 0.5], "has_unsmoothed": True},
            "models": [],
        }
        sound = {"url": "sound/candidate/0", "pitch": None, "nearest": "a.wav", "brightness": 0}
        names = [*map(str, range(23)), "alto_flute/a.wav", "flute/a.wav"]
        sounds = [sound | {"id": id, "row": cell // 5, "column": cell % 5} for cell, id in enumerate(names)]
        page.route("**/state", lambda route: route.fulfill(json=state))
        page.route("**/map", lambda route: route.fulfill(json=sounds))
        page.route("**/folders", lambda route: route.fulfill(json={}))
        page.route("**/sound/**", lambda route: route.fulfill(body=clip_bytes(tone(60, 1))))
        page.route("**/start", lambda route: route.fulfill(json=state))
        open_view(page, server, view)

    return open_at


def test_a_third_control_has_a_slider_in_play_and_mesh_and_eight_corners_in_explore(page, open_run):
    open_run("play", 3)
    page.locator("#sliders input").fill("0.9")
    assert (
        page.inner_text("#sliders output") == "70 °C"
        and page.inner_text("#pad-across") == "rpm · 500 to 8000 →"
    )
    assert page.locator("#pad-corners span").all_inner_texts() == [f"corner {n}" for n in range(4, 8)]
    touch(page, "#pad", 0.25, 0.25)
    audio, rate = record(page)
    page.mouse.up()
    assert audio.std() == levelled.level(3, rate)

    page.click("[data-view=mesh]")
    page.wait_for_selector("#mesh[data-ready]")
    touch(page, "#grid", 0.01, 0.99)
    page.mouse.up()
    with page.expect_request("**/sound/after/0/8/5?*"):
        page.press("#mesh-sliders input", "ArrowRight")
    assert page.inner_text("#cell-name") == "00_08_05 · rpm 500 · load 1.00"

    page.click("[data-view=explore]")
    tab_to(page, "#find", *"Flute", "Enter")
    assert page.inner_text("#sound-name") == "flute/a.wav"
    tab_to(page, "#find", "Control+a", *"20", "Enter", "h")
    with page.expect_request("**/start") as order:
        page.click("#build")
    assert order.value.post_data_json["corners"] == [*"0123456", "20"]


def test_a_labelled_run_of_one_control_has_a_row_of_cells_and_no_corners_to_assign(page, open_run):
    page.set_viewport_size({"width": 360, "height": 740})
    open_run("mesh", 1, labelled=True)
    with page.expect_request("**/sound/after/40?*"):
        touch(page, "#grid", 0.99, 0.1)
    page.mouse.up()
    assert page.inner_text("#cell-name") == "40 · rpm 8000" and fits(page)

    page.click("[data-view=explore]")
    tab_to(page, "#find", "3", "Enter", "a")
    assert page.locator("#corners button, #map [data-corners]").count() == 0
    with page.expect_request("**/start") as order:
        page.click("#build")
    assert order.value.post_data_json["corners"] is None
