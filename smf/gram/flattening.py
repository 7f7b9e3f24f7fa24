"""Takes a sound's long-term spectrum and slow swells out before synthesis, and puts them back after it.

Both losses attend to what is loud. With the colour out, crackle counts as much as the rumble under it.
No filter is longer than half a second, so neither loss could make a wave break and ebb by itself.
Sounds are (channels, samples), and gains are (frames, bands).
"""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, percentile_filter
from scipy.signal import fftconvolve, welch

from smf.audio.bands import band_envelopes, band_filters
from smf.audio.stft import gaussian

_RESOLUTION = 512
_RANGE_DB = 60  # what is further below the loudest bin is not raised: it is a codec's or a filter's residue

_SLOW_SECONDS = 0.25
_DEPTH = 1e-3  # of a band's mean power: below it is silence, which is not to be raised
_ROUNDS = 30
_TRANSFORM = gaussian()  # of one size, whatever the rate


def whiten(source: np.ndarray) -> np.ndarray:
    spectrum = _spectrum(source)
    gains = 1 / np.maximum(spectrum, spectrum.max(1, keepdims=True) * 10 ** (-_RANGE_DB / 20))
    response = fft.fftshift(fft.irfft(gains), axes=1) * np.hanning(_RESOLUTION + 1)[:-1]
    padded = np.pad(
        source, ((0, 0), (_RESOLUTION // 2, _RESOLUTION // 2 - 1)), mode="reflect", reflect_type="odd"
    )
    return fftconvolve(padded, response, mode="valid", axes=1).astype(np.float32)


def recolour(loop: np.ndarray, source: np.ndarray) -> np.ndarray:
    """`loop` with the spectrum and level of `source`. Twice, since a steep slope smears its own measure."""
    wanted, samples = _spectrum(source), loop.shape[1]
    for _ in range(2):
        gains = wanted / np.maximum(_spectrum(np.concatenate([loop, loop[:, :_RESOLUTION]], axis=1)), 1e-20)
        curves = [
            np.interp(fft.rfftfreq(samples), fft.rfftfreq(_RESOLUTION), np.log(gain + 1e-20))
            for gain in gains
        ]
        loop = fft.irfft(fft.rfft(loop) * np.exp(curves), samples)
    return loop.astype(np.float32)


def _spectrum(audio: np.ndarray) -> np.ndarray:
    return np.sqrt(welch(audio, nperseg=_RESOLUTION, noverlap=_RESOLUTION * 3 // 4, detrend=False)[1])


def band_gains(audio: np.ndarray) -> np.ndarray:
    """Each band's amplitude in each frame, over its mean."""
    magnitude = np.linalg.norm(_TRANSFORM.stft(_padded(audio)), axis=0)
    return 10 ** (band_envelopes(magnitude, _DEPTH) / 20)[: -(-audio.shape[1] // _TRANSFORM.hop)]


def slow_gains(audio: np.ndarray, rate: int) -> np.ndarray:
    """By a low running percentile, which follows the bed of the sound and leaves its impacts alone."""
    frames = _SLOW_SECONDS * rate / _TRANSFORM.hop
    levels = percentile_filter(np.log(band_gains(audio)), 20, (round(frames) | 1, 1), mode="reflect")
    return np.exp(gaussian_filter1d(levels - levels.mean(0), frames / 6, axis=0))


def flattened(source: np.ndarray, gains: np.ndarray) -> np.ndarray:
    padded = _padded(source)
    extra = padded.shape[1] // _TRANSFORM.hop - len(gains)
    return scaled(padded, 1 / np.pad(gains, ((0, extra), (0, 0)), mode="edge"))[:, : source.shape[1]]


def reordered(
    gains: np.ndarray, samples: int, random: np.random.Generator, keep_beat: bool = True
) -> np.ndarray:
    """Enough frames of `gains` for `samples`, in a new order in which the level moves at the same rates.

    It is the iterated amplitude-adjusted surrogate of Schreiber and Schmitz (1996).
    """
    levels, frames = np.log(gains).mean(1), samples // _TRANSFORM.hop
    by_level = np.argsort(levels)[((np.arange(frames) + 0.5) * len(levels) / frames).astype(int)]
    rates = np.abs(fft.rfft(levels - levels.mean()))
    if not keep_beat:
        rates = np.sqrt(gaussian_filter1d(rates**2, len(levels) / 40))
    wanted = np.interp(fft.rfftfreq(frames), fft.rfftfreq(len(levels)), rates)
    order = random.permutation(by_level)
    for _ in range(_ROUNDS):
        shaped = fft.irfft(wanted * np.exp(1j * np.angle(fft.rfft(levels[order]))), frames)
        order = by_level[shaped.argsort().argsort()]
    return gains[order]


def swelling(loop: np.ndarray, slow: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """`loop` under new swells like `slow`. Frames of one level differ in colour, so they are smoothed."""
    levels = np.log(reordered(slow, loop.shape[1], random))
    return scaled(loop, np.exp(gaussian_filter1d(levels, 4, axis=0, mode="wrap")))


def _padded(audio: np.ndarray) -> np.ndarray:
    """To whole hops, and far enough that the transform's wrap does not join the end to the start."""
    return np.pad(audio, ((0, 0), (0, _TRANSFORM.size + -audio.shape[1] % _TRANSFORM.hop)), mode="reflect")


def scaled(audio: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return _TRANSFORM.istft(_TRANSFORM.stft(audio) * (gains @ band_filters().T)).astype(np.float32)
