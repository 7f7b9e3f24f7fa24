"""Takes a recording apart into carriers, which are flat in colour and level, and a contour."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, percentile_filter
from scipy.signal import butter, oaconvolve, sosfilt, welch

from smf.audio.framing import NARROW, WIDE
from smf.audio.level import rms
from smf.audio.stft import Gabor
from smf.engine.bank import BANDS, SUBSONIC_HZ, bin_hertz, triangles, triangles_at
from smf.sounds.clips import sounding, spread, trim
from smf.sounds.textures.contour import COLOUR_BINS, MOST_SKEW, PATTERNS, RATES_HZ, Contour, cosines

CARRIER_RMS = 0.05  # of the steady bed; events stand far above it

# Hann's window, since a Gaussian that is cut short would spread rumble over the top octaves.
_WIDE, _NARROW = (Gabor.hann(framing.fft_size, framing.hop) for framing in (WIDE, NARROW))
_SMOOTHING_SECONDS = 0.08  # in dB, so that a crackle stays in the carrier
_BED_FRAMES, _BED_PERCENTILE = 17, 25
_WHITENING, _MOST_MAKE_UP = 0.5, 3
_DEPTH_DB = 30  # a band this far under its own mean is in a pause, which is not to be raised
_RANGE_DB = 80  # under the strongest band
_CLIFF_DB = 30
_MONO_WIDTH = 0.01
_MOST_RMS, _MOST_PEAK = 3 * CARRIER_RMS, 400 * CARRIER_RMS  # of a recording's carriers, events and all
_EDGE_SAMPLES = 2 * NARROW.fft_size
_CLICK_RATIO, _STRIKE_RATIO = 4, 2  # of an edge's level to the rest's
_PASSAGE_SECONDS = 40  # analysed at once, which bounds the memory
MOST_SECONDS = 120  # of one recording


def flatten_texture(passages: list[np.ndarray], highest_hz: float) -> tuple[list[np.ndarray], Contour]:
    """A carrier at the narrow rate for each channel of each passage, and the contour of them all.

    Passages are (samples, 1 or 2) at the wide rate, with nothing above `highest_hz`.
    """
    passages = [audible(passage) for passage in passages]
    mid = _spectrum([passage.mean(0) for passage in passages])
    side = _spectrum([(passage[0] - passage[-1]) / 2 for passage in passages])
    top = min(_cliff(mid + side), highest_hz)
    weights = _band_weights(COLOUR_BINS, top)
    power = (mid + side) @ weights
    power += power.max() * 10 ** (-_RANGE_DB / 10)
    width, colour = np.minimum(side @ weights / power, 0.5), 10 * np.log10(power)

    channels = 1 if width.mean() < _MONO_WIDTH else 2
    sounds = [channel for passage in passages for channel in passage[:channels]]
    # From power a hertz to the power in a bin of the short-time transform.
    means = power * WIDE.rate / 2 * np.square(_WIDE.window).sum()
    flat, levels = zip(*(_flatten(sound, means, top) for sound in sounds), strict=True)
    motion, skew = _slow_motion(levels)
    carriers = _in_range(_whitened([_without_cuts(*pair) for pair in zip(flat, sounds, strict=True)]))
    return carriers, Contour(colour - colour.mean(), skew, width, np.array([top]), motion)


def top_of(sounds: list[np.ndarray], highest_hz: float) -> float:
    """The hertz above which they have nothing."""
    return min(_cliff(_spectrum(sounds)), highest_hz)


def level_db(passages: list[np.ndarray]) -> float:
    """Their RMS, in dBFS."""
    powers = [np.square(audible(passage)).mean() for passage in passages]
    return float(10 * np.log10(np.average(powers, weights=[*map(len, passages)]) + 1e-20))


def audible(passage: np.ndarray) -> np.ndarray:
    """(channels, samples)"""
    return sosfilt(butter(4, SUBSONIC_HZ, "highpass", fs=WIDE.rate, output="sos"), passage.T).astype(
        np.float32
    )


def _spectrum(sounds: list[np.ndarray]) -> np.ndarray:
    """(COLOUR_BINS,): mean power a hertz."""
    size = 2 * (COLOUR_BINS - 1)
    padded = (np.pad(sound, (0, max(0, size - len(sound)))) for sound in sounds)
    spectra = [
        welch(sound, WIDE.rate, nperseg=size, noverlap=size * 3 // 4, detrend=False)[1] for sound in padded
    ]
    return np.average(spectra, axis=0, weights=[len(sound) for sound in sounds])


def _cliff(spectrum: np.ndarray) -> float:
    """Hertz at which a codec or a resampler has cut the sound off, or else the top of the range."""
    hertz, levels = bin_hertz(len(spectrum)), median_filter(10 * np.log10(spectrum + 1e-30), 31)
    span = 64  # bins: 500 Hz
    rest = np.maximum.accumulate(levels[::-1])[::-1]  # the most at or above each bin
    below = -maximum_filter1d(-levels, span, origin=(span - 1) // 2)  # the least just under it
    falls = np.flatnonzero((below[: -2 * span] - rest[2 * span :] > _CLIFF_DB) & (hertz[: -2 * span] > 3000))
    return float(hertz[np.argmax(rest < below[falls[0]] - 6)] if len(falls) else hertz[-1])


def _band_weights(bins: int, top: float) -> np.ndarray:
    """(bins, BANDS) that give each band's mean. A band above `top` stands for the last one below it."""
    hertz = bin_hertz(bins)
    weights = triangles(bins) * ((hertz >= SUBSONIC_HZ) & (hertz <= top))[:, None]
    last = np.flatnonzero(weights.sum(0) > 0.25 * triangles(bins).sum(0))[-1]
    weights = weights[:, np.minimum(np.arange(BANDS), last)]
    return weights / weights.sum(0)


