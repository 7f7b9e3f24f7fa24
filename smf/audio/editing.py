"""Cuts a sound to a loop, or to its hit. Sounds are (samples, channels)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_FRAME_SECONDS = 0.02
_BAND_EDGES_HZ = 0, 150, 400, 1000, 2500, 6000, np.inf
_FLOOR = 1e-4  # of the mean power. A fainter band does not count
_FADE_SECONDS = 0.25
_SWELL_FRAMES, _COMPARED_FRAMES = 10, 40
_TONE_OVER_FLOOR, _FLOOR_BINS, _TONE_BINS = 10, 41, 7
_KNOTS = 12  # a tone's phase is turned in so many steps
_SILENT_BEFORE, _SILENT_AFTER = 10 ** (-50 / 20), 10 ** (-60 / 20)  # of a hit's peak
_OPEN_SECONDS, _CLOSE_SECONDS = 0.001, 0.01

SPARE_SECONDS = 2  # the least that a sound must have beyond the loop that is cut from it


def cut_loop(audio: np.ndarray, samples: int, rate: int, has_cycle: bool = False) -> np.ndarray:
    """The stretch of so many samples whose two ends are most alike in level and swell, joined there.

    It is then rotated, to start in unedited sound of a typical level, or with a cycle at its quietest.
    """
    hop, fade = round(_FRAME_SECONDS * rate), min(round(_FADE_SECONDS * rate), (samples + 1) // 2)
    spare = len(audio) - samples
    early, late = (_levels(audio[start : start + spare], hop, rate) for start in (0, samples))
    swells = _mean_of(early - late, _SWELL_FRAMES)
    costs = _mean_of(np.square(swells).mean(1) + np.square(swells.mean(1)), _COMPARED_FRAMES)
    start = round((int(costs.argmin()) + (_SWELL_FRAMES + _COMPARED_FRAMES) / 2) * hop) - fade // 2
    loop = audio[start : start + samples].copy()
    leaving, entering = (audio[at - fade : at + 2 * fade] for at in (start + samples, start))
    loop[:fade] = _crossfade(leaving, entering)
    return np.roll(loop, -fade - _best_start(loop[fade:], hop, has_cycle), axis=0)


def fold(audio: np.ndarray, samples: int) -> np.ndarray:
    """A loop of so many samples, over whose start all that rings on past its end is heard."""
    return np.pad(audio, ((0, -len(audio) % samples), (0, 0))).reshape(-1, samples, audio.shape[1]).sum(0)


def trim(audio: np.ndarray, rate: int) -> np.ndarray:
    """Without the silence before and after a hit."""
    sizes = np.abs(audio).max(1)
    first, last = (np.flatnonzero(sizes >= share * sizes.max()) for share in (_SILENT_BEFORE, _SILENT_AFTER))
    lead, tail = min(first[0], round(_OPEN_SECONDS * rate)), round(_CLOSE_SECONDS * rate)
    hit = np.pad(audio, ((0, tail), (0, 0)))[first[0] - lead : last[-1] + tail]
    hit[:lead] *= np.linspace(0, 1, lead)[:, None]
    hit[-tail:] *= np.linspace(1, 0, tail)[:, None]
    return hit


def _levels(audio: np.ndarray, hop: int, rate: int) -> np.ndarray:
    """(frames, bands) in dB."""
    frames = audio[: len(audio) // hop * hop].reshape(-1, hop, audio.shape[1]).transpose(0, 2, 1)
    power = np.square(np.abs(np.fft.rfft(frames * np.hanning(hop).astype(np.float32)))).sum(1)
    bands = np.digitize(np.fft.rfftfreq(hop, 1 / rate), _BAND_EDGES_HZ)
    power = power @ (bands[:, None] == np.unique(bands))
    return 10 * np.log10(power + _FLOOR * power.mean() + 1e-20)


def _mean_of(values: np.ndarray, count: int) -> np.ndarray:
    return sliding_window_view(values, count, axis=0).mean(-1)


def _best_start(audio: np.ndarray, hop: int, has_cycle: bool) -> int:
    powers = np.square(audio[: len(audio) // hop * hop]).reshape(-1, hop * audio.shape[1]).mean(1)
    if len(powers) < 2 * _SWELL_FRAMES:
        return 0
    levels = np.log(powers + 1e-20)
    if has_cycle:
        return hop * (1 + int(_mean_of(levels, 2).argmin()))
    unusual = np.square(levels - np.median(levels))
    return hop * (_SWELL_FRAMES + int(_mean_of(unusual, 2 * _SWELL_FRAMES).argmin()))


def _crossfade(leaving: np.ndarray, entering: np.ndarray) -> np.ndarray:
    """Over the middle third of both, at a steady level.

    Noises add as powers. A tone in both would swell or cancel, so its phase is turned from one to the other.
    """
    fade = len(leaving) // 3
    shares = (np.arange(fade) + 0.5) / fade
    weights = np.stack([np.cos(np.pi / 2 * shares), np.sin(np.pi / 2 * shares)])[:, None]
    pair = np.stack([leaving.T, entering.T])
    taper = np.concatenate([weights[1, 0] ** 2, np.ones(fade), weights[0, 0] ** 2])
    spectra, likeness, mixed = np.fft.rfft(pair * taper), _likeness(pair), 0.0
    for knot in np.linspace(0, 1, _KNOTS + 1):
        turns = np.exp(1j * np.angle(likeness) * np.array([-knot, 1 - knot])[:, None, None])
        evened = spectra * turns / np.sqrt(1 + np.abs(likeness) * np.sin(np.pi * knot))
        both = weights * np.fft.irfft(evened, 3 * fade)[..., fade:-fade]
        mixed += both.sum(0) * np.maximum(0, 1 - _KNOTS * np.abs(shares - knot))
    return np.transpose(mixed)


def _likeness(pair: np.ndarray) -> np.ndarray:
    """By channel and bin, the complex correlation of two sounds around each tone, and 0 elsewhere."""
    spectra = np.fft.rfft(pair * np.hanning(pair.shape[-1]))

    def around(values: np.ndarray, bins: int) -> np.ndarray:
        return sliding_window_view(np.pad(values, ((0, 0), (bins // 2,) * 2), "edge"), bins, axis=1)

    powers = np.square(np.abs(spectra))
    floor = np.median(around(powers.sum(0), _FLOOR_BINS), axis=-1)
    is_tone = around(powers.sum(0) > _TONE_OVER_FLOOR * floor, _TONE_BINS).any(-1)
    first, second, cross = (
        around(values, _TONE_BINS).sum(-1) for values in (*powers, spectra[0] * spectra[1].conj())
    )
    return np.where(is_tone, cross / np.sqrt(first * second + 1e-30), 0)
