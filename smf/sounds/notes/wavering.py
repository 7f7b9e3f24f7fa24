"""How a note moves: its pitch, its vibrato, and each partial's level about its course."""

from typing import NamedTuple

import numpy as np
import soxr
from scipy import fft
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d
from scipy.signal import butter, hilbert, sosfiltfilt

from smf.audio.framing import NARROW, WIDE
from smf.audio.pitch import hertz, track, tracking_frames
from smf.engine.model_file import SWAYS, TAKE_CHANNELS
from smf.sounds.notes.basebands import HOP, Basebands
from smf.sounds.notes.shape import AGES, FRAME_MS, RATE, by_age

VIBRATO_HZ = 3.5, 8.5
TAKE_SHAPE = 384, TAKE_CHANNELS  # of a recording's
_FOLLOWED, _FOLLOWED_HZ = 16, 7000  # harmonics that the pitch is measured from
_SCOOP_SECONDS = 0.4
_DRIFT_MS = 250  # slower changes of pitch are the player's errors
_BEAT_HZ = 0.6, 12
_BEAT_SHARE = 0.5  # of a level's variance, that a beat must explain
_BEAT_MS = 100, 3000


def pitch_track(audio: np.ndarray, pitch: float) -> np.ndarray:
    """Cents from `pitch`, for each millisecond of (samples,). It is level wherever no pitch is clear."""
    length, hop = tracking_frames(NARROW)
    heard, clarity = track(np.pad(soxr.resample(audio, WIDE.rate, NARROW.rate), length // 2), NARROW)
    cents = 100 * ((heard - pitch + 6) % 12 - 6)  # a slip by an octave still tells the tuning
    clear = np.flatnonzero((clarity > 0.8) & (np.abs(cents) < 90))
    times = np.arange(len(audio) // HOP)
    if not len(clear):
        return 0.0 * times
    return np.interp(times, clear * hop * RATE / NARROW.rate, median_filter(cents[clear], 3))


def steadied(audio: np.ndarray, cents: np.ndarray) -> np.ndarray:
    """(channels, samples), stretched so that a pitch with this track would stand still."""
    turns = np.r_[0, np.cumsum(2 ** (cents / 1200))]
    places = np.interp(np.arange(int(turns[-1]) * HOP) / HOP, turns, np.arange(len(turns)) * 4 * HOP)
    fine = np.pad(soxr.resample(audio.T, 1, 4).T, ((0, 0), (0, 2)))
    before, share = places.astype(int), (places % 1).astype(np.float32)
    return fine[:, before] * (1 - share) + fine[:, before + 1] * share


def refined(audio: np.ndarray, pitch: float, cents: np.ndarray) -> np.ndarray:
    """The track, corrected by how the harmonics of (samples,) still turn once it has been steadied."""
    note, pitch_hz = Basebands(steadied(audio[None], cents)), hertz(pitch)
    errors, weights = np.zeros((2, note.milliseconds - 1))
    for number in range(1, max(1, min(_FOLLOWED, int(_FOLLOWED_HZ / pitch_hz))) + 1):
        width = min(0.3 * pitch_hz, 30 + 0.02 * number * pitch_hz)
        (partial,) = note.around(number * pitch_hz, np.exp(-np.square(note.offsets / width)))
        turns = partial[1:] * partial[:-1].conj()
        errors += np.sqrt(np.abs(turns)) * np.angle(turns) * RATE / (2 * np.pi * pitch_hz)
        weights += np.sqrt(np.abs(turns)) * number
    shares = gaussian_filter1d(errors, 10) / (gaussian_filter1d(weights, 10) + 1e-3 * weights.max() + 1e-20)
    shares = np.interp(np.cumsum(2 ** (cents / 1200)), np.arange(len(shares)), shares)
    return gaussian_filter1d(cents + 1200 * np.log2(1 + shares), 6)


class Movement(NamedTuple):
    fields: dict[str, np.ndarray]  # of a `Shape`, for the harmonics alone
    take: np.ndarray  # TAKE_SHAPE: the pitch's and then each harmonic's, with a deviation of 1


def movement(cents: np.ndarray, sizes: np.ndarray, sustain: slice) -> Movement:
    """Parts a track and the (harmonics, milliseconds) amplitudes, over their course, into a vibrato, what
    keeps time with it, and the rest. A vibrato sweeps each harmonic over the resonances of the body and the
    room."""
    vibrato = sosfiltfilt(butter(2, VIBRATO_HZ, "band", fs=RATE, output="sos"), cents)
    turning, course = hilbert(vibrato)[sustain], gaussian_filter1d(cents - vibrato, 25)
    step = np.average(np.angle(turning[1:] * turning[:-1].conj()), weights=np.abs(turning[1:]) ** 2 + 1e-20)
    waves = _waves(np.angle(turning))
    rest = sizes[:, sustain] / sizes[:, sustain].mean(1, keepdims=True) - 1
    sways = np.linalg.solve(waves @ waves.T + np.eye(SWAYS), waves @ rest.T)
    wander = (cents - vibrato - gaussian_filter1d(course, _DRIFT_MS))[sustain]
    rows = np.r_[[wander - wander.mean()], rest - sways.T @ waves]
    deviations = rows.std(1)
    fields = {
        "depths": deviations[1:],
        "sways": sways,
        "scoop": by_age(course[None])[:, 0] * np.clip(2 - 2 * AGES / _SCOOP_SECONDS, 0, 1),
        "vibrato_cents": np.sqrt(2) * vibrato[sustain].std(keepdims=True),
        "vibrato_hz": np.clip([step * RATE / (2 * np.pi)], *VIBRATO_HZ),
        "wander_cents": deviations[:1],
    }
    return Movement(fields, _as_take(rows / np.maximum(deviations, 1e-6)[:, None]))


def _as_take(rows: np.ndarray) -> np.ndarray:
    """A short note is mirrored to fill it, and a high one's harmonics come again at other times."""
    frames, count = TAKE_SHAPE
    rows = np.pad(rows[:count, ::FRAME_MS], ((0, 0), (0, frames)), "symmetric")[:, :frames]
    turns, harmonics = np.divmod(np.arange(count - 1), len(rows) - 1)
    return np.stack([rows[0], *map(np.roll, rows[1 + harmonics], 83 * turns)], axis=1)


def beats(decibels: np.ndarray, is_clear: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of (partials, milliseconds) levels, where they are clear of the noise: each one's rate of beating, its
    sways, and the gains that those give."""
    rates, sways = np.zeros(len(decibels)), np.zeros((SWAYS, len(decibels)))
    fitted, times = np.ones_like(decibels), np.arange(decibels.shape[1], dtype=np.float32) / RATE
    lengths = uniform_filter1d(is_clear.astype(np.float32), 300)[:, : _BEAT_MS[1]] > 0.5
    for partial, length in enumerate(lengths.sum(1)):
        span = slice(_BEAT_MS[0], length, 10)
        if len(ages := times[span]) < 40:
            continue
        trend = np.linalg.qr(np.c_[np.ones_like(ages), ages, np.sqrt(ages)])[0]
        rest = decibels[partial, span] - trend @ (trend.T @ decibels[partial, span])
        rest = 10 ** (rest / 20) / np.mean(10 ** (rest / 20)) - 1
        power, hertz = np.abs(fft.rfft(rest, 4096)), fft.rfftfreq(4096, 10 / RATE)
        rate = hertz[
            (power * (hertz > max(_BEAT_HZ[0], 1.5 / np.ptp(ages))) * (hertz < _BEAT_HZ[1])).argmax()
        ]
        waves = _waves(2 * np.pi * rate * ages)
        sizes = np.linalg.lstsq(waves.T, rest, rcond=None)[0].clip(-0.9, 0.9)
        if (rest - sizes @ waves).var() < (1 - _BEAT_SHARE) * rest.var():
            rates[partial], sways[:, partial] = rate, sizes
            fitted[partial] += sizes @ _waves(np.float32(2 * np.pi * rate) * times)
    return rates, sways, np.abs(fitted)


def _waves(angles: np.ndarray) -> np.ndarray:
    return np.stack([wave(turns * angles) for turns in range(1, SWAYS // 2 + 1) for wave in (np.cos, np.sin)])
