"""Phase-locked notes: harmonics read from a spectrogram, and rebuilt at an exact pitch with fixed phases.

PGHI gives each clip its own harmonic phases, and a GRU stumbles between them. With one set of phases for
the whole mesh, the waveform is a smooth function of the controls.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from smf.audio.framing import NARROW, Framing
from smf.audio.level import normalise
from smf.audio.pitch import hertz
from smf.audio.stft import gaussian

_FADE_HZ = 7500, 7900  # harmonics fade out here, so that none pops in or aliases during a glide


@dataclass(frozen=True)
class Tone:
    """Both arrays hold shares of the sound's power, as square roots, for harmonics 1, 2, 3…"""

    harmonics: np.ndarray  # (frames, harmonics)
    noise: np.ndarray  # (harmonics,): breath or bow, over the band around each


def analyse(
    magnitude: np.ndarray, pitch: int, count: int, max_noise_db: float, framing: Framing = NARROW
) -> Tone:
    """The first `count` harmonics of a (frames, bins) magnitude that sounds the MIDI `pitch`."""
    bands, valleys, leakage = _layout(pitch, count, framing)
    power = np.square(magnitude) @ bands
    spectrum = np.square(magnitude).mean(0)
    # What lies between the harmonics is noise, less what the window spills there from the harmonics.
    between = np.exp(np.log(spectrum) @ valleys) - 2 * power.mean(0) @ leakage
    noise = np.minimum(np.maximum(between, 0) * bands.sum(0), power.mean(0))
    total = power.mean(0).sum()
    noise *= min(1.0, total * 10 ** (max_noise_db / 10) / (noise.sum() + 1e-30))
    power *= 1 - noise / (power.mean(0) + 1e-30)
    return Tone(np.sqrt(np.maximum(power, 0) / total), np.sqrt(noise / total))


def harmonic_levels(magnitude: np.ndarray, pitch: float, count: int, framing: Framing = NARROW) -> np.ndarray:
    """The first harmonics' shares of a note's power, in dB, floored at −45."""
    spectrum = np.square(magnitude).mean(0)
    return 10 * np.log10(spectrum @ _layout(pitch, count, framing)[0] / (spectrum.sum() + 1e-30) + 10**-4.5)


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
    tone: Tone,
    pitch: float,
    phases: np.ndarray,
    movement: float,
    random: np.random.Generator,
    framing: Framing = NARROW,
) -> np.ndarray:
    """A clip whose fundamental's cycle starts at sample 0. `movement` scales the harmonics' wavering."""
    count = harmonic_count(pitch)
    numbers = np.arange(1, count + 1)
    steady = np.sqrt(np.square(tone.harmonics[:, :count]).mean(0))
    amplitudes = steady + movement * (tone.harmonics[:, :count] - steady)
    amplitudes = amplitudes * np.interp(numbers * hertz(pitch), _FADE_HZ, (1, 0))

    # Each harmonic's turn at the start of a frame, times its turn within one: far fewer sines than samples.
    radians = 2 * np.pi * numbers * hertz(pitch) / framing.rate
    starts = np.exp(1j * (np.outer(np.arange(framing.clip_frames) * framing.hop, radians) + phases[:count]))
    within = np.exp(1j * np.outer(radians, np.arange(framing.hop)))
    now, soon = (((starts * each) @ within).imag for each in (amplitudes, np.roll(amplitudes, -1, axis=0)))
    audio = np.sqrt(2) * (now + (soon - now) * np.arange(framing.hop) / framing.hop).ravel()

    frequencies = fft.rfftfreq(framing.clip_samples, 1 / framing.rate)
    density = np.interp(frequencies, np.r_[0, numbers] * hertz(pitch), np.r_[0, tone.noise[:count]])
    white = fft.rfft(random.standard_normal(framing.clip_samples))
    return normalise(audio + fft.irfft(white * density) * np.sqrt(framing.rate / 2 / hertz(pitch)))


@lru_cache(maxsize=256)
def _layout(pitch: float, count: int, framing: Framing) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each harmonic's band and the valleys beside it as (bins, count), and the (count, count) spill."""
    spacing = hertz(pitch) / framing.bin_hz
    offsets = np.abs(np.arange(framing.bins)[:, None] - spacing * np.arange(1, count + 1))
    bands = np.clip(spacing / 2 - offsets + 0.5, 0, 1)
    valleys = np.maximum(1 - np.abs(offsets - spacing / 2) / max(1.0, spacing / 8), 0)
    valleys /= np.maximum(valleys.sum(0), 1e-9)
    fineness, window = 16, gaussian(framing).window
    response = np.abs(fft.rfft(window, framing.fft_size * fineness)) ** 2 / (
        framing.fft_size * np.square(window).sum()
    )
    spill = np.interp(offsets * fineness, np.arange(len(response)), response)
    return bands, valleys, spill.T @ valleys
