"""Takes one sound's takes apart, into modes that they share, a level by band and age, and a flat carrier."""

from dataclasses import replace

import numpy as np
import soxr

from smf.audio.framing import NARROW, WIDE
from smf.engine.bank import BANDS, band_hertz, triangles
from smf.engine.model_file import LOUDNESSES, ROWS
from smf.sounds.band_signals import FRAME_RATE, band_powers, flattened, mid_and_side
from smf.sounds.hits.modes import find_modes
from smf.sounds.notes.instruments import NORMALISED_DB
from smf.sounds.patterns import Pattern
from smf.sounds.textures.contour import SWELLS, Contour
from smf.sounds.textures.flattening import CARRIER_RMS, audible

VELOCITIES = np.geomspace(1, 127, LOUDNESSES)

_TIMES = np.square(np.linspace(0, 1, ROWS))
_FLOOR_DB = -95  # under a take's peak
_CARRIER_DB = 35  # a take gives its carrier while it is within so much of its peak
_LEAST_WIDTH, _LEAST_BALANCE = 0.003, 0.03
_STEADY_CYCLES = 1.0  # of a band's width, that a level is measured over at the least
_SHARES = triangles(4097).mean(0)  # of white noise's power in each band


def measure_takes(
    takes: list[np.ndarray], velocities: list[int], top: float
) -> tuple[list[Pattern], list[np.ndarray], Contour]:
    """A pattern and a carrier for each of (samples, channels) at the wide rate, and the contour of them
    all."""
    sounds, balance = _centred([audible(take) for take in takes])
    levels = np.array([10 * np.log10(np.square(sound).sum() + 1e-20) for sound in sounds])
    loudnesses = _loudnesses(np.array(velocities), levels)
    sounds /= 10 ** (np.interp(np.log(velocities), np.log(VELOCITIES), loudnesses) / 20)[:, None, None]
    loudnesses += 20 * np.log10(peak := np.abs(sounds).sum(1).max())
    sounds /= peak
    rest = sounds.copy()
    modes, amplitudes = find_modes(
        rest.reshape(-1, rest.shape[-1]), np.repeat(np.square(sounds).sum((1, 2)), len(sounds[0]))
    )
    hertz, lives, onsets = np.transpose(modes)
    amplitudes = amplitudes.reshape(len(sounds), -1, len(modes))
    amplitudes = np.pad(
        np.stack([amplitudes.real, amplitudes.imag], 2), ((0, 0), (0, 2 - len(sounds[0])), (0, 0), (0, 0))
    )
    wholes, rests = (
        np.array([[band_powers(channel) for channel in sound] for sound in part]) for part in (sounds, rest)
    )
    floor = 10 ** (_FLOOR_DB / 10)
    # Where the modes have overshot, more is left than there was, and noise would only add to that.
    rows = [
        10 * np.log10(np.minimum(_by_row(own.sum(0)), _by_row(whole.sum(0))) + floor)
        for own, whole in zip(rests, wholes, strict=True)
    ]
    carriers = [
        _carrier(own[0], power[0], whole[0]) for own, power, whole in zip(rest, rests, wholes, strict=True)
    ]
    widths = rests[:, 1:].sum((0, 1, 2)) / (rests.sum((0, 1, 2)) + 1e-30)
    squares = np.square(np.concatenate(carriers))
    shared = Pattern.of(
        seconds=sounds.shape[-1] / WIDE.rate,
        times=_TIMES,
        hertz=hertz,
        decays=1 / lives,
        onsets=onsets,
        widths=widths,
        loudnesses=loudnesses,
        top=min(top, 21_000),
        balance=balance,
        grain=np.log(np.square(squares).mean() / squares.mean() ** 2),
    )
    patterns = [
        replace(shared, levels=own, amplitudes=struck, velocity=np.array([velocity]))
        for own, struck, velocity in zip(rows, amplitudes, velocities, strict=True)
    ]
    colour = 10 * np.log10((power := wholes.sum((0, 1, 2))) + power.max() * 1e-8)
    return (
        patterns,
        carriers,
        Contour(colour - colour.mean(), np.zeros(BANDS), widths, shared.top, np.zeros((SWELLS, BANDS))),
    )


def _centred(takes: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """(takes, mid and any side, samples) of each (channels, samples), with both sides as loud; and their
    balance."""
    length = max(take.shape[1] for take in takes)
    pairs = np.stack(
        [
            np.pad(np.broadcast_to(take, (2, take.shape[1])), ((0, 0), (0, length - take.shape[1])))
            for take in takes
        ]
    )
    left, right = np.square(pairs).sum((0, 2))
    balance = float(np.clip((right - left) / (right + left + 1e-30), -0.98, 0.98))
    balance *= abs(balance) > _LEAST_BALANCE
    sounds = np.stack(
        [
            mid_and_side((pair / np.sqrt(np.array([[1 - balance], [1 + balance]], np.float32))).T)
            for pair in pairs
        ]
    )
    mid, side = np.square(sounds).sum((0, 2))
    return np.ascontiguousarray(sounds[:, : 1 + (side > _LEAST_WIDTH * mid)]), balance


def _loudnesses(velocities: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """At VELOCITIES, in dB. Beyond the layers, and where they were normalised, it is General MIDI's law."""
    layers = np.unique(velocities)
    known = np.maximum.accumulate([levels[velocities == layer].mean() for layer in layers])
    return np.interp(np.log(VELOCITIES), np.log(layers), known) + 40 * np.log10(
        VELOCITIES / VELOCITIES.clip(layers[0], layers[-1])
    )


def with_dynamics(pattern: Pattern, velocities: list[int]) -> Pattern:
    """Layers that were normalised get General MIDI's law between them too."""
    low, high = np.interp(np.log([min(velocities), max(velocities)]), np.log(VELOCITIES), pattern.loudnesses)
    if high - low >= NORMALISED_DB:
        return pattern
    return replace(pattern, loudnesses=high + 40 * np.log10(VELOCITIES / max(velocities)))


def _by_row(power: np.ndarray) -> np.ndarray:
    """(ROWS, BANDS): the mean of (frames, BANDS) around each row's age."""
    ages, sums = _TIMES * len(power), np.cumsum(np.pad(power, ((1, 0), (0, 0))), 0, float)
    spans = np.maximum(
        np.gradient(ages)[:, None], np.maximum(1, _STEADY_CYCLES * FRAME_RATE / np.gradient(band_hertz()) / 2)
    )
    starts, ends = (np.clip(ages[:, None] + way * spans / 2, 0, len(power)) for way in (-1, 1))
    frames = np.arange(len(sums))
    gathered = [
        np.interp(ends[:, band], frames, own) - np.interp(starts[:, band], frames, own)
        for band, own in enumerate(sums.T)
    ]
    return np.transpose(gathered).clip(0) / (ends - starts)


def _carrier(rest: np.ndarray, power: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """At the narrow rate, for as long as the take is loud."""
    floor = np.full(BANDS, 10 ** (_FLOOR_DB / 10))
    rows, frames = 10 * np.log10(_by_row(power) + floor), np.arange(len(power)) / len(power)
    levels = np.transpose([np.interp(frames, _TIMES, band) for band in rows.T])
    loud = np.flatnonzero((heard := whole @ _SHARES) >= heard.max() * 10 ** (-_CARRIER_DB / 10))
    flat = soxr.resample(flattened(rest, levels, floor), WIDE.rate, NARROW.rate)
    flat = flat[: max(loud[-1], 20) * NARROW.rate // FRAME_RATE]
    return flat * np.float32(CARRIER_RMS / (flat.std() + 1e-20))
