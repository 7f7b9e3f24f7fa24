import numpy as np
import pytest
import torch
from helpers import copy_run, peak_pitch, random_model

import smf
from smf.engine import model_file
from smf.stages.rnn.gru_training import RnnModule
from smf.stages.rnn.pruning import Pruner, blocks_kept
from smf.stages.training.muon import orthogonal


def kept_blocks(matrix):
    """(blocks of inputs, strips of outputs), of an (inputs, outputs) matrix."""
    return np.asarray(matrix).reshape(len(matrix) // 16, 16, -1, 16).any(axis=(1, 3))


def test_pruning_is_gradual_and_over_early():
    counts = [blocks_kept(256, 0.25, progress) for progress in np.linspace(0, 1, 1001)]
    assert counts[0] == 16 and set(counts[300:]) == {4} and set(np.diff(counts)) == {0, -1}
    assert blocks_kept(32, 0.01, 1) == 1


def test_the_strongest_blocks_stay_and_so_does_each_units_own_state():
    from_input, from_state = matrices = random_model(hidden=64)[0].gru_matrices()[:2]
    with torch.no_grad():
        for matrix in matrices:
            matrix[:, 48:] *= 10
    Pruner(matrices).prune(1)
    assert kept_blocks(from_input.detach().T).argmax(0).tolist() == [3] * 12
    np.testing.assert_array_equal(kept_blocks(from_state.detach().T), np.tile(np.eye(4), 3))


@pytest.mark.parametrize("muon", [True, False])
def test_a_pruned_model_plays_in_tune_and_resumes_to_the_same_bytes(run_copy, tmp_path, monkeypatch, muon):
    settings = {
        "rnn.hidden": 80,
        "rnn.density": 0.2,
        "rnn.muon": muon,
        "rnn.steps": 120,
    }  # wide enough to carry
    stopped, healthy = copy_run(run_copy, tmp_path / "stopped"), RnnModule.training_step
    data = smf.train_rnn(run_copy.root, settings=settings).read_bytes()
    assert all((kept_blocks(each).sum(0) == 1).all() for each, _ in model_file.decode(data).layers[1:-1])
    assert smf.info(run_copy.model)["density"] == pytest.approx(0.2)
    assert peak_pitch(smf.Model(data).voice().render(8000, pitch=67.5)) == pytest.approx(67.5, abs=0.01)

    def interrupted(self, *arguments):
        if self.step == 22:  # between two cuts
            raise KeyboardInterrupt
        return healthy(self, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(RnnModule, "training_step", interrupted)
        smf.train_rnn(stopped.root, settings=settings)
    assert 0 < stopped.rnn.read_progress()["step"] < 22
    assert smf.train_rnn(stopped.root).read_bytes() == data


def test_muon_evens_out_a_steps_directions():
    torch.manual_seed(0)
    left, _, right = torch.linalg.svd(torch.randn(3, 32, 96), full_matrices=False)
    made = left.mT @ orthogonal(left * torch.logspace(0, -2, 32) @ right) @ right.mT
    strengths = made.diagonal(dim1=1, dim2=2)
    assert strengths.min() > 0.6 and strengths.max() < 1.25
    torch.testing.assert_close(made, strengths.diag_embed(), atol=1e-3, rtol=0)
