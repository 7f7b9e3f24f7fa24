"""Phase-locked notes: harmonics read from a spectrogram, and rebuilt at an exact pitch with fixed phases.

PGHI gives each clip its own harmonic phases, and a GRU stumbles between them. With one set of phases for
the whole mesh, the waveform is a smooth function of the controls.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from smf.audio.framing import NARROW
from smf.audio.level import normalise
from smf.audio.pitch import hertz
from smf.audio.stft import from_log, gaussian
from smf.run.settings import MeshSettings
from smf.sounds.space import even_grid
from smf.stages.gan.sampler import Random, Renderer, Surface, seeds_for
from smf.support.parallel import thread_map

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
) -> np.ndarray:
    """A clip whose fundamental's cycle starts at sample 0. `movement` scales the harmonics' wavering."""
    count = harmonic_count(pitch)
    numbers = np.arange(1, count + 1)
    steady = np.sqrt(np.square(tone.harmonics[:, :count]).mean(0))
    amplitudes = steady + movement * (tone.harmonics[:, :count] - steady)
    amplitudes = amplitudes * np.interp(numbers * hertz(pitch), _FADE_HZ, (1, 0))

    # Each harmonic's turn at the start of a frame, times its turn within one: far fewer sines than samples.
    radians = 2 * np.pi * numbers * hertz(pitch) / NARROW.rate
    starts = np.exp(1j * (np.outer(np.arange(NARROW.clip_frames) * NARROW.hop, radians) + phases[:count]))
    within = np.exp(1j * np.outer(radians, np.arange(NARROW.hop)))
    now, soon = (
        ((starts * heights) @ within).imag for heights in (amplitudes, np.roll(amplitudes, -1, axis=0))
    )
    audio = np.sqrt(2) * (now + (soon - now) * np.arange(NARROW.hop) / NARROW.hop).ravel()

    frequencies = fft.rfftfreq(NARROW.clip_samples, 1 / NARROW.rate)
    density = np.interp(frequencies, np.r_[0, numbers] * hertz(pitch), np.r_[0, tone.noise[:count]])
    white = fft.rfft(random.standard_normal(NARROW.clip_samples))
    return normalise(audio + fft.irfft(white * density) * np.sqrt(NARROW.rate / 2 / hertz(pitch)))


@lru_cache(maxsize=256)
def _layout(pitch: float, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each harmonic's band and the valleys beside it as (bins, count), and the (count, count) spill."""
    spacing = hertz(pitch) / NARROW.bin_hz
    offsets = np.abs(np.arange(NARROW.bins)[:, None] - spacing * np.arange(1, count + 1))
    bands = np.clip(spacing / 2 - offsets + 0.5, 0, 1)
    valleys = np.maximum(1 - np.abs(offsets - spacing / 2) / max(1.0, spacing / 8), 0)
    valleys /= np.maximum(valleys.sum(0), 1e-9)
    fineness, window = 16, gaussian(NARROW).window
    response = np.abs(fft.rfft(window, NARROW.fft_size * fineness)) ** 2 / (
        NARROW.fft_size * np.square(window).sum()
    )
    spill = np.interp(offsets * fineness, np.arange(len(response)), response)
    return bands, valleys, spill.T @ valleys


def locked_notes(surface: Surface, settings: MeshSettings) -> Renderer:
    """At any pitch, with one set of phases for the whole mesh."""
    space = surface.space

    def tones(places: np.ndarray, random: Random) -> Iterator[Tone]:
        """The GAN knows whole pitches only, so each place is a blend of those below and above it."""
        semitones, count = space.classes_at(places), harmonic_count(space.pitches.start)
        classes = np.stack([np.floor(semitones), np.ceil(semitones)], axis=1).astype(int).ravel()
        made = surface.spectrograms(places.reshape(-1, space.axes).repeat(2, axis=0), random, classes)
        whole = (
            analyse(from_log(spectrogram), space.pitches[index], count, settings.max_noise_db)
            for spectrogram, index in zip(made, classes, strict=True)
        )
        return (blend(next(whole), next(whole), share) for share in semitones % 1)

    phases = low_crest_phases(list(tones(even_grid([space.affordable(5)] * space.axes), None)))

    def note(job: tuple[Tone, float, int]) -> np.ndarray:
        return synthesise(job[0], job[1], phases, settings.movement, np.random.default_rng(job[2]))

    def sounds(places: np.ndarray, positions: np.ndarray, random: Random) -> Iterator[np.ndarray]:
        seeds, pitches = seeds_for(places, random), space.pitches.start + space.classes_at(places)
        return thread_map(note, zip(tones(places, random), pitches, seeds, strict=True))

    return Renderer(sounds, locked=True)
