"""A sound in the equaliser's bands, as finely in time as each band allows. Sounds are at the wide rate."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from smf.audio.framing import WIDE
from smf.engine.bank import BANDS, band_position

FRAME = 48  # samples, as the engine's tick
FRAME_RATE = WIDE.rate // FRAME
_MARGIN_FRAMES = 128  # of silence, so that the end does not ring into the start


def band_powers(audio: np.ndarray) -> np.ndarray:
    """(frames, BANDS) of (samples,), on a scale where white noise has its own variance in each."""
    frames = -(-len(audio) // FRAME)
    padded = fft.next_fast_len(frames + _MARGIN_FRAMES, real=True)
    spectrum, powers = fft.rfft(audio.astype(np.float32), padded * FRAME), []
    for bins, gains in _bands(len(spectrum)):
        over = fft.next_fast_len(-(-len(gains) // padded))
        analytic = fft.ifft(spectrum[bins] * gains, over * padded, norm="forward")
        power = (analytic.real**2 + analytic.imag**2).reshape(padded, over).mean(1)
        powers.append(power[:frames] / (np.square(gains).sum() * padded * FRAME))
    return np.stack(powers, axis=1)


def flattened(audio: np.ndarray, levels: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """(samples,) with (frames, BANDS) levels in dB divided out. Noise of (BANDS,) powers is added first, or
    silence would leave a hole."""
    size = fft.next_fast_len(len(audio) + _MARGIN_FRAMES * FRAME, real=True)
    noise = np.random.default_rng(len(audio)).standard_normal(size, np.float32)
    spectrum, hiss = fft.rfft(audio.astype(np.float32), size), fft.rfft(noise)
    flat, ramp = np.zeros(len(audio), np.float32), np.arange(FRAME, dtype=np.float32) / FRAME
    for band, (bins, gains) in enumerate(_bands(len(spectrum))):
        own = np.zeros_like(spectrum)
        own[bins] = gains * (spectrum[bins] + np.sqrt(floor[band]) * hiss[bins])
        steps = (10 ** (-levels[:, band] / 20)).astype(np.float32)
        smooth = steps[:, None] + np.diff(steps, append=steps[-1:])[:, None] * ramp
        flat += fft.irfft(own, size)[: len(audio)] * smooth.ravel()[: len(audio)]
    return flat


def mid_and_side(audio: np.ndarray) -> np.ndarray:
    """(channels, samples) of (samples, channels). It is its own inverse, but for a factor of 2 in stereo."""
    return audio.T if audio.shape[1] == 1 else np.array([[0.5, 0.5], [0.5, -0.5]], np.float32) @ audio.T


def _bands(count: int) -> Iterator[tuple[slice, np.ndarray]]:
    """Each band's bins, and its gains there. They sum to 1, and are smooth, so that a click hardly rings."""
    places = band_position(np.linspace(0, WIDE.rate / 2, count)).astype(np.float32)
    for band in range(BANDS):
        bins = slice(np.searchsorted(places, band - 1, "right"), np.searchsorted(places, band + 1))
        yield bins, np.square(np.cos(np.pi / 2 * (places[bins] - band)))
