"""The SuperCollider export: its classes compiled by sclang, and its UGens played by scsynth."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import needs, random_model, sectioned_models
from pattern_models import kit
from rendered import RATE, assert_same_samples, assert_same_texture, rendered

import smf
from smf.engine.controls import Control
from smf.hosts.export import supercollider

# Each sound starts on a block of 64, and has two outputs of its own. A synth that ends hands its player on.
SCRIPT = """var score = Score.new, play = { |time, pair, sound|
    var definition = SynthDef("s" ++ score.score.size, { Out.ar(2 * pair, sound.value) });
    score.add([0, [\\d_recv, definition.asBytes]]).add([time, [\\s_new, definition.name, -1]]);
};
var snare = {
    var trigger = DelayN.ar(Impulse.ar(0), 0.1, 0.051);
    SmfKit.ar(rate: 0, trig: trigger, key: 38, velocity: 90, seed: 0, doneAction: 2)
};
play.(0, 0, { SmfOutdoors.ar(x: Line.kr(0, 1, 0.2), y: 0, life: 0) });
play.(0, 1, snare);
play.(1.2, 1, snare);
play.(0, 2, { SmfNotes.ar(65, gate: Trig1.kr(1, 0.1), seed: 0) });
play.(0, 3, { SmfKit.ar(0, 0, rate: 3, seed: 0) });
play.(0, 4, { SmfKit.ar(0, 0, gain: 0, trig: 1, doneAction: 2) + 1 });
score.add([2.25, [\\c_set, 0, 0]]).sort.writeOSCFile("score.osc");
SynthDef(\\odd, { SmfOdd.ar(c2nd: 1, pi_: 0, gate: 1, gate_: 1) });
"FOLDER/*/example.scd".pathMatch.do { |path|
    SynthDef(\\example, File.readAllString(path).replace(".play", "").interpret)
};
"FOLDER/*/HelpSource/Classes/*".pathMatch.do { |path| SCDoc.parseFileFull(path) ?? { 1.exit } };
"finished".postln;
0.exit;
"""


@needs("cc", "c++", "make", "sclang", "scsynth")
def test_scsynth_plays_what_render_does(make, tmp_path, monkeypatch):
    if not list(Path(shutil.which("scsynth")).parents[1].glob("include/SuperCollider/plugin_interface")):
        pytest.skip("needs SuperCollider's headers")
    awkward = [Control(name, -1e-5, 1, -1e-5) for name in ("2nd", "pi", "gate")]
    models = {
        "outdoors": smf.load("outdoors"),
        "kit": smf.Model(kit(0.3)),
        "notes": smf.Model(sectioned_models()["notes"]),
        "odd": smf.Model(random_model(controls=awkward, phase_harmonics=0)[2]),
    }
    extensions = tmp_path / "SuperCollider" / "Extensions"
    for name, model in models.items():
        with monkeypatch.context() as patch:
            patch.setenv("PATH", "")  # so that the engine is not compiled again
            smf.export_model(model, extensions / name, format="supercollider", id=name)
        if name != "odd":
            make(extensions / name)
    homes = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME", "XDG_RUNTIME_DIR"), str(tmp_path))
    environment = os.environ | homes | {"QT_QPA_PLATFORM": "offscreen", "QTWEBENGINE_DISABLE_SANDBOX": "1"}
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "timeout": 120}
    script = SCRIPT.replace("FOLDER", str(extensions))
    (tmp_path / "a.scd").write_text(f"try {{ {script} }} {{ |error| error.reportError; 1.exit }}")
    said = subprocess.run(["sclang", "a.scd"], stdin=subprocess.DEVNULL, **options).stdout
    assert "finished" in said and "ERROR" not in said, said
    server = "scsynth", "-o", "10", "-N", "score.osc", "_", "heard.wav", str(RATE), "WAV", "float"
    subprocess.run(server, check=True, **options)

    rain, snare, notes, steps, ended = np.hsplit(soundfile.read(tmp_path / "heard.wav")[0], 5)
    assert_same_texture(
        rain[RATE // 4 :], rendered("outdoors", tmp_path, at={"x": 1, "y": 0, "life": 0}, seconds=2)
    )
    struck = rendered(models["kit"], tmp_path, (0.051, 0x90, 38, 90), seconds=0.5)
    for start in 0, round(1.2 * RATE):
        assert_same_samples(snare[start : start + len(struck)], struck)
    note = rendered(models["notes"], tmp_path, (0, 0x90, 65, 100), (0.1, 0x80, 65, 0), seconds=0.2, voices=1)
    assert_same_samples(notes[: len(note)], note)
    walk = rendered(models["kit"], tmp_path, (2, 0x90, 36, 1), at={"x": 0, "y": 0, "rate": 3}, seconds=1)
    assert_same_samples(steps[:RATE], walk)
    assert ended[: RATE // 3].all() and not ended[RATE:].any()


def test_a_long_id_gives_a_name_that_the_server_takes():
    first, second = (supercollider.class_name(f"a-very-long-title-indeed--of-my-run-{n}") for n in "12")
    assert (
        first != second
        and len(first) == 31
        and supercollider.class_name("smf--paper-winds") == "SmfPaperWinds"
    )
