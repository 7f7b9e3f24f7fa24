"""Finds whole notes, from onset to end, around the sustains that a survey has found."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from smf.sounds.notes.finding import Note

_ONSET_DB = -35  # under the note's peak
_RISE = 16  # in power, that makes the same pitch a new note
_LONGEST_ATTACK_SECONDS = 1.0
_LONGEST_SECONDS = 12
_SILENCE = 3000  # in power: after a gap this deep, even a soft note is a new one


def separate(notes: list[Note], excerpts: list[np.ndarray], rate: int) -> list[Note]:
    """One for each time that a note is played, with `start` at its onset and `stop` at its end."""
    whole: list[Note] = []
    for index, audio in enumerate(excerpts):
        if not (
            sustains := sorted((each for each in notes if each.excerpt == index), key=lambda each: each.start)
        ):
            continue
        quick, slow = (
            uniform_filter1d(np.square(audio, dtype=float), rate // part) + 1e-14 for part in (500, 20)
        )
        starts: list[tuple[int, Note]] = []
        previous = None
        for note in sustains:
            peak, earliest = (
                slow[note.start : note.stop].max(),
                max(note.start - int(_LONGEST_ATTACK_SECONDS * rate), 0),
            )
            if previous:
                earliest = min(max(earliest, previous.stop), note.start)
            gap = slow[earliest : note.start + 1]
            # A dying note's beats rise too, but never back to where it began.
            is_struck = bool(starts) and peak > max(
                gap.min() * _RISE, slow[starts[-1][0] : note.start + 1].max() / _RISE
            )
            is_struck = is_struck or peak > gap.min() * _SILENCE
            is_new = not previous or abs(note.pitch - previous.pitch) > 0.75 or is_struck
            if is_new:
                # The first note of a file may have begun long before its pitch was clear.
                lowest = (
                    earliest + int(gap.argmin()) if previous else 0 if note.start < 3 * rate else earliest
                )
                span = quick[lowest : note.stop]
                onset = int(np.argmax(span > span.max() * 10 ** (_ONSET_DB / 10)))
                starts.append((lowest + max(onset - rate // 1000, 0), note))
            previous = note
        for (start, note), end in zip(starts, [*(start for start, _ in starts[1:]), len(audio)], strict=True):
            end = min(end, start + _LONGEST_SECONDS * rate)
            if end - start >= rate // 8:
                peak = slow[start : end - rate // 20].max()  # short of where the next note's onset shows
                whole.append(Note(index, start, end, note.pitch, float(10 * np.log10(peak))))
    return whole
