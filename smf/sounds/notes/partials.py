"""Finds the partials of a note that rings, wherever they lie, and gives each a slot."""

import numpy as np
from scipy import fft, sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import maximum_filter1d, median_filter, percentile_filter
from scipy.optimize import linear_sum_assignment
from scipy.signal import welch

from smf.audio.framing import WIDE
from smf.engine.bank import SUBSONIC_HZ
from smf.engine.model_file import PARTIALS
from smf.sounds.notes.basebands import Basebands
from smf.sounds.notes.shape import AGES, RATE, STRAYS, USUAL_RATIOS

_WINDOW_SECONDS = 1.5, 0.3  # the second finds what dies quickly
_STANDS_OUT_DB, _RANGE_DB, _FLOOR_HZ = 11, 80, 120
_APART_HZ, _APART_SHARE = 8, 0.002  # nearer peaks are one partial, which beats
_RISE_MS, _WIDEST_MS, _LEAST_MS, _LEAST_PERIODS = 3, 60, 12, 1.5  # between the knots of an envelope
_RESONANCE_SAMPLES, _RESONANCE_TOP_HZ, _RESONANCE_HEIGHT = 4096, 4000, 2.5
_TUNED_BY, _TUNING_CENTS, _TUNING_SHARE = 4, 50, 1e-3
_STRAY_OCTAVES = 0.3  # by which a harmonic's slot may hold another ratio, or twice that if it pulls
_STRONG = 0.3
_LIKE_OCTAVES = 0.1  # two partials that are so far apart are half as well matched


def find_partials(audio: np.ndarray, top: float) -> tuple[np.ndarray, np.ndarray]:
    """The hertz and power of the peaks of (channels, samples), the strongest first."""
    found: list[tuple[float, float]] = []
    for seconds in _WINDOW_SECONDS:
        part = audio[:, : round(seconds * WIDE.rate)]
        ramp, size = np.linspace(0, np.pi / 2, part.shape[1]), fft.next_fast_len(2 * part.shape[1], real=True)
        window = np.square(np.sin(np.minimum(10 * ramp, np.pi / 2)) * np.cos(ramp)).astype(np.float32)
        power = np.square(np.abs(fft.rfft(part * window, size) / window.sum())).mean(0)
        level, bin_hz = 10 * np.log10(power + 1e-20), WIDE.rate / size
        floor = median_filter(level[::4], max(21, round(_FLOOR_HZ / bin_hz / 4)) | 1).repeat(4)[: len(level)]
        is_peak = level == maximum_filter1d(level, 2 * int(_APART_HZ / bin_hz) + 1)
        bins = np.flatnonzero(is_peak & (level > np.maximum(floor + _STANDS_OUT_DB, level.max() - _RANGE_DB)))
        bins = bins[(bins * bin_hz > SUBSONIC_HZ) & (bins * bin_hz < top)]
        bins = bins[np.argsort(-level[bins])][: 3 * PARTIALS]
        before, peak, after = level[bins - 1], level[bins], level[bins + 1]
        hertz = (bins + (before - after) / np.minimum(2 * (before - 2 * peak + after), -1e-6)) * bin_hz
        for frequency, strength in zip(hertz, power[bins], strict=True):
            if all(abs(frequency - other) > _APART_HZ + _APART_SHARE * other for other, _ in found):
                found.append((frequency, strength))
    hertz, power = np.reshape(sorted(found, key=lambda peak: -peak[1]), (-1, 2)).T
    return hertz, power


