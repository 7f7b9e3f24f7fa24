"""Files made by each released format version must keep opening. Never regenerate a fixture.

A run among them is tiny and finished, less what is large: its sounds, takes, pictures and logs.
"""

import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import resealed
from packaging.version import Version

import smf
from smf.engine import model_file
from smf.pipeline.plan import make_plan
from smf.pipeline.request import make_request
from smf.run.config import flatten
from smf.run.earlier import EARLIER
from smf.run.folder import FORMAT_VERSION, Run
from smf.run.settings import Config
from smf.run.stages import STAGES
from smf.sounds.textures.contour import Contour
from smf.stages.mesh.mesh import Mesh

# By the version that brought them in, the formats of runs and of models.
FORMATS = {"0.1.0": (1, 2), "0.2.0": (2, 3), "0.4.0": (2, 4)}
FIXTURES = Path(__file__).with_name("fixtures")
# Runs of format 2. The late ones hold the settings and sections that it had gained by the last release to
# write models of format 3.
WITH_CONTOURS = "textures", "notes", "textures-late", "notes-late"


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


def test_a_pruned_model_gives_the_logits_that_its_network_did():
    voice = smf.load(FIXTURES / "model-v3-pruned.smf", "float32").voice()
    logits = voice._follow(np.arange(0, 256, 16), pitch=69.5, timbre=0.3)
    np.testing.assert_allclose(logits, np.load(FIXTURES / "model-v3-pruned-logits.npy"), atol=1e-4)


def test_a_version_1_run_needs_no_work(run):
    assert {stage["status"] for stage in smf.info(run.root)["stages"].values()} == {"done"}
    assert make_plan(run, make_request(["rnn"], {})).todo == []


def test_a_version_1_run_can_be_taken_further(run):
    stored = Mesh.load(run.mesh)
    smf.train_rnn(run.root, settings={"mesh.seed": 1})
    np.testing.assert_allclose(Mesh.load(run.mesh).roughness[0], stored.roughness[0], rtol=1e-3)
    assert smf.load(run.model).voice().render(1000).std() > 0
    assert smf.info(run.model)["format_version"] == 2 and smf.load(run.model).full_rate == 16_000


def test_a_new_format_comes_with_a_new_version():
    latest = list(FORMATS)[-1]
    assert FORMATS[latest] == (FORMAT_VERSION, model_file.FORMAT_VERSION)
    assert Version(smf.__version__) >= Version(latest)


def test_every_later_setting_has_the_value_that_older_runs_had(run):
    stored = flatten(yaml.safe_load(run.config.read_text()))
    assert flatten(Config().model_dump()).keys() - stored.keys() == EARLIER.keys()
    truth = {"rnn.weight_decay": 0, "rnn.bfloat16": False, "gan.bfloat16": False}
    assert make_plan(run, make_request(["rnn"], {"settings": truth})).todo == []
    assert make_plan(run, make_request(["rnn"], {"settings": {"rnn.weight_decay": 0.05}})).todo == ["rnn"]
    assert not make_plan(run, make_request(["rnn"], {"preset": "standard"})).config.dataset.contour


def test_settings_that_an_earlier_release_wrote_into_an_old_run_are_not_believed(run):
    tree = yaml.safe_load(run.config.read_text())
    tree["rnn"] |= {"weight_decay": 0.05, "bfloat16": True}
    run.config.write_text(yaml.safe_dump(tree))
    plan = make_plan(run, make_request(["rnn"], {}))
    assert plan.todo == [] and plan.config.rnn.weight_decay == 0


def test_repeating_the_stages_of_a_version_1_run_changes_no_setting(run):
    before = run.config.read_bytes(), run.model.read_bytes()
    for stage in smf.train_gan, smf.explore, smf.make_mesh, smf.train_rnn, smf.evaluate:
        stage(run.root)
    assert (run.config.read_bytes(), run.model.read_bytes()) == before
    assert all(run.records()[stage].done for stage in STAGES) and run.report_page.is_file()


def test_an_evaluation_that_fails_names_the_file_and_leaves_the_stage_done(run):
    run.gan.checkpoint.write_bytes(b"damaged")
    with pytest.raises(smf.SmfError, match=r"checkpoint\.pt is missing or damaged"):
        smf.evaluate(run.root)
    assert smf.info(run.root)["stages"]["evaluate"]["status"] == "done"


