"""Finds the held notes in a recording, without their attacks and releases."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from smf.audio.framing import Framing
from smf.audio.level import rms
from smf.audio.pitch import track, tracking_frames

_CLEAR = 0.8  # the least clarity of a pitched frame
_DRIFT_SEMITONES = 0.7  # room for vibrato, but not for the next note
_SOUNDING_DB = -30  # below the loudest frame
_SUSTAIN_DB = -10  # below the note's usual loud level
_ATTACK_SECONDS = 0.15
_RELEASE_SECONDS = 0.05
_SHORTEST_FRAMES = 12


@dataclass(frozen=True)
class Note:
    """The sustain of one note, or the whole of it, in samples of one excerpt of a recording."""

    excerpt: int
    start: int
    stop: int
    pitch: float
    peak_db: float = 0.0  # only of a whole note

    def sustain(self, excerpts: list[np.ndarray]) -> np.ndarray:
        return excerpts[self.excerpt][self.start : self.stop]


def find_notes(excerpts: list[np.ndarray], framing: Framing) -> tuple[list[Note], float]:
    """The notes, and the share of the sounding time that they fill."""
    levels = [_frame_levels(audio, framing) for audio in excerpts]
    threshold = max(level.max() for level in levels) * 10 ** (_SOUNDING_DB / 20)
    notes, held = [], 0
    for index, (audio, level) in enumerate(zip(excerpts, levels, strict=True)):
        pitch, clarity = track(audio, framing)
        pitch = median_filter(pitch, 9, mode="nearest")
        clear = (median_filter(clarity, 5, mode="nearest") > _CLEAR) & (level > threshold)
        for first, last in _steady_spans(pitch, clear):
            held += last - first
            notes.append(
                Note(index, *_sustain(level, first, last, framing), float(np.median(pitch[first:last])))
            )
    return notes, held / sum(int(np.count_nonzero(level > threshold)) for level in levels)


def loudest_part(excerpts: list[np.ndarray], pitch: float, framing: Framing) -> Note:
    """The sustain of a recording that is labelled as a note, though no steady pitch was heard in it."""
    index = int(np.argmax([rms(audio) for audio in excerpts]))
    level = _frame_levels(excerpts[index], framing)
    sounding = np.flatnonzero(level > level.max() * 10 ** (_SOUNDING_DB / 20))
    return Note(index, *_sustain(level, sounding[0], sounding[-1] + 1, framing), pitch)


def _frame_levels(audio: np.ndarray, framing: Framing) -> np.ndarray:
    length, hop = tracking_frames(framing)
    return rms(sliding_window_view(audio, length)[::hop])


def _steady_spans(pitch: np.ndarray, clear: np.ndarray) -> list[tuple[int, int]]:
    """Runs of clear frames that stay near their own mean pitch."""
    spans, first, total = [], 0, 0.0
    for frame in range(len(pitch) + 1):
        usable = frame < len(pitch) and clear[frame]
        if usable and (frame == first or abs(pitch[frame] - total / (frame - first)) < _DRIFT_SEMITONES):
            total += pitch[frame]
            continue
        if frame - first >= _SHORTEST_FRAMES:
            spans.append((first, frame))
        first, total = (frame, pitch[frame]) if usable else (frame + 1, 0.0)
    return spans


def _sustain(level: np.ndarray, first: int, last: int, framing: Framing) -> tuple[int, int]:
    """The samples of a span of frames, less its quiet ends, attack and release."""
    span, (length, hop) = level[first:last], tracking_frames(framing)
    loud = first + np.flatnonzero(span >= np.percentile(span, 80) * 10 ** (_SUSTAIN_DB / 20))
    start, stop = int(loud[0]) * hop, int(loud[-1]) * hop + length
    attack = min(int(_ATTACK_SECONDS * framing.rate), (stop - start) // 4)
    release = min(int(_RELEASE_SECONDS * framing.rate), (stop - start) // 8)
    return start + attack, stop - release
