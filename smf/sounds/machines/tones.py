"""Finds the steady tones in a texture, measures them, and takes them out. Sounds are at the wide rate."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import percentile_filter
from scipy.signal import find_peaks, peak_widths

from smf.audio.framing import WIDE
from smf.audio.stft import Gabor
from smf.engine.bank import SUBSONIC_HZ, triangles

_LEAST_DB, _CHANCE_DB = 4.5, 14  # over the floor; and what chance adds to a single frame
_LEAST_STRENGTH = 8
_RANGE_DB = 70  # under the strongest tone
_WIDEST = 0.015  # of its frequency, at half power
_HIGHEST_HZ = 18_000
_LOBE, _LOBE_SPREAD = 3.5, 0.69  # of the window, in bins: how far it reaches, and its deviation
_MOST_FRAMES = 160
_SLOWEST_HZ = 0.3


class Peaks(NamedTuple):
    """The most prominent first."""

    hertz: np.ndarray
    widths: np.ndarray  # in hertz
    strength: float  # the sum of the dB by which they pass for tones


class Tones(NamedTuple):
    hertz: np.ndarray
    amplitudes: np.ndarray  # (2, tones), complex: of mid and side
    wavering: np.ndarray  # the share of each one's power that is noise
    haste: np.ndarray  # of that noise, in radians a second


def transform(size: int) -> Gabor:
    """With Blackman's window, since a drone's tones may stand 70 dB over what lies between."""
    return Gabor(np.blackman(size + 1)[:-1].astype(np.float32), size // 4, 0)


def find_tones(sounds: list[np.ndarray], size: int, most: int) -> Peaks:
    """Those that are there at least half of the time, so that a bird's note is none."""
    starts = [(sound, at) for sound in sounds for at in range(0, len(sound) - size + 1, size // 2)]
    if len(starts) < 3:
        return Peaks(np.zeros(0), np.zeros(0), 0)
    frames = np.stack([sound[at : at + size] for sound, at in starts[:: -(-len(starts) // _MOST_FRAMES)]])
    power = np.square(np.abs(transform(size).inner_stft(frames)[:, 0]))
    power += power.max(1, keepdims=True) * 1e-10 + 1e-30
    bands = triangles(power.shape[1])
    trends = np.log(power) @ (bands / bands.sum(0)) @ bands.T
    usual = np.median(power / np.exp(trends - trends.mean(0)), axis=0)
    heights = (
        10 * np.log10(usual / np.maximum(_floor(usual, -1), _floor(usual, 1)))
        - _LEAST_DB
        - _CHANCE_DB / np.sqrt(len(frames))
    )
    usual = usual * np.linspace(1, 1 + 1e-6, len(usual))  # so that no floor is a peak's flat top
    bin_hz = WIDE.rate / size
    bins = find_peaks(10 * np.log10(usual), prominence=_LEAST_DB, wlen=201, distance=3)[0]
    widths = peak_widths(usual, bins, wlen=201)[0]
    is_heard = (
        (usual[bins] > usual.max() * 10 ** (-_RANGE_DB / 10))
        & (bins * bin_hz > 1.5 * SUBSONIC_HZ)
        & (bins * bin_hz < _HIGHEST_HZ)
    )
    kept = np.flatnonzero(is_heard & (heights[bins] > 0) & (widths < np.maximum(4, _WIDEST * bins)))
    kept = kept[np.argsort(-heights[bins[kept]] - 2 * np.log10(usual[bins[kept]]))[:most]]
    kept = kept[: most * (heights[bins[kept]].sum() >= _LEAST_STRENGTH)]
    below, at, above = np.log(usual[bins[kept] + np.arange(-1, 2)[:, None]])
    exact = bins[kept] + (below - above) / (2 * (below - 2 * at + above) - 1e-9)  # the top of a parabola
    return Peaks(exact * bin_hz, widths[kept] * bin_hz, float(heights[bins[kept]].sum()))


def take_out(sounds: list[np.ndarray], peaks: Peaks, size: int) -> tuple[Tones, list[np.ndarray]]:
    """The tones near those peaks, and their sound in each of (mid and side, samples). Without that, the
    spectrum is level with its floor."""
    gabor, bin_hz = transform(size), WIDE.rate / size
    padded = (np.pad(sound, ((0, 0), (size, size + -sound.shape[1] % gabor.hop))) for sound in sounds)
    spectra = [gabor.stft(sound) for sound in padded]
    inner = np.concatenate(
        [own[:, 6:-7] if own.shape[1] > 13 else own[:, [own.shape[1] // 2]] for own in spectra], 1
    )
    power = np.square(np.abs(inner)).sum(0, float)
    mean, bins = power.mean(0) + 1e-30, np.arange(power.shape[1])
    floor = _floor(mean) * (1 + 0.8 / np.sqrt(1 + len(power) / 2))  # from a low percentile to the mean
    apart = np.abs(bins - peaks.hertz[:, None] / bin_hz)
    reach = np.maximum(_LOBE, 1.5 * peaks.widths / bin_hz)[:, None]
    owned = (apart == apart.min(0)) & (apart <= reach)
    shares = (owned * np.maximum(1 - floor / mean, 0)).astype(np.float32)  # (tones, bins)
    spectrum = shares * mean
    powers = spectrum.sum(1) + 1e-30
    centres = np.where(powers > 1e-29, spectrum @ bins / powers, peaks.hertz / bin_hz)
    offsets = bins - centres[:, None]
    spread = np.sqrt(np.maximum((spectrum * offsets**2).sum(1) / powers - _LOBE_SPREAD**2, 0)) * bin_hz
    # A steady tone with a share w of noise has a power whose variance is 1 − (1 − w)² of its mean's square.
    # It is measured between frames that just do not overlap, since a tone that dies away does not waver.
    course = power @ shares.T + 1e-30
    before, after = course[: -min(4, len(course) - 1) or None], course[min(4, len(course) - 1) :]
    variance = np.square(after - before).sum(0) / (np.square(after + before).sum(0) / 2 + 1e-60)
    unsteady = 1 - np.sqrt(1 - np.minimum(variance, 1))
    wavering = np.clip(
        np.maximum(unsteady, 1.3 * (spectrum * (np.abs(offsets) > 1.7)).sum(1) / powers), 1e-3, 1
    )
    by_channel = np.square(np.abs(inner)).mean(1) @ shares.T * 4 / (size * np.square(gabor.window).sum())
    amplitudes = np.zeros((2, len(powers)), complex)
    amplitudes[: len(inner)] = np.sqrt(by_channel)
    amplitudes[1] *= np.exp(1j * np.angle(shares @ (inner[-1] * inner[0].conj()).sum(0)))
    haste = 2 * np.pi * np.maximum(0.7 * spread / np.sqrt(wavering), _SLOWEST_HZ)
    gains = (1 - np.sqrt(1 - np.minimum(shares.sum(0), 1))).astype(np.float32)
    taken = [
        gabor.istft(own * gains)[:, size : size + sound.shape[1]]
        for own, sound in zip(spectra, sounds, strict=True)
    ]
    return Tones(centres * bin_hz, amplitudes, wavering, haste), taken


def _floor(spectrum: np.ndarray, side: int = 0) -> np.ndarray:
    """What lies between the tones, over a span that widens with frequency: around each bin, or to one
    side."""
    places = np.cumsum(np.maximum(1, np.arange(len(spectrum)) / 250))
    places = places[places < len(spectrum)].astype(int)
    around = percentile_filter(
        np.log(spectrum[places] + 1e-30), 35, 31 - 10 * abs(side), mode="nearest", origin=10 * side
    )
    return np.exp(np.interp(np.arange(len(spectrum)), places, around))
