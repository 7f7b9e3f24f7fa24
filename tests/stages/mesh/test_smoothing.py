import numpy as np
import pytest
import torch

from smf.run.settings import MeshSettings
from smf.sounds.kinds import PlainNotes, Textures
from smf.stages.mesh.smoothing import is_folded, smooth, unevenness, unfolded

SQUARE = Textures().space(2)
REGULAR = SQUARE.regular


def ridge(places):
    """Sounds that change quickly across two borders, as a GAN's do between kinds of sound."""
    u, v = places.unbind(-1)
    return torch.stack([u, v, torch.tanh(8 * (u - 0.3 - 0.2 * v)), torch.tanh(6 * (v - 0.6))], dim=-1).float()


def measured(mesh, axes=(0, 1)):
    return unevenness(ridge(torch.from_numpy(mesh)), axes).item()


def test_unevenness_is_deviation_over_mean_along_each_line():
    sounds = ridge(torch.from_numpy(REGULAR))
    distances = np.linalg.norm(np.diff(sounds.numpy(), axis=1), axis=-1)
    assert measured(REGULAR, axes=(1,)) == pytest.approx(np.mean(distances.std(1) / distances.mean(1)))


@pytest.mark.parametrize("edges", ["lines", "free"])
def test_smoothing_evens_the_mesh_with_pinned_corners_and_no_fold(edges):
    mesh = smooth(ridge, SQUARE, MeshSettings(edges=edges, lattice=25))
    assert measured(REGULAR) > 0.6 and measured(mesh) < 0.1
    assert not is_folded(mesh)
    assert (mesh[::20, ::20] == REGULAR[::20, ::20]).all()
    on_lines = (mesh[::20, :, 0] == REGULAR[::20, :, 0]).all() and (
        mesh[:, ::20, 1] == REGULAR[:, ::20, 1]
    ).all()
    assert on_lines == (edges == "lines")


def test_a_pitched_mesh_keeps_pitch_linear():
    mesh = smooth(ridge, PlainNotes(60, 72).space(2), MeshSettings(lattice=25))
    assert (mesh[..., 0] == REGULAR[..., 0]).all()
    assert measured(mesh, axes=(1,)) < 0.1


def test_the_papers_rule_draws_nodes_to_the_border():
    mesh = smooth(ridge, SQUARE, MeshSettings(rule="neighbours", lattice=0, iterations=600))
    assert measured(mesh) < 0.75 * measured(REGULAR)
    assert not is_folded(mesh)


def test_the_papers_rule_leaves_an_even_mesh_alone():
    mesh = smooth(lambda places: places, SQUARE, MeshSettings(rule="neighbours", lattice=0, iterations=50))
    np.testing.assert_allclose(mesh, REGULAR, atol=1e-9)


def test_a_fold_is_undone():
    mesh = REGULAR.copy()
    mesh[5, 5] = mesh[8, 8]
    assert is_folded(mesh) and not is_folded(unfolded(mesh))


@pytest.mark.parametrize("axes", [1, 3, 4])
def test_a_mesh_of_any_number_of_axes_is_evened_with_pinned_corners_and_no_fold(axes):
    def borders(places):
        """One across each axis, which leans along the next."""
        return torch.cat([places, torch.tanh(4 * (places - 0.2 - 0.15 * places.roll(1, -1)))], -1).float()

    space = Textures().space(axes)
    mesh = smooth(borders, space, MeshSettings())
    before, after = (
        unevenness(borders(torch.from_numpy(places)), space.free_axes) for places in (space.regular, mesh)
    )
    assert mesh.shape == (*space.sides, axes) and before > 0.35 and after < 0.1
    is_corner = (space.regular % 1 == 0).all(-1)
    assert is_corner.sum() == 2**axes and (mesh[is_corner] == space.regular[is_corner]).all()
    assert not is_folded(mesh) and all(
        (np.diff(mesh[..., axis], axis=axis) > 0).all() for axis in range(axes)
    )
