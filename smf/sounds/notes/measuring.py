"""Takes one recorded note apart: its power through time, by harmonic and by band, and how much is noise."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy import fft
from scipy.ndimage import gaussian_filter1d, map_coordinates, median_filter
from scipy.signal.windows import blackmanharris

from smf.audio.framing import NARROW, WIDE
from smf.audio.pitch import hertz, track, tracking_frames
from smf.engine.bank import SUBSONIC_HZ, triangles_at
from smf.sounds.notes.shape import AGES, NOISE_HZ, NUMBERS, SIZE, Shape, columns_of

_RANGE_DB = 90  # under the note's strongest harmonic
_SUSTAINS_DB = 7  # the most that the middle of a sustained note lies under its start
_USUAL_FADES = 250.0, 130.0  # dB a second where no release was recorded: under a damper, and after a sustain
_VIBRATO_HZ = 3.5, 8.5
_MOST_RIPPLE_DB = 4
ENVELOPE_RATE = 1000

_LEAST_PERIODS, _LEAST_WINDOW_SECONDS = 12, 0.03  # of the window that parts noise from harmonics
_LOBE_BINS = 4
_HISS_SHARE = 0.5  # of pure noise, that the valleys find. The rest must not pass for harmonics


@dataclass(frozen=True)
class Recorded:
    """A note as it was measured. Its shape is true only for `seconds`; instruments.py carries it on."""

    shape: np.ndarray  # packed
    pitch: float
    velocity: float
    seconds: float  # to the end of its sound
    held_seconds: float  # to where it starts to fade, if it sustains
    sustains: float  # 1 or 0

    def pack(self) -> np.ndarray:
        return np.r_[self.shape, list(vars(self).values())[1:]].astype(np.float32)

    @classmethod
    def unpack(cls, packed: np.ndarray) -> "Recorded":
        return cls(packed[:SIZE], *packed[SIZE:].tolist())


RECORDED_SIZE = SIZE + 5


def measure_note(audio: np.ndarray, pitch: float, velocity: float, highest_hz: float) -> Recorded:
    """`audio` is at the wide rate, from the onset on. The recording has nothing above `highest_hz`."""
    top, cents = min(highest_hz, 21_000.0), _pitch_track(audio, pitch)
    fundamental = hertz(pitch)
    by_number, by_band, counts, widths = envelopes(audio, fundamental, top)
    number_share, band_share = noise_shares(audio, fundamental, cents, by_number.shape[1])
    harmonics = by_number * np.maximum(1 - number_share, 0.003) / np.maximum(counts, 1e-9)[:, None]
    noise = by_band * band_share * NOISE_HZ / np.maximum(widths, 1e-9)[:, None]
    power = np.concatenate([_held_above(harmonics, counts > 0.3), _held_above(noise, widths > 0)])
    crowds = np.r_[np.maximum.accumulate(np.maximum(counts, 1)), np.ones(len(widths))]
    power += harmonics.max() * 10 ** (-_RANGE_DB / 10) / crowds[:, None]

    level = 10 * np.log10(gaussian_filter1d(by_number.sum(0), 0.02 * ENVELOPE_RATE) + 1e-20)
    seconds, held, sustains, fade = _course(level)
    end = min(held, 4) if sustains else min(seconds, 2)
    steady = slice(round(min(0.3, held / 3) * ENVELOPE_RATE), round(end * ENVELOPE_RATE))
    decibels = 10 * np.log10(gaussian_filter1d(power[: len(NUMBERS)], 0.008 * ENVELOPE_RATE))
    ripple = (decibels - gaussian_filter1d(decibels, 0.12 * ENVELOPE_RATE))[:, steady].std(1)
    tonal = 1 - number_share[:, steady].mean(1)  # noise wavers by itself
    ripple = np.minimum(ripple * tonal, _MOST_RIPPLE_DB)
    traits = 0.0, np.log(fade), *_wavering(cents[steady]), top
    shape = Shape(10 * np.log10(_by_age(power)), ripple, *np.array(traits)[:, None])
    return Recorded(shape.pack(), round(pitch), velocity, seconds, held, float(sustains))


def _pitch_track(audio: np.ndarray, pitch: float) -> np.ndarray:
    """Cents from `pitch`, for each millisecond. It is level wherever no pitch is clear."""
    length, hop = tracking_frames(NARROW)
    heard, clarity = track(np.pad(soxr.resample(audio, WIDE.rate, NARROW.rate), length // 2), NARROW)
    cents = 100 * ((heard - pitch + 6) % 12 - 6)  # a slip by an octave still tells the tuning
    clear = np.flatnonzero((clarity > 0.8) & (np.abs(cents) < 90))
    times = np.arange(len(audio) * ENVELOPE_RATE // WIDE.rate)
    if not len(clear):
        return 0.0 * times
    return np.interp(times, clear * hop * ENVELOPE_RATE / NARROW.rate, median_filter(cents[clear], 3))


def _held_above(rows: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    """Rows above the recording's top stand for the last one under it."""
    return rows[np.minimum(np.arange(len(rows)), np.flatnonzero(is_real).max(initial=0))]


