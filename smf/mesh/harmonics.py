"""Phase-locked notes: harmonics read from a spectrogram, and rebuilt at an exact pitch with fixed phases.

PGHI gives each clip its own harmonic phases, and a GRU stumbles between them. With one set of phases for
the whole mesh, the waveform is a smooth function of the controls.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from smf.audio import CLIP_SAMPLES, SAMPLE_RATE
from smf.audio.level import normalise
from smf.audio.pitch import hertz
from smf.audio.stft import BIN_HZ, BINS, CLIP_FRAMES, FFT_SIZE, HOP_SAMPLES, WINDOW

_FADE_HZ = 7500, 7900  # harmonics fade out here, so that none pops in or aliases during a glide


@dataclass(frozen=True)
class Tone:
    """Both arrays hold shares of the sound's power, as square roots, for harmonics 1, 2, 3…"""

    harmonics: np.ndarray  # (frames, harmonics)
    noise: np.ndarray  # (harmonics,): breath or bow, over the band around each


def analyse(magnitude: np.ndarray, pitch: int, count: int, max_noise_db: float) -> Tone:
    """The first `count` harmonics of a (frames, bins) magnitude that sounds the MIDI `pitch`."""
    bands, valleys, leakage = _layout(pitch, count)
    power = np.square(magnitude) @ bands
    spectrum = np.square(magnitude).mean(0)
    # What lies between the harmonics is noise, less what the window spills there from the harmonics.
    between = np.exp(np.log(spectrum) @ valleys) - 2 * power.mean(0) @ leakage
    noise = np.minimum(np.maximum(between, 0) * bands.sum(0), power.mean(0))
    total = power.mean(0).sum()
    noise *= min(1.0, total * 10 ** (max_noise_db / 10) / (noise.sum() + 1e-30))
    power *= 1 - noise / (power.mean(0) + 1e-30)
    return Tone(np.sqrt(np.maximum(power, 0) / total), np.sqrt(noise / total))


def harmonic_levels(magnitude: np.ndarray, pitch: float, count: int) -> np.ndarray:
    """The first harmonics' shares of a note's power, in dB, floored at −45."""
    spectrum = np.square(magnitude).mean(0)
    return 10 * np.log10(spectrum @ _layout(pitch, count)[0] / (spectrum.sum() + 1e-30) + 10**-4.5)


def blend(first: Tone, second: Tone, share: float) -> Tone:
    return Tone(
        first.harmonics + share * (second.harmonics - first.harmonics),
        first.noise + share * (second.noise - first.noise),
    )


def harmonic_count(pitch: float) -> int:
    return int(_FADE_HZ[1] / hertz(pitch))


def low_crest_phases(tones: list[Tone]) -> np.ndarray:
    """Schroeder's phases (1970) for the tones' mean spectrum. Low peaks use the mu-law levels best."""
    power = np.mean([np.square(tone.harmonics).mean(0) for tone in tones], axis=0)
    delays = np.cumsum(power / power.sum())
    return -2 * np.pi * (np.cumsum(delays) - delays)


def synthesise(
    tone: Tone, pitch: float, phases: np.ndarray, movement: float, random: np.random.Generator
) -> np.ndarray:
    """A clip whose fundamental's cycle starts at sample 0. `movement` scales the harmonics' wavering."""
    count = harmonic_count(pitch)
    numbers = np.arange(1, count + 1)
    steady = np.sqrt(np.square(tone.harmonics[:, :count]).mean(0))
    amplitudes = steady + movement * (tone.harmonics[:, :count] - steady)
    amplitudes = (amplitudes * np.interp(numbers * hertz(pitch), _FADE_HZ, (1, 0))).astype(np.float32)

    cycles = (np.arange(CLIP_SAMPLES) * (hertz(pitch) / SAMPLE_RATE) % 1).astype(np.float32)
    waves = np.sin(
        np.outer(cycles, (2 * np.pi * numbers).astype(np.float32)) + phases[:count].astype(np.float32)
    )
    waves = waves.reshape(CLIP_FRAMES, HOP_SAMPLES, count)
    now, soon = (
        np.einsum("fsk,fk->fs", waves, each) for each in (amplitudes, np.roll(amplitudes, -1, axis=0))
    )
    audio = np.sqrt(2) * (now + (soon - now) * np.arange(HOP_SAMPLES) / HOP_SAMPLES).ravel()

    frequencies = fft.rfftfreq(CLIP_SAMPLES, 1 / SAMPLE_RATE)
    density = np.interp(frequencies, np.r_[0, numbers] * hertz(pitch), np.r_[0, tone.noise[:count]])
    white = fft.rfft(random.standard_normal(CLIP_SAMPLES))
    return normalise(audio + fft.irfft(white * density) * np.sqrt(SAMPLE_RATE / 2 / hertz(pitch)))


@lru_cache(maxsize=256)
def _layout(pitch: float, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each harmonic's band and the valleys beside it as (bins, count), and the (count, count) spill."""
    spacing = hertz(pitch) / BIN_HZ
    offsets = np.abs(np.arange(BINS)[:, None] - spacing * np.arange(1, count + 1))
    bands = np.clip(spacing / 2 - offsets + 0.5, 0, 1)
    valleys = np.maximum(1 - np.abs(offsets - spacing / 2) / max(1.0, spacing / 8), 0)
    valleys /= np.maximum(valleys.sum(0), 1e-9)
    fineness = 16
    response = np.abs(fft.rfft(WINDOW, FFT_SIZE * fineness)) ** 2 / (FFT_SIZE * np.square(WINDOW).sum())
    spill = np.interp(offsets * fineness, np.arange(len(response)), response)
    return bands, valleys, spill.T @ valleys
