import csv

import numpy as np
import pytest
from helpers import PLAIN, copy_run

import smf
from smf.audio.pitch import track
from smf.run import config
from smf.run.folder import Run
from smf.stages.gan.clip_gan import ClipBatches
from smf.stages.prepare.dataset import Dataset


def synthetic_rows(run):
    with run.manifest.open() as file:
        return [row for row in csv.DictReader(file) if row["synthetic"] == "yes"]


def test_takes_join_the_gans_data_marked_and_cached(texture_run, tmp_path, capsys):
    run = copy_run(texture_run, tmp_path / "run")
    smf.augment(run.root, takes=1, devices=2, accelerator="cpu")
    assert [row["file"] for row in synthetic_rows(run)] == [
        f"{name}.flac#take1" for name in (1000, 300, 3000, 50)
    ]
    assert "gan" not in run.records()

    smf.augment(run.root, takes=2)
    assert "8 synthetic takes (4 from the cache)" in capsys.readouterr().err
    real, synthetic = Dataset(run), Dataset(run, synthetic=True)
    assert real.clips == Dataset(texture_run).clips  # which is all that the report reads
    batches = ClipBatches([real, synthetic], config.load(run.config).gan)
    drawn = {row.tobytes() for step in range(40) for row in batches.batch(step, 0)["profile"]}
    assert len(drawn) == len(real.clips) + len(synthetic.clips)

    smf.augment(run.root, takes=0)
    assert not synthetic_rows(run) and not Dataset(run, synthetic=True).clips


def test_takes_of_notes_keep_their_labels(notes, tmp_path):
    smf.prepare(
        [notes / "dark" / "64.wav", notes / "bright" / "70.wav"], tmp_path, preset="smoke", settings=PLAIN
    )
    smf.augment(tmp_path)
    synthetic = Dataset(Run(tmp_path), synthetic=True)
    assert {(clip.group, clip.pitch) for clip in synthetic.clips} == {("dark", 64), ("bright", 70)}
    assert len(synthetic_rows(Run(tmp_path))) == 4
    for clip, audio in zip(synthetic.clips, synthetic.audio, strict=True):
        assert np.median(track(audio)[0]) == pytest.approx(clip.pitch, abs=0.5)
