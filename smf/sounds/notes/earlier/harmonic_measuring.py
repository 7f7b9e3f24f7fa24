"""Takes one recorded note apart: its power through time, by harmonic and by band, and how much is noise."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates
from scipy.signal.windows import blackmanharris

from smf.audio.framing import NARROW, WIDE
from smf.audio.pitch import hertz, tracking_frames
from smf.engine.bank import SUBSONIC_HZ, triangles_at
from smf.sounds.notes.earlier.harmonic_shape import AGES, NOISE_HZ, NUMBERS, SIZE, Shape, columns_of
from smf.sounds.notes.measuring import Recorded, course_of
from smf.sounds.notes.shape import RATE, by_age
from smf.sounds.notes.wavering import VIBRATO_HZ, pitch_track

_RANGE_DB = 90  # under the note's strongest harmonic
_MOST_RIPPLE_DB = 4

_LEAST_PERIODS, _LEAST_WINDOW_SECONDS = 12, 0.03  # of the window that parts noise from harmonics
_LOBE_BINS = 4
_HISS_SHARE = 0.5  # of pure noise, that the valleys find. The rest must not pass for harmonics


RECORDED_SIZE = SIZE + 5


def measure_note(
    audio: np.ndarray, pitch: float, velocity: float, highest_hz: float, release: np.ndarray | None = None
) -> Recorded:
    """`audio` is at the wide rate, from the onset on. The recording has nothing above `highest_hz`.
    A `release` is not kept."""
    top, cents = min(highest_hz, 21_000.0), pitch_track(audio, pitch)
    fundamental = hertz(pitch)
    by_number, by_band, counts, widths = envelopes(audio, fundamental, top)
    number_share, band_share = noise_shares(audio, fundamental, cents, by_number.shape[1])
    harmonics = by_number * np.maximum(1 - number_share, 0.003) / np.maximum(counts, 1e-9)[:, None]
    noise = by_band * band_share * NOISE_HZ / np.maximum(widths, 1e-9)[:, None]
    power = np.concatenate([_held_above(harmonics, counts > 0.3), _held_above(noise, widths > 0)])
    crowds = np.r_[np.maximum.accumulate(np.maximum(counts, 1)), np.ones(len(widths))]
    power += harmonics.max() * 10 ** (-_RANGE_DB / 10) / crowds[:, None]

    level = 10 * np.log10(gaussian_filter1d(by_number.sum(0), 0.02 * RATE) + 1e-20)
    seconds, held, sustains, fade = course_of(level)
    end = min(held, 4) if sustains else min(seconds, 2)
    steady = slice(round(min(0.3, held / 3) * RATE), round(end * RATE))
    decibels = 10 * np.log10(gaussian_filter1d(power[: len(NUMBERS)], 0.008 * RATE))
    ripple = (decibels - gaussian_filter1d(decibels, 0.12 * RATE))[:, steady].std(1)
    tonal = 1 - number_share[:, steady].mean(1)  # noise wavers by itself
    ripple = np.minimum(ripple * tonal, _MOST_RIPPLE_DB)
    traits = 0.0, np.log(fade), *_wavering(cents[steady]), top
    shape = Shape(10 * np.log10(by_age(power, AGES)), ripple, *np.array(traits)[:, None])
    return Recorded(shape.pack(), np.zeros(0), round(pitch), velocity, seconds, held, float(sustains))


def _held_above(rows: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    """Rows above the recording's top stand for the last one under it."""
    return rows[np.minimum(np.arange(len(rows)), np.flatnonzero(is_real).max(initial=0))]


def _wavering(cents: np.ndarray) -> tuple[float, float, float]:
    """Vibrato's depth and rate, and the deviation of slower wander."""
    if len(cents) < RATE // 4:
        return 0.0, float(np.mean(VIBRATO_HZ)), 0.0
    rates = np.arange(len(cents)) * RATE / (2 * len(cents))
    frame_seconds = tracking_frames(NARROW)[0] / NARROW.rate  # long enough to blunt a vibrato
    blunting = np.sinc(np.minimum(rates * frame_seconds, 0.5))
    variances = np.square(fft.dct(cents, norm="ortho") / blunting) / len(cents)
    inside = (rates >= VIBRATO_HZ[0]) & (rates <= VIBRATO_HZ[1])
    rate = np.average(rates[inside], weights=variances[inside] ** 2 + 1e-20)
    wander = variances[(rates > 0.7) & (rates < VIBRATO_HZ[0])].sum()
    return float(np.sqrt(2 * variances[inside].sum())), float(rate), float(np.sqrt(wander))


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
    frames, hop = len(audio) * RATE // WIDE.rate, WIDE.rate // RATE
    padded = fft.next_fast_len(frames + RATE // 4)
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
    counts, widths = (table.sum(0) * (coarse[1] - coarse[0]) for table in tables)
    return np.array(powers[: len(NUMBERS)]), np.array(powers[len(NUMBERS) :]), counts / fundamental, widths


def noise_shares(audio: np.ndarray, fundamental: float, cents: np.ndarray, frames: int) -> list[np.ndarray]:
    """How much of each column's power, and of each band's, is noise, for each millisecond.

    The note is first stretched to a steady pitch, with a whole number of samples a period, so that the
    valleys between its harmonics stay put.
    """
    period = fft.next_fast_len(int(WIDE.rate / fundamental) // 2 + 1) * 2
    periods = max(_LEAST_PERIODS, round(_LEAST_WINDOW_SECONDS * fundamental))
    cycles = np.r_[0, np.cumsum(fundamental * 2 ** (cents / 1200))] / RATE
    times = np.interp(np.arange(int(cycles[-1] * period)) / period, cycles, np.arange(len(cycles)) / RATE)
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
    under = slice(periods - _LOBE_BINS)  # the fundamental, where all is noise
    noise[:, 0, under] = gaps[:, 0, under]
    frequencies = np.arange(power.shape[1]) * fundamental / periods
    ages = times[np.minimum(np.arange(len(power)) * (size // 4), len(times) - 1)]
    shares = []
    for weights in _column_weights(frequencies, fundamental), triangles_at(frequencies):
        part, whole = (
            gaussian_filter1d(cells.reshape(power.shape) @ weights, 1, axis=0) + 1e-30
            for cells in (noise, power)
        )
        logs = np.log(np.minimum(part / whole / _HISS_SHARE, 1)).T
        shares.append(np.exp([np.interp(np.arange(frames) / RATE, ages, row) for row in logs]))
    return shares
