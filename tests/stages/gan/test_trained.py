"""`smf.load_gan`, and its example."""

import io
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import copy_run
from recordings import cents_off, colour

import smf
from smf.app.contents import Contents
from smf.run.folder import Run
from smf.stages.explore.candidates import Candidates


@pytest.fixture(scope="module")
def paper_run(notes, tmp_path_factory):
    run = tmp_path_factory.mktemp("paper")
    small = {"gan.steps": 6, "gan.image_channels": [4, 4, 2, 2, 2], "gan.batch": 4, "gan.late_batch": 2}
    smf.prepare(notes, run, preset="paper-small", settings=small)
    smf.train_gan(run)
    return Run(run)


@pytest.mark.parametrize(
    ("name", "rate"),
    [("paper", 16_000), ("pitched", 16_000), ("texture", 16_000), ("contour", 48_000), ("notes", 48_000)],
)
def test_every_kind_of_gan_has_the_same_four_names(request, name, rate):
    run = request.getfixturevalue(f"{name}_run")
    gan = smf.load_gan(run.root)
    first, second = latents = gan.latents(2, 1)
    assert np.array_equal(latents, gan.latents(2, 1)) and not np.array_equal(latents, gan.latents(2, 2))
    sound, spectrogram = gan.sound((first + second) / 2), gan.spectrogram(first)
    assert gan.rate == rate and sound.ndim == 1 and len(sound) >= rate and 0.005 < sound.std() < 0.5
    assert np.array_equal(sound, gan.sound((first + second) / 2))
    assert len(spectrogram) == rate * 256 // 16_000 + 1 and np.isfinite(spectrogram).all()
    assert not np.allclose(spectrogram, gan.spectrogram(second), atol=1e-3)


def test_a_candidates_latent_gives_the_candidates_sound(texture_run):
    gan, latents = smf.load_gan(texture_run.root), Candidates.load(texture_run.candidates).latents
    heard = soundfile.read(io.BytesIO(Contents(texture_run.root).candidate(3)))[0]
    np.testing.assert_allclose(
        *(colour(each, 16_000, 7000) for each in (gan.sound(latents[3]), heard)), atol=0.3
    )


def test_a_note_is_at_the_pitch_asked_for(notes_run):
    gan = smf.load_gan(notes_run.root)
    for pitch in 60, 65:
        assert abs(np.median(cents_off(gan.sound(gan.latents(1)[0], pitch)[:48_000], pitch))) < 15


def test_what_is_wrong_is_named(pitched_run, texture_run, tmp_path):
    notes, textures = smf.load_gan(pitched_run.root), smf.load_gan(texture_run.root)
    latent, untrained = notes.latents(1)[0], copy_run(pitched_run, tmp_path / "run")
    untrained.write_records({"dataset": untrained.records()["dataset"]})
    for call, message in (
        (lambda: notes.sound(latent, 64.5), "whole pitches from 64 to 74"),
        (lambda: textures.sound(latent, 64), "takes no pitch"),
        (lambda: notes.spectrogram(latent[:3]), r"128 finite numbers.*\(3,\)"),
        (lambda: notes.spectrogram(np.nan * latent), "finite"),
        (lambda: notes.latents(0), "1 or more"),
        (lambda: smf.load_gan(untrained.root), "no trained GAN yet.*train-gan"),
        (lambda: smf.load_gan(tmp_path), "not a run"),
    ):
        with pytest.raises(smf.SmfError, match=message):
            call()


def test_the_example_runs(pitched_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["", str(pitched_run.root)])
    runpy.run_path(Path(__file__).parents[3] / "examples" / "latent_walk.py")
    assert soundfile.info("walk.wav").duration > 6 and Path("walk.png").stat().st_size > 20_000