def _by_age(power: np.ndarray) -> np.ndarray:
    """(AGES, rows) means of (rows, milliseconds). Ages past the end have the last."""
    edges = np.round(np.r_[0, (AGES[1:] + AGES[:-1]) / 2, AGES[-1] * 1.1] * ENVELOPE_RATE).astype(int)
    starts = np.minimum(edges[:-1], power.shape[1] - 1)
    spans = zip(starts, np.maximum(edges[1:], starts + 1), strict=True)
    return np.array([power[:, start:stop].mean(1) for start, stop in spans])


def _course(level: np.ndarray) -> tuple[float, float, bool, float]:
    """`Recorded`'s seconds, held seconds and whether it sustains, and dB a second of its release."""
    end = int(np.flatnonzero(level > level.max() - 65)[-1]) + 1
    loud = int(np.flatnonzero(level > level.max() - 25)[-1]) + 1
    middle = float(np.median(level[loud * 3 // 10 : loud * 7 // 10 + 1]))
    sustains = middle > level[: loud // 5 + 1].max() - _SUSTAINS_DB
    held = int(np.flatnonzero(level >= middle - 3)[-1]) + 1
    # The release is the steep end, from 10 dB under the sustain to 30.
    first, last = (int(np.flatnonzero(level >= middle - fall)[-1]) for fall in (10, 30))
    fade = _USUAL_FADES[int(sustains)]
    if sustains and last < len(level) - 1:
        fade = 20 * ENVELOPE_RATE / max(last - first, 1)
    return end / ENVELOPE_RATE, held / ENVELOPE_RATE, sustains, float(np.clip(fade, 40, 600))


def _wavering(cents: np.ndarray) -> tuple[float, float, float]:
    """Vibrato's depth and rate, and the deviation of slower wander."""
    if len(cents) < ENVELOPE_RATE // 4:
        return 0.0, float(np.mean(_VIBRATO_HZ)), 0.0
    rates = np.arange(len(cents)) * ENVELOPE_RATE / (2 * len(cents))
    frame_seconds = tracking_frames(NARROW)[0] / NARROW.rate  # long enough to blunt a vibrato
    blunting = np.sinc(np.minimum(rates * frame_seconds, 0.5))
    variances = np.square(fft.dct(cents, norm="ortho") / blunting) / len(cents)
    inside = (rates >= _VIBRATO_HZ[0]) & (rates <= _VIBRATO_HZ[1])
    rate = np.average(rates[inside], weights=variances[inside] ** 2 + 1e-20)
    wander = variances[(rates > 0.7) & (rates < _VIBRATO_HZ[0])].sum()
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
    counts, widths = (table.sum(0) * (coarse[1] - coarse[0]) for table in tables)
    return np.array(powers[: len(NUMBERS)]), np.array(powers[len(NUMBERS) :]), counts / fundamental, widths


def noise_shares(audio: np.ndarray, fundamental: float, cents: np.ndarray, frames: int) -> list[np.ndarray]:
    """How much of each column's power, and of each band's, is noise, for each millisecond.

    The note is first stretched to a steady pitch, with a whole number of samples a period, so that the
    valleys between its harmonics stay put.
    """
    period = fft.next_fast_len(int(WIDE.rate / fundamental) // 2 + 1) * 2
    periods = max(_LEAST_PERIODS, round(_LEAST_WINDOW_SECONDS * fundamental))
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
        shares.append(np.exp([np.interp(np.arange(frames) / ENVELOPE_RATE, ages, row) for row in logs]))
    return shares
