import csv
import io

import numpy as np
import pytest
import soundfile
from helpers import copy_run, noise, peak_pitch, save, tone

import smf
from smf.app.contents import Contents
from smf.audio.bands import levels_of
from smf.audio.pitch import track
from smf.stages.gan.band import BandGenerator
from smf.stages.mesh.mesh import Mesh


def test_every_candidate_has_a_sound_and_its_own_place(pitched_run):
    with pitched_run.candidate_table.open() as file:
        rows = list(csv.DictReader(file))
    assert len({(row["row"], row["column"]) for row in rows}) == len(rows) == 24
    assert soundfile.info(pitched_run.candidate_sound(23)).frames == 16384
    assert len(set(pitched_run.records()["mesh"].results["corners"])) == 4


def test_rows_of_the_mesh_follow_pitch(pitched_run):
    assert len(list(pitched_run.mesh_sound((0, 0)).parent.iterdir())) == 441
    for row in 0, 7, 20:
        audio, _ = soundfile.read(pitched_run.mesh_sound((row, 3)))
        assert np.median(track(audio)[0]) == pytest.approx(64 + row / 2, abs=0.02)


def test_recordings_as_corners_come_in_the_documented_order(texture_run):
    peaks = [
        peak_pitch(soundfile.read(texture_run.mesh_sound(node))[0])
        for node in ((0, 0), (20, 0), (0, 20), (20, 20))
    ]
    assert peaks == sorted(peaks)


def test_a_corner_is_a_number_a_name_a_path_or_a_stranger(run_copy, notes, tmp_path):
    stranger = save(tmp_path / "new.wav", tone(60))
    smf.make_mesh(run_copy.root, corners=[3, "dark/74", notes / "bright" / "64.wav", stranger])
    assert run_copy.records()["mesh"].results["corners"] == [
        "3",
        "dark/74.wav",
        "bright/64.wav",
        str(stranger),
    ]
    with np.load(run_copy.candidates) as candidates:
        assert (Mesh.load(run_copy.mesh).corners[0] == candidates["latents"][3]).all()


def test_a_bad_corner_loses_nothing(run_copy, tmp_path):
    before = run_copy.records(), run_copy.config.read_text(), run_copy.rnn.checkpoint.read_bytes()
    cases = (
        (24, "from 0 to 23"),
        ("dark/46", "Did you mean 'dark/"),
        (save(tmp_path / "a.wav", noise()), "no steady pitch"),
    )
    for corner, message in cases:
        with pytest.raises(smf.SmfError, match=message):
            smf.make_mesh(run_copy.root, corners=[0, 1, 2, corner])
        assert (
            run_copy.records(),
            run_copy.config.read_text(),
            run_copy.rnn.checkpoint.read_bytes(),
        ) == before
        assert run_copy.mesh_sound((20, 20)).exists() and run_copy.report.exists()


def test_a_gan_that_jumps_has_its_spectra_blended_so_that_the_middle_is_between(
    texture_run, tmp_path, monkeypatch
):
    plain = BandGenerator.forward
    monkeypatch.setattr(
        BandGenerator, "forward", lambda self, z, *rest: plain(self, z[:, :4].sign().repeat(1, 32), *rest)
    )
    run = copy_run(texture_run, tmp_path / "run")
    smf.make_mesh(run.root, corners=[0, 1, 2, 3])
    results = run.records()["mesh"].results
    assert results["space"] == "spectrum"
    edge = levels_of(np.stack([soundfile.read(run.mesh_sound((row, 0)))[0] for row in range(0, 21, 4)]))
    steps = np.abs(np.diff(edge, axis=0)).mean(1)
    assert steps.max() < 0.5 * steps.sum()


def test_candidates_are_rendered_only_when_someone_is_to_listen(contour_run, tmp_path):
    run = copy_run(contour_run, tmp_path / "run")
    assert not run.candidate_sound(0).exists()  # its corners were named
    asked = Contents(run.root).candidate(5)
    smf.explore(run.root)
    assert soundfile.info(run.candidate_sound(11)).frames and run.is_done("rnn")
    np.testing.assert_allclose(
        soundfile.read(io.BytesIO(asked))[0], soundfile.read(run.candidate_sound(5))[0], atol=2e-3
    )
