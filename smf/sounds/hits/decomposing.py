"""Takes one sound's takes apart, into modes that they share, a level by band and age, and a flat carrier."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import resample

from smf.audio.framing import NARROW, WIDE
from smf.engine.bank import BANDS, band_hertz, triangles
from smf.engine.model_file import LOUDNESSES, ROWS
from smf.sounds.band_signals import FRAME, FRAME_RATE, band_powers, flattened, mid_and_side
from smf.sounds.hits.modes import find_modes
from smf.sounds.notes.instruments import NORMALISED_DB
from smf.sounds.patterns import Pattern
from smf.sounds.textures.contour import SWELLS, Contour
from smf.sounds.textures.flattening import CARRIER_RMS, audible, top_of

VELOCITIES = np.geomspace(1, 127, LOUDNESSES)

_LEAD_ROWS = 24  # for what comes before the impact, at times below 0
_TIMES = np.square(np.linspace(0, 1, ROWS - _LEAD_ROWS))
_IMPACT_DB, _LEAST_LEAD_FRAMES = 10, 10
_BODY_BAND = 3  # under which rumble would hide an impact
_FLOOR = 10**-9.5  # in power, where the loudest take peaks at 1
_HIGHEST_HZ = 21_000
_CARRIER_DB = 35  # a take gives its carrier while it is within so much of its peak
_LEAST_WIDTH, _LEAST_BALANCE = 0.003, 0.03
_STEADY_CYCLES = 1.0  # of a band's width, that a level is measured over at the least
_SHARES = triangles(4097).mean(0)  # of white noise's power in each band


def measure_takes(
    takes: list[np.ndarray], velocities: list[int], highest_hz: float
) -> tuple[list[Pattern], list[np.ndarray], Contour]:
    """A pattern and a carrier for each of (samples, channels), and the contour of them all."""
    takes = [audible(take) for take in takes]
    top = min(top_of([take[0] * np.hanning(take.shape[1]) for take in takes], highest_hz), _HIGHEST_HZ)
    leads = [(power := np.mean([*map(band_powers, take)], 0))[: _impact(power)] for take in takes]
    sounds, balance = _centred(
        [take[:, FRAME * len(lead) :] for take, lead in zip(takes, leads, strict=True)]
    )
    loudnesses, gains = _loudnesses(sounds, np.array(velocities))
    sounds *= gains[:, None, None]
    rests, energies = sounds.copy(), np.square(sounds).sum((1, 2)).repeat(len(sounds[0]))
    modes, amplitudes = find_modes(rests.reshape(len(energies), -1), energies)
    whole, left = (np.array([[*map(band_powers, sound)] for sound in part]) for part in (sounds, rests))
    carriers = [*map(_carrier, rests[:, 0], left[:, 0], whole[:, 0])]
    squares, (hertz, lives, onsets) = np.square(np.concatenate(carriers)), np.transpose(modes)
    shared = Pattern.of(
        seconds=sounds.shape[-1] / WIDE.rate,
        hertz=hertz,
        decays=1 / lives,
        onsets=onsets,
        widths=left[:, 1:].sum((0, 1, 2)) / (left.sum((0, 1, 2)) + 1e-30),
        loudnesses=loudnesses,
        top=top,
        balance=balance,
        grain=np.log(np.square(squares).mean() / squares.mean() ** 2),
    )
    patterns = []
    for number, struck in enumerate(amplitudes.reshape(len(sounds), -1, len(modes))):
        both = np.pad(np.stack([struck.real, struck.imag], 1), ((0, 2 - len(struck)), (0, 0), (0, 0)))
        own = slice(-(-takes[number].shape[1] // FRAME) - len(leads[number]))
        aged = _aged(
            shared, leads[number] * gains[number] ** 2, *(part[number].sum(0)[own] for part in (left, whole))
        )
        patterns.append(replace(aged, amplitudes=both, velocity=np.array([velocities[number]])))
    colour = 10 * np.log10((power := whole.sum((0, 1, 2))) + power.max() * 1e-8)
    still = np.zeros((SWELLS, BANDS))
    return patterns, carriers, Contour(colour - colour.mean(), still[0], shared.widths, shared.top, still)


def _aged(pattern: Pattern, lead: np.ndarray, left: np.ndarray, whole: np.ndarray) -> Pattern:
    """With a take's rows, from its (frames, BANDS) powers: before the impact, and after it with and without
    the modes taken out. Where those have overshot, more is left than there was, and noise would only add to
    that."""
    shares = np.linspace(0, 1, _LEAD_ROWS)
    early = _by_row(lead, shares) if len(lead) else np.zeros((_LEAD_ROWS, BANDS))
    levels = 10 * np.log10(np.r_[early, np.minimum(_by_row(left), _by_row(whole))] + _FLOOR)
    last = (
        np.searchsorted(band_hertz(), 0.93 * pattern.top[0]) - 1
    )  # above which the low-pass does the cutting
    times = np.r_[(shares - 1) * len(lead) - 1e-3, _TIMES * len(left)] / FRAME_RATE / pattern.seconds
    return replace(pattern, times=times, levels=levels[:, np.minimum(np.arange(BANDS), last)])


def _impact(power: np.ndarray) -> int:
    """The frame from which it rises to near its peak. Takes are lined up there, or a mix of two would have
    both of their impacts, and a scuff before it is kept as noise."""
    levels = 10 * np.log10(
        maximum_filter1d(power[:, _BODY_BAND:] @ _SHARES[_BODY_BAND:], 3, origin=1) + 1e-30
    )
    risen = int(np.argmax(levels >= levels.max() - _IMPACT_DB))
    quiet = np.flatnonzero(levels[max(0, risen - _LEAST_LEAD_FRAMES) : risen] < levels[risen] - _IMPACT_DB)
    frame = max(0, risen - _LEAST_LEAD_FRAMES) + (quiet[-1] if len(quiet) else 0)
    return int(frame) if _LEAST_LEAD_FRAMES <= frame < len(power) - 2 * _LEAST_LEAD_FRAMES else 0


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


def _loudnesses(sounds: np.ndarray, velocities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The dB at VELOCITIES, and each take's gain that leaves only its chance difference from that. Beyond the
    layers it is General MIDI's law."""
    levels, layers = 10 * np.log10(np.square(sounds).sum((1, 2)) + 1e-20), np.unique(velocities)
    known = np.maximum.accumulate([levels[velocities == layer].mean() for layer in layers])
    curve = np.interp(np.log(VELOCITIES), np.log(layers), known)
    curve += 40 * np.log10(VELOCITIES / VELOCITIES.clip(layers[0], layers[-1]))
    gains = 10 ** (-np.interp(np.log(velocities), np.log(VELOCITIES), curve) / 20)
    peak = (np.abs(sounds).sum(1).max(1) * gains).max()
    return curve + 20 * np.log10(peak), gains / peak


