"""Cuts sounds into clips of one length and level."""

from typing import TypeVar

import numpy as np
import soxr
from scipy.signal import butter, correlate, sosfilt

from smf.audio.framing import NARROW, Framing
from smf.audio.level import normalise, rms

T = TypeVar("T")
Clips = np.ndarray | list[np.ndarray]  # (count, samples). A list can gather them with no copy

_QUIET_DB = -30  # clips this far below a recording's loudest are pauses
_SUBSONIC_HZ = 25  # what lies below is inaudible, but would set the level
_SYNTHESIS_SOURCE_SECONDS = 15


def texture_clips(excerpts: list[np.ndarray], most: int) -> list[np.ndarray]:
    """Half-overlapping clips from wherever the recording sounds."""
    clips = [clip for audio in excerpts for clip in _cut(trim(audio, NARROW))]
    return [normalise(clip) for clip in sounding(clips, most)]


def carrier_clips(carriers: list[np.ndarray], most: int) -> list[np.ndarray]:
    """The same of sounds that are flat already."""
    return sounding([clip for carrier in carriers for clip in overlapping(carrier)], most)


def note_clips(sustain: np.ndarray, semitones: float, most: int) -> list[np.ndarray]:
    """Clips of a note's sustain, transposed by resampling."""
    tuned = soxr.resample(sustain, NARROW.rate * 2 ** (semitones / 12), NARROW.rate)
    return [normalise(clip) for clip in sounding(_cut(tuned), most)]


def loudest_window(excerpts: list[np.ndarray]) -> np.ndarray:
    """The stretch of a recording with the most energy, repeated if it is shorter than a clip."""
    trimmed, length = [trim(audio, NARROW) for audio in excerpts], _SYNTHESIS_SOURCE_SECONDS * NARROW.rate
    windows = (
        audio[start : start + length] for audio in trimmed for start in range(0, len(audio), length // 2)
    )
    return _long_enough(max(windows, key=lambda window: float(window @ window)))


def spread(items: list[T], most: int) -> list[T]:
    """At most `most` items, evenly spaced."""
    if len(items) <= most:
        return items
    return [items[int((index + 0.5) * len(items) / most)] for index in range(most)]


def sounding(clips: list[np.ndarray], most: int) -> list[np.ndarray]:
    """At most `most` of the clips that are not pauses."""
    levels = np.array([rms(clip.ravel()) for clip in clips])
    loud = np.flatnonzero(levels >= levels.max() * 10 ** (_QUIET_DB / 20))
    return [clips[index] for index in spread(loud.tolist(), most)]


def trim(audio: np.ndarray, framing: Framing) -> np.ndarray:
    """(samples, ...) without the silence at either end, unless next to nothing would be left."""
    loud = np.nonzero(np.abs(audio) >= 1e-3 * np.abs(audio).max())[0]
    return audio[loud[0] : loud[-1] + 1] if np.ptp(loud) > framing.rate // 8 else audio


def overlapping(audio: np.ndarray) -> list[np.ndarray]:
    """Clips that overlap by about half. A sound that is too short is repeated."""
    audio, length = _long_enough(audio), NARROW.clip_samples
    spare = len(audio) - length
    starts = np.linspace(0, spare, 1 + round(spare / (length / 2))).astype(int)
    return [audio[start : start + length] for start in starts]


def _cut(audio: np.ndarray) -> list[np.ndarray]:
    highpass = butter(2, _SUBSONIC_HZ, "highpass", fs=NARROW.rate, output="sos")
    return overlapping(sosfilt(highpass, audio).astype(np.float32))


def _long_enough(audio: np.ndarray) -> np.ndarray:
    while len(audio) < NARROW.clip_samples:
        audio = _repeat(audio)[: NARROW.clip_samples]
    return audio


def _repeat(audio: np.ndarray) -> np.ndarray:
    """The sound twice, crossfaded where its start is most like its end, so that a note does not dip."""
    overlap = len(audio) // 4
    tail = audio[-overlap:]
    start = int(np.argmax(correlate(audio[: 2 * overlap], tail, mode="valid")))
    head = audio[start : start + overlap]
    likeness = max(float(head @ tail) / (float(np.linalg.norm(head) * np.linalg.norm(tail)) + 1e-20), 0)
    fade = np.linspace(0, 1, overlap, dtype=np.float32)
    gain = np.sqrt(fade**2 + (1 - fade) ** 2 + 2 * likeness * fade * (1 - fade))  # keeps the power level
    return np.concatenate(
        [audio[:-overlap], (tail * (1 - fade) + head * fade) / gain, audio[start + overlap :]]
    )