def find_resonances(audio: np.ndarray, pitch_hz: float, harmonic_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """The hertz and power of the peaks in the noise of (channels, samples), further than `harmonic_hz` from
    any harmonic. They are the body's and the room's, and too narrow for the noise's bands."""
    size = min(_RESONANCE_SAMPLES, audio.shape[1])
    hertz, power = welch(audio, WIDE.rate, nperseg=size, nfft=_RESONANCE_SAMPLES)
    apart = np.abs(hertz - np.rint(hertz / pitch_hz).clip(1) * pitch_hz)
    is_noise = (apart > harmonic_hz) & (hertz > 4 * SUBSONIC_HZ) & (hertz < _RESONANCE_TOP_HZ)
    if is_noise.sum() < 3:
        return np.zeros(0), np.zeros(0)
    power, floor = power.mean(0) + 1e-30, np.full(len(hertz), np.inf)
    floor[is_noise] = percentile_filter(power[is_noise], 30, 25, mode="mirror")
    sums, heights = np.convolve(np.maximum(power - floor, 0), np.ones(3), "same") * hertz[1], power / floor
    bins = np.flatnonzero((power == maximum_filter1d(power, 3)) & (heights > _RESONANCE_HEIGHT))
    bins = np.sort(bins[np.argsort(-heights[bins])][:STRAYS])
    return hertz[bins], sums[bins]


def tuned(hertz: np.ndarray, power: np.ndarray, named_hz: float) -> float:
    """The pitch that a note's lowest harmonics give. With no partial at it, as in a bell, its name holds."""
    numbers = np.maximum(np.rint(hertz / named_hz), 1)
    cents = 1200 * np.log2(hertz / (numbers * named_hz))
    weights = power * (np.abs(cents) < _TUNING_CENTS) * (numbers <= _TUNED_BY)
    if weights[numbers == 1].sum() <= _TUNING_SHARE * power[numbers <= 2 * _TUNED_BY].sum():
        return named_hz
    return named_hz * 2 ** (np.average(cents, weights=weights / numbers**2) / 1200)


def choose_slots(
    ratios: np.ndarray, weights: np.ndarray, like: np.ndarray = USUAL_RATIOS, pulls: np.ndarray | float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The partials that get a slot, and their slots. The weightier ones have those whose `like` is nearest to
    their ratio, above all if those `pull`, from 0 to 1."""
    octaves = np.abs(np.log2(ratios[:, None] / like))
    is_near = np.abs(np.log2(ratios[:, None] / USUAL_RATIOS)) < _STRAY_OCTAVES * (1 + (pulls > _STRONG))
    is_allowed = is_near | (np.abs(ratios[:, None] - USUAL_RATIOS) < 0.5) | (np.arange(PARTIALS) < STRAYS)
    nearness = (0.2 + pulls) * (1 + (np.arange(PARTIALS) >= STRAYS)) / (1 + octaves / _LIKE_OCTAVES)
    partials, slots = linear_sum_assignment(is_allowed * weights[:, None] * (1 + nearness), maximize=True)
    return partials[is_allowed[partials, slots]], slots[is_allowed[partials, slots]]


def take_out(note: Basebands, hertz: np.ndarray, pitch_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Subtracts each partial in turn, under the envelope that fits it best, and then once more.

    Gives the (partials, channels, milliseconds) complex amplitudes, and for each age the hertz of noise that
    one of them has taken with it. An envelope starts from nothing, so a sharp attack stays with its partial.
    """
    knots = [0.0, _RISE_MS]
    while knots[-1] < note.milliseconds:
        least = max(_LEAST_MS, _LEAST_PERIODS * RATE / pitch_hz)
        knots.append(knots[-1] + min(max(knots[-1] / 2, least), _WIDEST_MS))
    times = np.arange(note.milliseconds)
    before, share = np.divmod(np.interp(times, knots, np.arange(len(knots))), 1)
    cells = np.r_[1 - share, share], (np.r_[times, times], np.r_[before, before + 1].astype(int))
    hats = sparse.csr_array(cells, (len(times), len(knots)), np.float32)[:, 1:]
    overlaps, sums = hats.T @ hats, hats.T.tocsr()
    factor = cholesky_banded(np.stack([np.r_[0, overlaps.diagonal(1)], overlaps.diagonal() + 0.01]))
    amplitudes = np.zeros((len(hertz), len(note.spectrum), len(times)), np.complex64)
    for partial in [*range(len(hertz))] * 2:
        heights = cho_solve_banded((factor, False), sums @ note.around(hertz[partial]).T, check_finite=False)
        envelope = (hats @ heights.astype(np.complex64)).T
        note.remove(hertz[partial], envelope)
        amplitudes[partial] += envelope
    gaps = np.diff(knots)[1:]
    return amplitudes, RATE / np.interp(AGES * RATE, knots[2:] - gaps / 2, gaps)
