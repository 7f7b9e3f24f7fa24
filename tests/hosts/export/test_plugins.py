"""The plug-ins in hosts that others wrote. benchmarks/plugins.py is the long form."""

import os
import subprocess

import daws
import levelled
import numpy as np
import pytest
from helpers import needs
from plugins import colour_distance, phrase

import smf
from smf.engine.player import Keys, Player

# A pedal at the sample of a key, values that truncation would lower, and a full bend on the last channel.
AWKWARD = [(0, 0xBF, 64, 64), (0, 0x9F, 60, 1), (50, 0x9F, 64, 53), (100, 0x8F, 64, 0), (300, 0xEF, 127, 127)]
AWKWARD += [(1000, 0xBF, 11, 101), (5000, 0xBF, 123, 0), (5000, 0x9F, 67, 101), (6000, 0xBF, 64, 0)]


@pytest.mark.parametrize("name", ["piano", "outdoors"])
@pytest.mark.parametrize(
    ("format", "play", "rate", "block"),
    [
        ("vst3", daws.in_minihost, 96000, 333),
        ("vst3", daws.in_dawdreamer, 44100, 64),
        ("lv2", daws.in_minihost, 48000, 4096),
    ],
)
def test_it_has_the_colour_of_render(apart, plugin, name, format, play, rate, block):
    score = phrase(name, rate), rate, rate
    audio = apart(play, plugin(f"{name}.{format}"), *score, block)
    assert audio.std() > 0.003 and colour_distance(audio, daws.by_smf_render(name, *score), rate) < 0.5


@pytest.mark.parametrize("format", ["vst3", "lv2"])
def test_midi_arrives_whole_and_on_its_sample(apart, plugin, format):
    audio = apart(daws.in_minihost, plugin(f"piano.{format}"), AWKWARD, 9000, 48000, 4096)
    np.testing.assert_allclose(audio, daws.by_smf_render("piano", AWKWARD, 9000, 48000), atol=1e-6)


@pytest.mark.parametrize("format", ["vst3", "lv2"])
def test_a_project_opens_as_it_was_saved(apart, plugin, format):
    values = {"Hold": 1, "X": 0.125, "Gain": 0.5}
    saved, opened, latency = apart(daws.reopened_in_minihost, plugin(f"outdoors.{format}"), values, 44100)
    assert saved.any() and np.array_equal(saved, opened)
    assert latency == Player(smf.load("outdoors"), 44100, Keys()).latency()


def test_a_vst3_offers_its_parameters_and_not_its_midi_controllers(apart, plugin):
    assert ", ".join(apart(daws.knobs_in_minihost, plugin("outdoors.vst3"))) == (
        "X %, Y %, Gain dB, Life %, Attack ms, Release ms, Glide ms, Voices, Hold, Bend range semitones, "
        "MPE, Variation"
    )


@pytest.mark.skipif(not daws.QTRACTOR_SCAN, reason="needs qtractor")
def test_qtractor_finds_a_stereo_instrument(plugin):
    assert daws.in_qtractor(plugin("piano.clap")).startswith("CLAP|piano|0:2|1:0|15:0|")


@needs("lv2ls", "lv2info")
def test_any_title_reaches_the_host(apart, host, titled, tmp_path):
    title = 'Flüte "à" \\n <b>??/ 笛 🎵'
    model = titled("a.smf", f" {title}\n", 'By "A" \\ B\n*/ """ é')
    paths = {
        kind: smf.export_model(model, tmp_path / kind / "my é #1", format=kind)
        for kind in ("vst3", "clap", "lv2")
    }
    assert host(f"load {paths['clap']}", "describe")[1][1] == ["name", title]
    assert apart(daws.name_in_minihost, paths["vst3"]) == title
    options = {"env": os.environ | {"LV2_PATH": str(tmp_path / "lv2")}, "encoding": "utf-8"}
    uri = subprocess.check_output(["lv2ls"], **options).strip()
    described = subprocess.run(["lv2info", uri], capture_output=True, **options)
    assert f" {title}\n" in described.stdout and not described.stderr


@pytest.mark.parametrize("count", [1, 4])
def test_a_clap_plays_where_its_parameters_stand(host, tmp_path, count):
    path = smf.export_model(levelled.model(count), tmp_path / "a.clap")
    settings = [f"set 0 {index} {value}" for index, value in enumerate([1000, 25, 70, 0.002][:count])]
    hold = f"set 0 {count + 6} 1"
    audio, answers = host(f"load {path}", "start 16000", *settings, hold, "run 16000 512", "describe")
    assert audio[800:, 0].std() == levelled.level(count)
    shown = ["Rpm 1000.00 rpm", "Load 25.00 %", "Heat 70.00 °C", "Fill 0.00200 m"][:count]
    assert [" ".join(answer[1:]) for answer in answers[3 : 4 + count]] == [*shown, "Gain 0.00 dB"]


def test_a_vst3_shows_the_units_and_moves_a_logarithmic_control_by_ratios(apart, compiles, tmp_path):
    path = smf.export_model(levelled.model(4), tmp_path / "a.vst3")
    assert apart(daws.knobs_in_minihost, path)[:5] == ["Rpm rpm", "Load %", "Heat °C", "Fill m", "Gain dB"]
    shares = {"Rpm": 0.25, "Load": 0.25, "Heat": 0.9, "Fill": 1 / 9, "Hold": 1}
    for sound in apart(daws.reopened_in_minihost, path, shares, 16_000)[:2]:
        assert sound[800:, 0].std() == levelled.level(4)


@needs("lv2info")
def test_an_lv2_has_the_units_and_marks_what_is_logarithmic(compiles, tmp_path):
    path = smf.export_model(levelled.model(3), tmp_path / "a.lv2", id="a")
    options = {"env": os.environ | {"LV2_PATH": str(tmp_path)}, "encoding": "utf-8"}
    described = subprocess.run(["lv2info", "urn:smf:a"], capture_output=True, **options)
    (port,) = (port for port in described.stdout.split("Port ") if "#logarithmic" in port)
    assert "rpm" in port and not described.stderr
    assert 'units:symbol "°C"' in (path / "plugin.ttl").read_text(encoding="utf-8")
