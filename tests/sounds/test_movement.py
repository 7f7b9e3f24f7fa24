import numpy as np
import pytest
from helpers import noise

from smf.audio.bands import flutter
from smf.audio.level import limited
from smf.audio.stft import stft
from smf.stages.gan.earlier.borrowed_movement import envelopes_of, with_movement


def test_a_take_gets_its_corners_movement_and_keeps_its_colour():
    crackle = noise()[:16384] * (0.1 + 3 * (np.arange(16384) % 4000 < 200))
    steady, pools = (
        np.abs(stft(noise(300, 2000, seed=1)[:16384])),
        [envelopes_of(crackle[None]), None, None, None],
    )
    at, between, away = (
        with_movement(steady, pools, np.array([share, 1 - share, 0, 0]), np.random.default_rng(0))
        for share in (1, 0.3, 0)
    )
    assert flutter(at) == pytest.approx(flutter(np.abs(stft(crackle))), rel=0.15)
    assert flutter(at) > flutter(between) > 2 * flutter(away)
    np.testing.assert_allclose(away, steady, rtol=1e-4)
    np.testing.assert_allclose(np.square(at).sum(0), np.square(steady).sum(0), rtol=1e-4)


def test_only_peaks_are_limited():
    assert limited(np.array([-0.5, 0.6, -9])).tolist() == pytest.approx([-0.5, 0.6, -0.95])