def _flatten(audio: np.ndarray, means: np.ndarray, top: float) -> tuple[np.ndarray, np.ndarray]:
    """One channel's carrier, and the (frames, BANDS) levels in dB that were divided out of it."""
    frames, margin = len(audio) // WIDE.hop, WIDE.fft_size // WIDE.hop
    padded = np.pad(audio[: frames * WIDE.hop], WIDE.fft_size, mode="reflect")  # the transform wraps around
    spectrogram = _WIDE.stft(padded)
    power = np.square(np.abs(spectrogram)) @ _band_weights(WIDE.bins, top)
    levels = 10 * np.log10(power + means * 10 ** (-_DEPTH_DB / 10))
    levels = percentile_filter(levels, _BED_PERCENTILE, (_BED_FRAMES, 1))  # or an event would leave a hole
    levels = gaussian_filter1d(levels, _SMOOTHING_SECONDS * WIDE.frame_rate, axis=0)
    gains = 10 ** (-levels.astype(np.float32) @ triangles(WIDE.bins)[: NARROW.bins].T / 20)
    scale = np.float32(CARRIER_RMS * np.sqrt(np.square(_NARROW.window).sum()))
    carrier = _NARROW.istft(spectrogram[:, : NARROW.bins] * gains * scale)
    return carrier[NARROW.fft_size : -NARROW.fft_size].astype(np.float32), levels[margin:-margin]


