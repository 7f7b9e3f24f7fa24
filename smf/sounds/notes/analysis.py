"""Takes one recorded note apart into its shape."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy import fft
from scipy.ndimage import gaussian_filter1d, median_filter

from smf.audio.framing import NARROW, WIDE
from smf.audio.pitch import hertz, track, tracking_frames
from smf.sounds.notes.envelopes import ENVELOPE_RATE, envelopes, noise_shares
from smf.sounds.notes.shape import AGES, NOISE_HZ, NUMBERS, SIZE, Shape

_RANGE_DB = 90  # under the note's strongest harmonic
_SUSTAINS_DB = 7  # the most that the middle of a sustained note lies under its start
_USUAL_FADES = 250.0, 130.0  # dB a second where no release was recorded: under a damper, and after a sustain
_VIBRATO_HZ = 3.5, 8.5
_MOST_RIPPLE_DB = 4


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


def take_apart(audio: np.ndarray, pitch: float, velocity: float, highest_hz: float) -> Recorded:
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
    steady = slice(
        round(min(0.3, held / 3) * ENVELOPE_RATE),
        round((min(held, 4) if sustains else min(seconds, 2)) * ENVELOPE_RATE),
    )
    decibels = 10 * np.log10(gaussian_filter1d(power[: len(NUMBERS)], 0.008 * ENVELOPE_RATE))
    ripple = (decibels - gaussian_filter1d(decibels, 0.12 * ENVELOPE_RATE))[:, steady].std(1)
    ripple = np.minimum(
        ripple * (1 - number_share[:, steady].mean(1)), _MOST_RIPPLE_DB
    )  # noise wavers by itself
    traits = 0.0, np.log(fade), *_wavering(cents[steady]), top
    shape = Shape(10 * np.log10(_by_age(power)), ripple, *np.array(traits)[:, None])
    return Recorded(shape.pack(), round(pitch), velocity, seconds, held, float(sustains))


def _pitch_track(audio: np.ndarray, pitch: float) -> np.ndarray:
    """Cents from `pitch`, for each millisecond. It is level wherever no pitch is clear."""
    length, hop = tracking_frames(NARROW)
    heard, clarity = track(np.pad(soxr.resample(audio, WIDE.rate, NARROW.rate), length // 2), NARROW)
    cents = 100 * ((heard - pitch + 6) % 12 - 6)  # a slip by an octave still tells the tuning
    clear, times = (
        np.flatnonzero((clarity > 0.8) & (np.abs(cents) < 90)),
        np.arange(len(audio) * ENVELOPE_RATE // WIDE.rate),
    )
    return (
        np.interp(times, clear * hop * ENVELOPE_RATE / NARROW.rate, median_filter(cents[clear], 3))
        if len(clear)
        else 0.0 * times
    )


def _held_above(rows: np.ndarray, is_real: np.ndarray) -> np.ndarray:
    """Rows above the recording's top stand for the last one under it."""
    return rows[np.minimum(np.arange(len(rows)), np.flatnonzero(is_real).max(initial=0))]


def _by_age(power: np.ndarray) -> np.ndarray:
    """(AGES, rows) means of (rows, milliseconds). Ages past the end have the last."""
    edges = np.round(np.r_[0, (AGES[1:] + AGES[:-1]) / 2, AGES[-1] * 1.1] * ENVELOPE_RATE).astype(int)
    starts = np.minimum(edges[:-1], power.shape[1] - 1)
    return np.array(
        [
            power[:, start : max(stop, start + 1)].mean(1)
            for start, stop in zip(starts, edges[1:], strict=True)
        ]
    )


def _course(level: np.ndarray) -> tuple[float, float, bool, float]:
    """`Recorded`'s seconds, held seconds and whether it sustains, and dB a second of its release."""
    end = int(np.flatnonzero(level > level.max() - 65)[-1]) + 1
    loud = int(np.flatnonzero(level > level.max() - 25)[-1]) + 1
    middle = float(np.median(level[loud * 3 // 10 : loud * 7 // 10 + 1]))
    sustains = middle > level[: loud // 5 + 1].max() - _SUSTAINS_DB
    held = int(np.flatnonzero(level >= middle - 3)[-1]) + 1
    # The release is the steep end, from 10 dB under the sustain to 30.
    first, last = (int(np.flatnonzero(level >= middle - fall)[-1]) for fall in (10, 30))
    fade = (
        20 * ENVELOPE_RATE / max(last - first, 1)
        if sustains and last < len(level) - 1
        else _USUAL_FADES[int(sustains)]
    )
    return end / ENVELOPE_RATE, held / ENVELOPE_RATE, sustains, float(np.clip(fade, 40, 600))


def _wavering(cents: np.ndarray) -> tuple[float, float, float]:
    """Vibrato's depth and rate, and the deviation of slower wander."""
    if len(cents) < ENVELOPE_RATE // 4:
        return 0.0, float(np.mean(_VIBRATO_HZ)), 0.0
    rates = np.arange(len(cents)) * ENVELOPE_RATE / (2 * len(cents))
    tracker_seconds = (
        tracking_frames(NARROW)[0] / NARROW.rate
    )  # its frames are long enough to blunt a vibrato
    variances = np.square(
        fft.dct(cents, norm="ortho") / np.sinc(np.minimum(rates * tracker_seconds, 0.5))
    ) / len(cents)
    inside = (rates >= _VIBRATO_HZ[0]) & (rates <= _VIBRATO_HZ[1])
    rate = np.average(rates[inside], weights=variances[inside] ** 2 + 1e-20)
    wander = variances[(rates > 0.7) & (rates < _VIBRATO_HZ[0])].sum()
    return float(np.sqrt(2 * variances[inside].sum())), float(rate), float(np.sqrt(wander))
