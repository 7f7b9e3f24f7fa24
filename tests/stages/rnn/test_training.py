import numpy as np
import pytest
import soundfile
from helpers import UNPITCHED, peak_pitch

import smf
from smf.audio import mulaw
from smf.audio.bands import band_levels
from smf.audio.purity import noise_floor_db
from smf.audio.stft import inner_stft
from smf.run import config
from smf.run.settings import RnnSettings
from smf.sounds.kind import Fitting
from smf.sounds.space import Space
from smf.sounds.textures.earlier_feedback import fit_feedback_gains
from smf.stages.rnn.batches import SequenceBatches
from smf.stages.rnn.fused import FusedPass


def test_chunks_continue_each_other_and_taps_lag_targets_by_one(pitched_run):
    batches = SequenceBatches(pitched_run, RnnSettings(input_noise=0))
    first, second = batches.batch(4, 0), batches.batch(5, 0)
    taps, targets, phase = (
        np.concatenate([first[name], second[name]], 1) for name in ("feedback", "targets", "phase")
    )
    assert (taps[:, 1:, 0] == mulaw.companded(targets[:, :-1])).all()
    hertz = 440 * 2 ** ((64 + 10 * first["positions"][:, :, 0] - 69) / 12)
    np.testing.assert_allclose(np.diff(phase) % 1 * 16000 / hertz, 1, rtol=1e-4)
    assert (batches.batch(4, 1)["targets"] != first["targets"]).any()


def test_training_on_the_ends_sees_nothing_between(pitched_run):
    batch = SequenceBatches(pitched_run, RnnSettings(ends_only=True)).batch(0, 0)
    assert set(batch["positions"][:, 0, 1]) == {0, 1}


@pytest.mark.parametrize("pitch", [64, 67.5, 74])
def test_a_trained_model_plays_in_tune(pitched_run, pitch):
    audio = smf.load(pitched_run.root).voice().render(8000, pitch=pitch)
    assert peak_pitch(audio) == pytest.approx(pitch, abs=0.01)


def test_a_texture_model_follows_its_mesh(texture_run):
    nodes = [(0, 0), (20, 0), (0, 20), (20, 20)]
    model = smf.load(texture_run.model)
    played = [model.voice().render(16384, x=row / 20, y=column / 20) for row, column in nodes]
    taught = [soundfile.read(texture_run.mesh_sound(node))[0] for node in nodes]
    played, taught = (band_levels(np.abs(inner_stft(np.stack(each)))) for each in (played, taught))
    assert np.abs(played[:, None] - taught).mean(2).argmin(1).tolist() == [0, 1, 2, 3]


def test_the_fitted_scatter_takes_hiss_away(pitched_run, run_copy):
    smf.train_rnn(run_copy.root, settings={"rnn.scatter": 1})
    fitted, whole = (
        noise_floor_db(smf.load(run.model).voice().render(4096)[None]) for run in (pitched_run, run_copy)
    )
    assert fitted < whole - 6


def test_the_feedback_gain_makes_a_network_as_unsteady_as_its_takes(monkeypatch):
    def crackle(depth, samples):
        random = np.random.default_rng(0)
        return random.standard_normal(samples) * np.exp(
            depth * random.standard_normal(samples // 256)
        ).repeat(256)

    class Network:
        """Too unsteady at x = 1, and too steady at 0: at y = 1, beyond cure. It answers steeply."""

        controls = UNPITCHED

        def __init__(self, sections):
            (self.gain,) = sections.values()

        def voice(self):
            return self

        def render(self, samples, x, y):
            right = (0.9, 0.985)[round(y)] if x else (1.03, 1.2)[round(y)]
            return crackle(0.2 + 0.2 * np.exp(min(20 * (self.gain - right), 2)), samples)

    monkeypatch.setattr("smf.engine.model_file.feedback_section", lambda gains: {b"gain": gains.mean()})
    settings = RnnSettings(scatter_grid=2, sharpen=0)
    gains = fit_feedback_gains(
        Fitting(Space(UNPITCHED), settings, Network, lambda _, count: crackle(0.4, count * 16384), None, None)
    )
    np.testing.assert_allclose(gains, [[1.03, 1.1], [0.9, 0.985]], atol=0.005)


@pytest.mark.parametrize(("hidden", "share"), [(64, 0), (80, 0.97)])
def test_a_wide_gru_is_trained_far_beyond_one_sequence(run_copy, monkeypatch, hidden, share):
    loss, carried = FusedPass.loss, []

    def watched(self, features, targets, state):
        carried.append(0 if state is None else state[0].any(1).float().mean().item())
        return loss(self, features, targets, state)

    monkeypatch.setattr(FusedPass, "loss", watched)
    settings = {"rnn.hidden": hidden, "rnn.steps": 41, "rnn.chunks": 2, "rnn.chunk_samples": 8}
    smf.train_rnn(run_copy.root, settings=settings)
    assert set(carried[1::2]) == {1} and np.mean(carried[2::2]) == pytest.approx(share, abs=0.025)


@pytest.mark.parametrize(
    ("preset", "named", "rate"),
    [
        ("quick", {}, 0.006),
        ("standard", {}, 0.005),
        ("paper", {}, 0.0005),
        ("quick", {"rnn.hidden": 256}, 0.00225),
        ("quick", {"rnn.hidden": 256, "rnn.learning_rate": 0.004}, 0.004),
    ],
)
def test_a_wide_network_learns_at_a_lower_rate_unless_one_is_named(preset, named, rate):
    assert config.resolve(preset=preset, overrides=named).rnn.peak_rate() == pytest.approx(rate)


def test_training_takes_the_lowered_rate(run_copy):
    short = {"rnn.steps": 8, "rnn.hidden": 32}
    smf.train_rnn(run_copy.root, settings=short | {"rnn.learning_rate": 0.02, "rnn.rate_hidden": 16})
    lowered = run_copy.model.read_bytes()
    smf.train_rnn(run_copy.root, settings=short | {"rnn.learning_rate": 0.01})
    assert run_copy.model.read_bytes() == lowered


@pytest.mark.parametrize(("rate", "warnings"), [(0.02, 0), (3, 1)])
def test_a_collapse_is_told_as_it_happens_and_at_the_end(run_copy, capsys, rate, warnings):
    smf.train_rnn(run_copy.root, settings={"rnn.steps": 150, "rnn.learning_rate": rate})
    said = capsys.readouterr().err
    assert said.count("The GRU has collapsed") == said.count("ended in a collapse") == warnings
    if warnings:
        smf.evaluate(run_copy.root)
        report = run_copy.report.read_text()
        assert "lower rnn.learning_rate" in report and "rnn.steps" not in report
