"""Cuts sounds into clips of one length and level."""

from typing import TypeVar

import numpy as np
import soxr
from scipy.signal import butter, correlate, sosfilt

from smf.audio import CLIP_SAMPLES, SAMPLE_RATE
from smf.audio.level import normalise, rms
from smf.dataset.notes import Note

T = TypeVar("T")

_QUIET_DB = -30  # clips this far below a recording's loudest are pauses
_SUBSONIC = butter(2, 25, "highpass", fs=SAMPLE_RATE, output="sos")  # inaudible, but it would set the level


def texture_clips(excerpts: list[np.ndarray], most: int) -> list[np.ndarray]:
    """Half-overlapping clips from wherever the recording sounds."""
    clips = [clip for audio in excerpts for clip in _cut(_trim(audio))]
    return _finish(clips, most)


def note_clips(excerpts: list[np.ndarray], note: Note, semitones: float, most: int) -> list[np.ndarray]:
    """Clips of a note's sustain, transposed by resampling."""
    sustain = excerpts[note.excerpt][note.start : note.stop]
    tuned = soxr.resample(sustain, SAMPLE_RATE * 2 ** (semitones / 12), SAMPLE_RATE)
    return _finish(_cut(tuned), most)


def loudest_window(excerpts: list[np.ndarray], most_samples: int) -> np.ndarray:
    """The stretch of a recording with the most energy, repeated if it is shorter than a clip."""
    trimmed = [_trim(audio) for audio in excerpts]
    windows = (
        audio[start : start + most_samples]
        for audio in trimmed
        for start in range(0, len(audio), most_samples // 2)
    )
    return _long_enough(max(windows, key=lambda window: float(window @ window)))


def spread(items: list[T], most: int) -> list[T]:
    """At most `most` items, evenly spaced."""
    if len(items) <= most:
        return items
    return [items[int((index + 0.5) * len(items) / most)] for index in range(most)]


def _finish(clips: list[np.ndarray], most: int) -> list[np.ndarray]:
    levels = np.array([rms(clip) for clip in clips])
    loud = np.flatnonzero(levels >= levels.max() * 10 ** (_QUIET_DB / 20))
    return [normalise(clips[index]) for index in spread(loud.tolist(), most)]


def _trim(audio: np.ndarray) -> np.ndarray:
    """Without the silence at either end, unless next to nothing would be left."""
    sounding = np.flatnonzero(np.abs(audio) >= 1e-3 * np.abs(audio).max())
    return audio[sounding[0] : sounding[-1] + 1] if np.ptp(sounding) > SAMPLE_RATE // 8 else audio


def _cut(audio: np.ndarray) -> list[np.ndarray]:
    audio = _long_enough(sosfilt(_SUBSONIC, audio).astype(np.float32))
    spare = len(audio) - CLIP_SAMPLES
    starts = np.linspace(0, spare, 1 + round(spare / (CLIP_SAMPLES / 2))).astype(int)
    return [audio[start : start + CLIP_SAMPLES] for start in starts]


def _long_enough(audio: np.ndarray) -> np.ndarray:
    while len(audio) < CLIP_SAMPLES:
        audio = _repeat(audio)[:CLIP_SAMPLES]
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
