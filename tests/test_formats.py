"""Files made by each released format version must keep opening. Never regenerate a fixture.

`run-v1` is a tiny finished run, less what is large: its sounds, takes, pictures and logs.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import smf
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.run.folder import Run
from smf.stages.mesh.store import Mesh

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture
def run(tmp_path):
    return Run(shutil.copytree(FIXTURES / "run-v1", tmp_path / "run"))


def test_a_version_1_model_sounds_as_it_did(run):
    model = smf.load(run.model, "float32")
    assert [(each.name, each.min, each.max) for each in model.controls] == [
        ("pitch", 69, 70),
        ("timbre", 0, 1),
    ]
    with np.load(FIXTURES / "run-v1-sound.npz") as stored:
        np.testing.assert_allclose(
            model.voice()._follow(np.arange(0, 256, 16), pitch=69.5, timbre=0.3), stored["logits"], atol=1e-4
        )
        np.testing.assert_allclose(
            model.voice(temperature=0).render(400, pitch=69.5), stored["audio"], atol=0.01
        )


def test_a_version_2_model_sounds_as_it_did():
    model = smf.load(FIXTURES / "model-v2.smf", "float32")
    assert smf.info(FIXTURES / "model-v2.smf")["format_version"] == 2
    with np.load(FIXTURES / "model-v2-sound.npz") as stored:
        logits = model.voice()._follow(np.arange(0, 256, 16), pitch=69.5, timbre=0.3)
        np.testing.assert_allclose(logits, stored["logits"], atol=1e-4)
        np.testing.assert_allclose(
            model.voice().render(400, pitch=69.5, timbre=0.3), stored["audio"], atol=0.01
        )


def test_a_version_1_run_needs_no_work(run):
    assert {stage["status"] for stage in smf.info(run.root)["stages"].values()} == {"done"}
    assert make_plan(run, make_request(["rnn"], {})).todo == []


def test_a_version_1_run_can_be_taken_further(run):
    stored = Mesh.load(run.mesh)
    smf.train_rnn(run.root, settings={"mesh.seed": 1})
    np.testing.assert_allclose(Mesh.load(run.mesh).roughness[0], stored.roughness[0], rtol=1e-3)
    assert smf.load(run.model).voice().render(1000).std() > 0