def with_dynamics(pattern: Pattern, velocities: list[int]) -> Pattern:
    """Layers that were normalised get General MIDI's law between them too."""
    low, high = np.interp(np.log([min(velocities), max(velocities)]), np.log(VELOCITIES), pattern.loudnesses)
    if high - low >= NORMALISED_DB:
        return pattern
    return replace(pattern, loudnesses=high + 40 * np.log10(VELOCITIES / max(velocities)))


def _by_row(power: np.ndarray, times: np.ndarray = _TIMES) -> np.ndarray:
    """(times, BANDS): the mean of (frames, BANDS) around each share of its length."""
    ages, sums = times * len(power), np.cumsum(np.pad(power, ((1, 0), (0, 0))), 0, float)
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
    floor = np.full(BANDS, _FLOOR)
    rows, frames = 10 * np.log10(_by_row(power) + floor), np.arange(len(power)) / len(power)
    levels = np.transpose([np.interp(frames, _TIMES, band) for band in rows.T])
    loud = np.flatnonzero((heard := whole @ _SHARES) >= heard.max() * 10 ** (-_CARRIER_DB / 10))
    flat = resample(
        flattened(rest, levels, floor), len(rest) * NARROW.rate // WIDE.rate
    )  # flat to its very top
    flat = flat[: max(loud[-1], 20) * NARROW.rate // FRAME_RATE]
    return flat * np.float32(CARRIER_RMS / (flat.std() + 1e-20))
