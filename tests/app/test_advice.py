"""Whatever a command advises, the page says with no flag or setting, and offers as an order that is taken."""

import re

import pytest

from smf.app.advice import reword, reword_remarks
from smf.app.contents import Contents
from smf.app.orders import read_order
from smf.run.shortfalls import shortfalls
from smf.run.stages import Stage
from smf.stages.prepare.dataset import Dataset
from smf.stages.report.faults import Adviser

JARGON = r"--[a-z]|smf |\b(dataset|gan|rnn|mesh)\.[a-z]"


def settings_of(sentence, run):
    worded = reword(sentence)
    assert not re.search(JARGON, worded["text"]), worded
    offer = worded["offers"][0]
    return (
        offer.get("view") or read_order(offer["route"], offer["request"], Contents(run.root), ["in"]).settings
    )


def test_each_cure_of_the_report_is_an_order(run_copy):
    config = run_copy.settings().model_copy(update={"preset": "quick"})
    adviser = Adviser(run_copy, config, Dataset(run_copy).kind)
    assert settings_of(adviser.more_training(Stage.GAN), run_copy) == {"gan.steps": "2000"}
    assert settings_of(adviser.another_seed(), run_copy) == {"rnn.seed": "1"}
    assert settings_of(adviser.other_corners(), run_copy) == "explore"
    assert settings_of(adviser.for_recordings(), run_copy) == {"dataset.contour": "true"}
    assert settings_of(adviser._as_textures(), run_copy) == {
        "dataset.kind": "textures",
        "dataset.pitch": "auto",
    }
    files = ["dark/64.wav", "dark/74.wav", "bright/64.wav", "bright/74.wav"]
    assert settings_of(adviser.recorded_corners(files), run_copy) == {"mesh.corners": files}
    for result, keys in ("cut_short", set()), ("collapsed", {"rnn.learning_rate"}):
        record = run_copy.records()[Stage.RNN]
        record.results[result] = True
        run_copy.record(Stage.RNN, record)
        assert settings_of(*shortfalls(run_copy), run_copy).keys() == keys


@pytest.mark.parametrize(
    ("sentence", "label"),
    [
        (
            "  Used a.wav: its channels hold unrelated sounds (--set dataset.channel=N chooses one)",
            "Choose a channel",
        ),
        (
            "Unpitched, as only 1 of 4 recordings are notes. --pitch LOW:HIGH makes it pitched.",
            "Take them as notes",
        ),
        ("  Skipped a.wav: outside the pitch range 60:64 (--pitch LOW:HIGH sets it)", "Choose the range"),
        ("rpm and load could be controls: --controls rpm,load", "Choose controls"),
        (
            "  Left out: rpm 900. To learn from everything: --set dataset.leave_out=false",
            "Learn from everything",
        ),
    ],
)
def test_a_remark_on_the_recordings_has_a_button(sentence, label):
    (worded,) = reword_remarks([sentence], [])
    assert not re.search(JARGON, worded["text"]) and [offer["label"] for offer in worded["offers"]] == [label]


def test_the_row_of_a_removed_recording_gets_no_warning():
    line = "Warning: labels.csv names 1 file(s) not among the recordings, such as 'a.wav'."
    assert reword_remarks([line], ["b.wav"]) and not reword_remarks([line], ["in/a.wav"])


def test_a_command_that_the_page_cannot_give_is_left_for_a_terminal():
    sentence = "Try this: smf build run --config other.yaml"
    assert reword(sentence) == {"text": sentence, "offers": []}
