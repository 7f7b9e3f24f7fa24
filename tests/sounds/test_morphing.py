"""The sound between two textures, against a true one there."""

import numpy as np
import pytest
import recordings
import soxr
from helpers import RATE, band_distance, noise
from scipy.signal import find_peaks

from smf.sounds.clips import carrier_clips
from smf.sounds.places import shares_at, surrounded
from smf.sounds.textures.contour import apply_contour, as_pair
from smf.sounds.textures.flattening import flatten_texture
from smf.sounds.textures.morphing import Morph


def halfway(*sounds):
    parts = [flatten_texture([soxr.resample(sound, RATE, 48_000)[:, None]], RATE / 2) for sound in sounds]
    morph = Morph([carrier_clips(carriers, 32) for carriers, _ in parts], [part.pack() for _, part in parts])
    weights = np.full((12, 2), 0.5)
    clips = morph.carriers(weights, 16_384, np.random.default_rng(0))
    played = apply_contour(as_pair(clips), morph.contours(weights[:1])[0], 0, knee=9)
    return soxr.resample(played[:, 0], 48_000, RATE)


def apart(first, second):
    return band_distance(first / first.std(), second / second.std())


def test_a_resonance_glides():
    low, true, high = (recordings.drips(12, hertz, seed=hertz) for hertz in (600, 1200, 2400))
    assert apart(halfway(low, high), true) < 2 < 5 < apart(low / low.std() + high / high.std(), true)


def test_a_rate_thickens_by_equal_ratios():
    def rate(sound):
        envelope = np.convolve(sound**2, np.hanning(64), "same")
        return len(find_peaks(envelope, prominence=np.quantile(envelope, 0.999) / 20)[0]) * RATE / len(sound)

    sparse, dense = recordings.drips(4, 2000), recordings.drips(36, 2000)
    assert 8 < rate(halfway(sparse, dense)) < 17 and rate(sparse + dense) > 30


def test_unlike_textures_stay_where_they_are():
    drips, rumble = recordings.drips(12, 2400), noise(25, 7900, 8).cumsum() * 1e-3
    played = halfway(drips, rumble)
    spectrum = np.convolve(np.abs(np.fft.rfft(played[: 8 * RATE])) ** 2, np.ones(400), "same")[8 * 800 :]
    assert 800 + spectrum.argmax() / 8 == pytest.approx(2400, rel=0.08)


@pytest.mark.parametrize(
    ("positions", "point", "shares"),
    [
        ([[0], [0.1], [0.2], [1]], [0.4], [0, 0, 0.75, 0.25]),
        ([[0.2], [0.5]], [1], [0, 1]),
        ([[0, 0], [1, 0], [0, 1], [1, 1]], [0.5, 0.5], [0.25] * 4),
        ([[0, 0], [1, 0], [0, 1], [1, 1], [0.4, 0.5]], [0.4, 0.5], [0, 0, 0, 0, 1]),
        ([[0, 0], [0.5, 0.5], [1, 1]], [1, 0.5], [0, 0.5, 0.5]),
    ],
)
def test_the_nearest_places_share_a_point(positions, point, shares):
    assert shares_at(np.array(point, float), np.array(positions, float)) == pytest.approx(shares, abs=0.01)


def test_only_a_place_between_others_can_be_judged():
    assert surrounded({"a": (0, 0), "b": (1, 0), "c": (0, 1), "d": (0.5, 0), "e": (0.2, 0.2)}) == ["d", "e"]
