"""What a texture's GRU is taught beside its mesh: the corners' recordings, with their bubbles exaggerated."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import UNPITCHED, copy_run
from recordings import bubbles
from scipy.stats import kurtosis

import smf
from smf.audio.framing import NARROW
from smf.audio.ringing import prominence
from smf.run.config import load, resolve
from smf.run.settings import RnnSettings
from smf.sounds.space import Space
from smf.stages.mesh.mesh import read_takes
from smf.stages.prepare.dataset import Dataset
from smf.stages.rnn import sharpening
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.carriers import corner_carriers
from smf.stages.rnn.sharpening import Sharpening
from smf.stages.training.checkpoint import Checkpoints, load_checkpoint

FAINT = 0.5
SQUARE = Space(UNPITCHED)


def carriers(run):
    return corner_carriers(run, load(run.config))


def is_among(audio, clips):
    """Whether it is a stretch of one of them, either way up."""
    windows = np.lib.stride_tricks.sliding_window_view(np.abs(np.asarray(clips, np.float32)), 4, axis=1)
    return bool((np.abs(windows - np.abs(audio[:4])).max(2) < 1e-6).any())


def test_a_corner_is_its_recording_and_the_way_between_is_a_mix(contour_run):
    dataset, random = Dataset(contour_run), np.random.default_rng(0)
    mixes = carriers(contour_run).mix(np.array([[0, 0], [0, 1], [0, 0.5]]), 16_000, random)
    for mix, name in zip(mixes, ("crackle.flac", "wide.flac"), strict=False):
        assert is_among(mix, dataset.audio[dataset.rows_by_file()[name]])
    assert kurtosis(mixes[1]) + 1 < kurtosis(mixes[2]) and not is_among(mixes[2], dataset.audio)


def test_a_candidate_has_a_recording_only_if_it_is_one(contour_run, tmp_path):
    run = copy_run(contour_run, tmp_path / "run")
    smf.make_mesh(run.root, corners=[0, 1, 10, 11])  # of twelve, the first four are the recordings
    mixes = carriers(run).mix(SQUARE.corners, 16, np.random.default_rng(0))
    assert [is_among(each, Dataset(run).audio) for each in mixes] == [True, True, False, False]
    assert is_among(mixes[3], read_takes(run))


def test_other_kinds_of_sound_learn_their_takes_alone(texture_run, pitched_run):
    assert carriers(texture_run) is None and carriers(pitched_run) is None


def stream(samples, size):
    """Noise, with bubbles of a size."""
    return np.random.default_rng(samples).standard_normal(samples) + size * bubbles(samples, 16_000)


def recorded(size):
    """Corners of noise. The last has bubbles."""
    return SimpleNamespace(
        space=SQUARE, mix=lambda places, length, _: stream(len(places) * length, size * places[0].prod())
    )


def player(size):
    voice = SimpleNamespace(render=lambda samples, x, y: stream(samples, size * (x + y == 2)))
    return SimpleNamespace(controls=UNPITCHED, voice=lambda seed: voice)


def test_the_depth_follows_what_is_missing_in_the_played_sound():
    found = Sharpening(recorded(1), RnnSettings())
    assert not found.is_needed()
    for size, depth in (0, 0.9), (0, 1.5), (3, 0.6), (1, 0.6):
        found.adjust(player(size), 0, 0)
        assert found.depths[3, 0] == pytest.approx(depth, abs=0.2) and found.depths[:3].max() < 0.25
    assert found.is_needed()
    found.adjust(player(3), 0, 0.9)  # one burst, late in the training
    assert found.depths[3, 0] == pytest.approx(0.5, abs=0.2)


@pytest.mark.parametrize(("preset", "least", "most"), [("standard", 0, 0.4), ("quick", 1, 1.5)])
def test_a_long_preset_caps_the_depth_of_a_sound_that_has_few_bubbles(preset, least, most):
    assert 6 < prominence(stream(48 * NARROW.clip_samples, FAINT))[0] < 6.4  # as a fire has
    found = Sharpening(recorded(FAINT), resolve(preset=preset).rnn)
    for check in range(12):
        found.adjust(player(0), check, check / 12)
    assert least <= found.depths[3].max() <= most


def test_only_the_corner_with_a_depth_is_taught_raised_peaks(contour_run):
    settings = RnnSettings(batch=512, chunks=1, chunk_samples=1024, emphasis=0)
    batches = SequenceBatches(contour_run, settings, carriers(contour_run))
    batches.depths[2], batches.corners.share = 1.5, 1
    batch = batches.batch(0, 0)
    x, y = batch["positions"][:, 0].T
    raised, plain = (prominence(batch["feedback"][(y > 0.8) & at, :, 1])[1] for at in (x < 0.2, x > 0.98))
    assert plain < 6.3 and raised > plain + 1.4


def test_a_resumed_training_goes_on_from_the_depths_that_it_had_found(contour_run, tmp_path, monkeypatch):
    run, save_checkpoint = copy_run(contour_run, tmp_path / "run"), Checkpoints._save
    monkeypatch.setattr(sharpening, "_GROUPS_A_CHECK", 3)
    smf.train_rnn(run.root, settings={"rnn.steps": 64})
    whole = run.model.read_bytes()
    assert load_checkpoint(run.rnn)["state_dict"]["sharpening.depths"].any()

    def save_and_stop(*arguments):
        save_checkpoint(*arguments)
        raise KeyboardInterrupt

    shutil.rmtree(run.rnn.root), run.model.unlink()
    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(Checkpoints, "_save", save_and_stop)
        smf.train_rnn(run.root)
    assert 0 < run.rnn.read_progress()["step"] < 64
    assert smf.train_rnn(run.root).read_bytes() == whole
