"""A note's power through time, by harmonic and by band, and how much of it is noise."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates
from scipy.signal.windows import blackmanharris

from smf.audio.framing import WIDE
from smf.engine.bank import SUBSONIC_HZ, triangles_at
from smf.sounds.notes.shape import NUMBERS, columns_of

ENVELOPE_RATE = 1000

_LEAST_PERIODS, _LEAST_WINDOW_SECONDS = 12, 0.03  # of the window that parts noise from harmonics
_LOBE_BINS = 4
_HISS_SHARE = 0.5  # of pure noise, that the valleys find. The rest must not pass for harmonics


def _column_weights(frequencies: np.ndarray, fundamental: float) -> np.ndarray:
    """(frequencies, NUMBERS) shares of power. Around each harmonic they are level, so that vibrato stays
    inside."""
    numbers = frequencies / fundamental
    nearest = np.floor(numbers) + np.clip((numbers % 1 - 0.3) / 0.4, 0, 1)
    return columns_of(np.maximum(nearest, 1)) * np.minimum(nearest, 1)[:, None]


def envelopes(audio: np.ndarray, fundamental: float, top: float) -> tuple[np.ndarray, ...]:
    """Power for each millisecond, by column of harmonics and by band; then the harmonics in each column,
    and the hertz in each band. Filtering the whole note at once keeps the attack as sharp as each band
    allows."""
    frames, hop = len(audio) * ENVELOPE_RATE // WIDE.rate, WIDE.rate // ENVELOPE_RATE
    padded = fft.next_fast_len(frames + ENVELOPE_RATE // 4)
    spectrum, frequencies = fft.rfft(audio, padded * hop), fft.rfftfreq(padded * hop, 1 / WIDE.rate)
    coarse = np.linspace(SUBSONIC_HZ, top, 20_000)
    tables, powers = (_column_weights(coarse, fundamental), triangles_at(coarse)), []
    for weights in np.concatenate(tables, axis=1).T:
        inside = coarse[weights > 0]
        bins = slice(*np.searchsorted(frequencies, (inside[0], inside[-1]))) if len(inside) else slice(0, 0)
        part = spectrum[bins] * np.sqrt(np.interp(frequencies[bins], coarse, weights), dtype=np.float32)
        fineness = len(part) // padded + 1
        analytic = fft.ifft(part, padded * fineness) * (fineness / hop) if len(part) else np.zeros(padded)
        powers.append(2 * np.square(np.abs(analytic)).reshape(padded, -1).mean(1)[:frames])
    counts, widths = (each.sum(0) * (coarse[1] - coarse[0]) for each in tables)
    return np.array(powers[: len(NUMBERS)]), np.array(powers[len(NUMBERS) :]), counts / fundamental, widths


def noise_shares(audio: np.ndarray, fundamental: float, cents: np.ndarray, frames: int) -> list[np.ndarray]:
    """How much of each column's power, and of each band's, is noise, for each millisecond.

    The note is first stretched to a steady pitch, with a whole number of samples a period, so that the
    valleys between its harmonics stay put.
    """
    period, periods = (
        fft.next_fast_len(int(WIDE.rate / fundamental) // 2 + 1) * 2,
        max(_LEAST_PERIODS, round(_LEAST_WINDOW_SECONDS * fundamental)),
    )
    cycles = np.r_[0, np.cumsum(fundamental * 2 ** (cents / 1200))] / ENVELOPE_RATE
    times = np.interp(
        np.arange(int(cycles[-1] * period)) / period, cycles, np.arange(len(cycles)) / ENVELOPE_RATE
    )
    size = period * periods
    steady = np.pad(map_coordinates(audio, [times * WIDE.rate], order=3), size // 2)
    windows = np.lib.stride_tricks.sliding_window_view(steady, size)[:: size // 4]
    power = np.square(np.abs(fft.rfft(windows * blackmanharris(size).astype(np.float32))))[:, :-1] + 1e-20

    # From each harmonic to the next. A quantile finds the valley even where a piano's partials are stretched.
    gaps = power.reshape(len(power), -1, periods)
    rank = (periods - _LOBE_BINS) // 3
    valleys = np.partition(gaps, rank, axis=2)[..., rank : rank + 1] / 0.6
    offsets = np.arange(periods)
    is_lobe = np.minimum(offsets, periods - offsets) < _LOBE_BINS
    noise = np.where(is_lobe, valleys, np.minimum(gaps, 6 * valleys))
    noise[:, 0, : periods - _LOBE_BINS] = gaps[
        :, 0, : periods - _LOBE_BINS
    ]  # under the fundamental all is noise

    frequencies, ages = (
        np.arange(power.shape[1]) * fundamental / periods,
        times[np.minimum(np.arange(len(power)) * (size // 4), len(times) - 1)],
    )
    shares = []
    for weights in _column_weights(frequencies, fundamental), triangles_at(frequencies):
        part, whole = (
            gaussian_filter1d(each.reshape(power.shape) @ weights, 1, axis=0) + 1e-30
            for each in (noise, power)
        )
        logs = np.log(np.minimum(part / whole / _HISS_SHARE, 1)).T
        shares.append(np.exp([np.interp(np.arange(frames) / ENVELOPE_RATE, ages, each) for each in logs]))
    return shares
