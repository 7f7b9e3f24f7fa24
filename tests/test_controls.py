"""Models with other than two controls, from their recordings to their sound."""

import base64
import io
import re
import subprocess
import sys
from itertools import product

import numpy as np
import onnx
import pytest
import recordings
import soundfile
from helpers import RATE, band_distance, fundamental, noise, save

import smf
from smf.app.contents import Contents

SMALL = {"gan.steps": 5, "explore.candidates": 8, "mesh.fit_steps": 1, "rnn.steps": 100, "rnn.layers": 1}
BANDS = (150, 300), (800, 1400), (4000, 6500)
BUILD = f"""import sys, smf
smf.build(sys.argv[1], sys.argv[2], preset="smoke", pitch="off", corners=sys.argv[3:], settings={SMALL})
sys.exit(" ".join(name for name in sys.modules if name.startswith("smf.") and "earlier" in name) or 0)"""


def texture(position):
    """Each control adds a band of noise."""
    bands = [share * noise(*BANDS[axis], seed=axis + 1) for axis, share in enumerate(position)]
    return 0.3 * noise() + 0.4 * sum(bands)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """A run with eight corners, and the process that built it."""
    folder, names = tmp_path_factory.mktemp("cube"), [f"{corner}.wav" for corner in range(8)]
    for corner, name in enumerate(names):
        save(folder / "in" / name, texture([corner >> axis & 1 for axis in range(3)]))
    arguments = [sys.executable, "-c", BUILD, folder / "in", folder / "run", *names]
    return folder / "run", subprocess.run(arguments, capture_output=True, text=True)


def test_a_build_imports_nothing_that_only_earlier_runs_and_models_need(cube):
    assert cube[1].returncode == 0, cube[1].stderr


def test_three_controls_are_exported_and_each_leads_to_its_corner(cube, tmp_path):
    for name in "cube.html", "cube.onnx":
        smf.export_model(cube[0], tmp_path / name)
    onnx.checker.check_model(tmp_path / "cube.onnx")
    embedded = map(base64.b64decode, re.findall(r"[\w+/]{1000,}=*", (tmp_path / "cube.html").read_text()))
    (model,) = (smf.Model(data) for data in embedded if data.startswith(b"\x89SMF"))
    assert [control.name for control in model.controls] == ["x", "y", "z"] and len(model.corners) == 8

    def apart(position, corner):
        played, real = model.voice().render(RATE, **dict(zip("xyz", position, strict=True))), texture(corner)
        return band_distance(played / played.std(), real / real.std())

    for axis, end in product(range(3), (0, 1)):
        way = np.full((3, 3), float(end))
        way[:, axis] = end, 0.5, 1 - end
        start, middle, there = (apart(position, way[-1]) for position in way)
        assert start > middle > there and there < min(1, start / 2)


def test_the_app_is_given_a_mesh_of_three_axes(cube):
    contents = Contents(cube[0])
    run = contents.state()["run"]
    assert [control["name"] for control in run["controls"]] == ["x", "y", "z"]
    assert np.shape(run["mesh"]["roughness"]) == (2, 9, 9, 9)
    cell, rate = soundfile.read(io.BytesIO(contents.cell([0, 0, 8], True)))
    assert np.argmin([band_distance(cell, texture(corner), rate) for corner in np.eye(3)]) == 2
    assert contents.nearest([1, 0, 1], 100).name.startswith("5")
    with pytest.raises(FileNotFoundError):
        contents.cell([0, 0], True)


def test_notes_with_two_corners_have_pitch_alone(tmp_path):
    for pitch in 60, 62:
        save(
            tmp_path / "in" / "bowed" / f"{pitch}.wav",
            recordings.note("bowed", pitch, 100, 1),
            recordings.RATE,
        )
    run = tmp_path / "run"
    smf.build(tmp_path / "in", run, preset="smoke", pitch="60:62", corners=["bowed"] * 2, settings=SMALL)
    model, contents = smf.load(run), Contents(run)
    assert [(control.name, control.min, control.max) for control in model.controls] == [("pitch", 60, 62)]
    for pitch in 60, 61.5:
        assert fundamental(model.voice().render(RATE, pitch=pitch, life=0)) == pytest.approx(pitch, abs=0.05)
    assert np.shape(contents.state()["run"]["mesh"]["roughness"]) == (2, 41)
    assert contents.cell([40], True) and "62" in contents.nearest([1], 100).name