@pytest.mark.parametrize("name", WITH_CONTOURS)
def test_a_version_3_model_sounds_as_it_did(name):
    model = smf.load(FIXTURES / f"run-v2-{name}" / "model.smf", "float32")
    assert model.facts()["format_version"] == 3 and model.title == name.removesuffix("-late")
    voice = model.voice(2, temperature=0.5, rate=48_000, channels=2)
    voice.note_on(90)
    with np.load(FIXTURES / f"run-v2-{name}-sound.npz") as stored:
        np.testing.assert_allclose(voice.shape(stored["carriers"])[-1500:], stored["audio"], atol=2e-3)
        np.testing.assert_allclose(model.voice()._follow(np.arange(0, 256, 16)), stored["logits"], atol=1e-4)


def test_a_version_3_model_of_the_papers_recipe_sounds_as_it_did():
    model = smf.load(FIXTURES / "run-v2-paper-late" / "model.smf", "float32")
    assert model.facts()["format_version"] == 3
    with np.load(FIXTURES / "run-v2-paper-late-sound.npz") as stored:
        np.testing.assert_allclose(model.voice(2, temperature=0).render(400), stored["audio"], atol=0.01)
        np.testing.assert_allclose(model.voice()._follow(np.arange(0, 256, 16)), stored["logits"], atol=1e-4)


def test_a_texture_rounds_its_peaks_off_at_its_knees_or_else_under_full_scale():
    released = (FIXTURES / "run-v2-textures" / "model.smf").read_bytes()
    click = np.eye(1, 2000, 1000)[0]

    def with_knees(*knees):
        data = released + struct.pack(f"<4sI{len(knees)}f", b"knee", 4 * len(knees), *knees)
        return resealed(data, 8, struct.pack("<I", len(data)))

    def peak(data, size, x):
        return np.abs(smf.Model(data).voice().shape(size * click, x=x, y=0)).max()

    kept = with_knees(0.5, 0.5, 3, 3)
    assert [peak(released, 1e4, x) for x in (0, 1)] == pytest.approx([0.8, 0.8])
    assert [peak(kept, 1e4, x) for x in (0, 0.5, 1)] == pytest.approx([0.8, 2.8, 4.8])
    assert peak(kept, 0.029 / peak(kept, 0.01, 1), 1) == pytest.approx(2.9, rel=1e-3)
    for knees in [1], [1, 1, 1], [1, 1, 1, 0], [1, 1, 1, 11], [1, 1, 1, np.nan]:
        with pytest.raises(smf.SmfError, match="cannot be played"):
            smf.Model(with_knees(*knees))


@pytest.mark.parametrize("name", ["hits", "engine"])
def test_a_run_with_patterns_sounds_as_it_did_and_can_be_taken_further(name, tmp_path):
    """The engine's control is named, and both have cues."""
    run = Run(shutil.copytree(FIXTURES / f"run-v2-{name}", tmp_path / "run"))
    assert make_plan(run, make_request(["rnn"], {})).todo == []
    with np.load(FIXTURES / f"run-v2-{name}-sound.npz") as stored:
        voice = smf.load(run.model).voice(2, channels=2)
        np.testing.assert_allclose(voice.shape(stored["carriers"])[-1500:], stored["audio"], atol=2e-3)
    patterns = Mesh.load(run.mesh).patterns
    smf.make_mesh(run.root, settings={"mesh.seed": 1})
    np.testing.assert_allclose(Mesh.load(run.mesh).patterns, patterns)


def test_a_run_with_partials_sounds_as_it_did_and_gives_that_model_again(tmp_path):
    run = Run(shutil.copytree(FIXTURES / "run-v2-partials", tmp_path / "run"))
    assert make_plan(run, make_request(["rnn"], {})).todo == []
    with np.load(FIXTURES / "run-v2-partials-sound.npz") as stored:
        for is_stored in True, False:
            voice = smf.load(run.model if is_stored else smf.train_rnn(run.root)).voice(
                2, rate=48_000, channels=2
            )
            voice.note_on(90)
            audio = voice.render(24_000, pitch=60.5, timbre=0.3, vibrato=5)[-1500:]
            np.testing.assert_allclose(audio, stored["audio"], atol=2e-3)
            smf.make_mesh(run.root, settings={"mesh.seed": 1})


@pytest.mark.parametrize("name", [*WITH_CONTOURS, "paper-late"])
def test_a_version_2_run_needs_no_work_and_can_be_taken_further(name, tmp_path):
    run = Run(shutil.copytree(FIXTURES / f"run-v2-{name}", tmp_path / "run"))
    assert make_plan(run, make_request(["rnn"], {})).todo == []
    stored = Mesh.load(run.mesh)
    smf.make_mesh(run.root, settings={"mesh.seed": 1})
    made = Mesh.load(run.mesh).contours
    corners = made[::20, ::20] if "textures" in name else made  # a texture's are now at every node
    wanted = Contour.unpack(stored.contours).pack() if "textures" in name else stored.contours
    np.testing.assert_allclose(corners, wanted, atol=1e-3)