def _without_cuts(carrier: np.ndarray, audio: np.ndarray) -> np.ndarray:
    """A sound that is cut off clicks in every band. Where those are otherwise empty, as beside a pure tone,
    flattening makes that click most of the carrier. An edge that is loud in the `audio` too is a strike."""
    if len(carrier) < 4 * _EDGE_SAMPLES:
        return carrier

    def edges(sound: np.ndarray, length: int) -> np.ndarray:
        return rms(np.stack([sound[:length], sound[-length:]])) / (rms(sound[length:-length]) + 1e-20)

    is_strike = edges(audio, _EDGE_SAMPLES * WIDE.rate // NARROW.rate) > _STRIKE_RATIO
    head, tail = _EDGE_SAMPLES * ((edges(carrier, _EDGE_SAMPLES) > _CLICK_RATIO) & ~is_strike)
    return carrier[head : len(carrier) - tail]


def _whitened(carriers: list[np.ndarray]) -> list[np.ndarray]:
    """Half of the events' own colour is left to the equaliser. A GRU errs in proportion to what it plays, in
    every band, so a drop that rang 30 dB over the bed would bring a burst of noise with it."""
    hertz, power = welch(np.concatenate(carriers), NARROW.rate, nperseg=2 * NARROW.fft_size)
    bands = triangles_at(hertz)[:, triangles_at(hertz).any(0)]
    excess = np.maximum(power @ bands / bands.sum(0) * NARROW.rate / 2 / CARRIER_RMS**2, 1)
    # Of minimum phase, as the equaliser is: its cepstrum is causal.
    cepstrum = fft.irfft(-_WHITENING / 2 * bands @ np.log(excess))
    cepstrum *= 1 + np.sign(fft.fftfreq(len(cepstrum)))
    response = fft.irfft(np.exp(fft.rfft(cepstrum))).astype(np.float32)
    filtered = [oaconvolve(carrier, response)[: len(carrier)] for carrier in carriers]
    bed = float(np.median(np.abs(np.concatenate(filtered)))) / 0.6745  # its deviation, were it normal
    return [carrier * (CARRIER_RMS / max(bed, CARRIER_RMS / _MOST_MAKE_UP)) for carrier in filtered]


def _in_range(carriers: list[np.ndarray]) -> list[np.ndarray]:
    """Ticks over silence have no bed to set their level, and come out up to 30 dB louder than other carriers.
    They would drown those in every mix, and leave them few of mu-law's levels."""
    whole = np.concatenate(carriers)
    excess = max(1.0, float(rms(whole)) / _MOST_RMS, float(np.abs(whole).max()) / _MOST_PEAK)
    return [carrier / excess for carrier in carriers]


def _slow_motion(levels: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A contour's `motion` and `skew`, from (frames, BANDS) levels."""
    frames, patterns = sum(map(len, levels)), []
    spectra = [fft.dct(course, axis=0, norm="ortho") for course in levels]
    for index, (low, high) in enumerate(RATES_HZ):
        rates = [np.arange(len(spectrum)) * WIDE.frame_rate / (2 * len(spectrum)) for spectrum in spectra]
        rate = np.concatenate(rates)
        rows = np.concatenate(spectra)[(rate > low * bool(index)) & (rate <= high)]
        variances, directions = np.linalg.eigh(rows.T @ rows / frames)
        leading = (directions * np.sqrt(np.maximum(variances, 0)))[:, -PATTERNS:].T
        # Any rotation of the patterns moves alike. The one nearest to fixed shapes is comparable between
        # recordings, so that a blend of two does not cancel.
        left, _, right = np.linalg.svd(cosines(PATTERNS) @ leading.T)
        patterns.append(left @ right @ leading)
    changes = np.concatenate([course - course.mean(0) for course in levels])
    skewness = (changes**3).mean(0) / (changes.var(0) + 0.1) ** 1.5
    # For a normal x, the skewness of x + k|x| is about 2.2 k.
    return np.concatenate(patterns), np.clip(gaussian_filter1d(skewness, 1) / 2.2, -MOST_SKEW, MOST_SKEW)


def divide(excerpts: list[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The passages of a recording at the wide rate that are learned from, and the rest."""
    longest = _PASSAGE_SECONDS * WIDE.rate
    whole = sounding([trim(audio, WIDE) for audio in excerpts], len(excerpts))
    passages = [part for audio in whole for part in np.array_split(audio, -(-len(audio) // longest))]
    learned = spread(list(range(len(passages))), MOST_SECONDS * WIDE.rate // max(map(len, passages)))
    return [passages[i] for i in learned], [passage for i, passage in enumerate(passages) if i not in learned]
