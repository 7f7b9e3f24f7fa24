"""Finds every note in a recording of any length: where it starts and ends, its sustain, and its pitch."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import welch

from smf.audio.intrusions import HISS_DBFS, covered
from smf.audio.reading import Take
from smf.sounds.notes.listening import HOP, LENGTH, RATE, Frames, listen
from smf.sounds.notes.onsets import Played, find_onset, separate
from smf.sounds.notes.stretches import BRIEF_FRAMES, SOUNDING, Spectrum, Stretch, added, find_stretches

_WINDOW, _MARGIN = 7500 * HOP, 1000 * HOP  # two minutes at a time, with room for a whole note at either end
_QUIETEST_DB = -65  # under the file's loudest moment
_SUSTAIN_DB = -10  # under the note's usual loud level
_ATTACK_SECONDS = 0.15
_RELEASE_SECONDS = 0.05
_LONGEST_SECONDS = 12
_SHORTEST_SAMPLES = RATE // 8
_TAIL_DB = 3  # a note that rises by less, and is softer than the last by more, may be its tail
_CHANCE_SHARE = 0.15  # noise holds a pitch for a moment now and then
_LOST_SHARE = (
    0.05  # a loud moment that takes less of an ambience is not what was recorded, even if it is a note
)
_OVER_FLOOR = 4  # in amplitude. A recording that never falls so far has no background to be heard alone


@dataclass(frozen=True)
class Note:
    """Its places are in samples of the whole recording, at the narrow rate."""

    start: int
    stop: int
    sustain: tuple[int, int]  # without the attack and release
    pitch: float
    peak_db: float
    energy: float
    brightness: float  # in octaves
    rise_db: float = 0  # of its peak, over the moment before it


def find_notes(take: Take) -> tuple[list[Note], float]:
    """The notes, and the share of the sound that they hold. Each moment counts by its amplitude.

    A loud moment may be the one note or a knock among soft ones, so the share is taken with and without it.
    """
    notes, held, whole = [], np.zeros(2), np.full(2, 1e-20)
    tones = [intrusion for intrusion in take.intrusions if intrusion.hertz]
    hearings = (tones, take.loudest), (take.intrusions, take.loudest_of_rest)
    floor = take.floor * (take.loudest > _OVER_FLOOR * take.floor)
    cores = range(0, max(round(take.seconds * RATE) - _MARGIN, 1), _WINDOW)
    ends = [(max(core - _MARGIN, 0), core + _WINDOW + _MARGIN) for core in cores]
    for core, (offset, _), audio in zip(cores, ends, take.stretches(ends, RATE), strict=True):
        heard = listen(audio, take.loudest * 10 ** (_QUIETEST_DB / 20))
        inside = range(core - offset, len(audio) if core == cores[-1] else core - offset + _WINDOW)
        played = separate(audio, heard, find_stretches(audio, heard), floor)
        is_held = np.zeros_like(heard.level)
        for event, end in zip(played, [*(event.onset for event in played[1:]), len(audio)], strict=False):
            for stretch in event.main()[1]:
                is_held[stretch.frames] = len(stretch.frames) >= BRIEF_FRAMES
            if event.is_struck and event.stretches[0].start - event.onset < RATE // 10:  # it may be staccato
                is_held[event.onset // HOP : event.stretches[0].frames.stop] = True
            if event.onset in inside and end - event.onset >= _SHORTEST_SAMPLES:
                notes.append(_note(audio, heard, event, end, offset))
        part = slice(inside.start // HOP, inside.stop // HOP)
        level = heard.level[part]
        seconds = (offset + LENGTH // 2 + HOP * np.arange(len(is_held))[part]) / RATE
        for row, (left_out, loudest) in enumerate(hearings):
            weights = level * (level > max(2 * floor, loudest * SOUNDING)) * ~covered(left_out, seconds)
            held[row] += weights @ is_held[part]
            whole[row] += weights.sum()
    is_tone = covered(tones, np.array([note.sustain[0] / RATE for note in notes]))
    notes, shares = list(compress(notes, ~is_tone)), held / whole
    share = shares[1] if _is_ambience(take) else shares.max()
    return notes if shares.max() > _CHANCE_SHARE else [], float(share)


def _is_ambience(take: Take) -> bool:
    """With a beep or a call in it. More than two may be a take of brief notes."""
    moments = [knock.stop - knock.start for knock in take.intrusions if not knock.hertz]
    return (
        len(moments) <= 2
        and sum(moments) < _LOST_SHARE * take.seconds
        and take.floor > 10 ** (HISS_DBFS / 20)
    )


def loudest_part(take: Take, pitch: float) -> Note:
    """Of a recording that is known to be a note, though no steady pitch was heard in it."""
    offset = round(take.note_spans[0][0] * RATE)
    (audio,) = take.stretches([(offset, offset + _WINDOW)], RATE)
    heard = listen(audio, np.inf)
    sounding = np.flatnonzero(heard.level > heard.level.max() * SOUNDING)
    whole = Stretch(range(sounding[0], sounding[-1] + 1), pitch, heard.level[sounding[0] : sounding[-1] + 1])
    played = Played(find_onset(audio, 0, whole.stop), True, [whole])
    return replace(_note(audio, heard, played, len(audio), offset), pitch=pitch)


def without_tails(notes: list[Note]) -> list[Note]:
    """Where one pitch is known to be played. As a bell's partials die, the tracker may hear others."""
    whole = notes[:1]
    for note in notes[1:]:
        if note.rise_db < _TAIL_DB < whole[-1].peak_db - note.peak_db and note.start <= whole[-1].stop:
            whole[-1] = replace(whole[-1], stop=min(note.stop, whole[-1].start + _LONGEST_SECONDS * RATE))
        else:
            whole.append(note)
    return whole


def spectrum_of(take: Take, note: Note) -> Spectrum:
    return Spectrum.of(*take.stretches([(note.start, min(note.stop, note.start + RATE))], RATE))


def _note(audio: np.ndarray, heard: Frames, played: Played, end: int, offset: int) -> Note:
    start, stop = played.onset, min(end, played.onset + _LONGEST_SECONDS * RATE)
    tracked, main = played.main()
    first, last = played.stretches[0].frames.start, main[-1].frames.stop
    body = first + int(np.argmax(heard.level[first:last] > played.peak / 2))
    spectrum = added(audio, start, body * HOP, main[-1].stop)
    power = np.square(audio[start:stop], dtype=float)
    peak = uniform_filter1d(power, RATE // 20)[
        : max(len(power) - RATE // 20, 1)
    ].max()  # short of the next onset
    before = np.square(audio[max(start - RATE // 20, 0) : start], dtype=float).sum() / (RATE // 20) + 1e-14
    begins, ends = _sustain(heard.level, range(main[0].frames.start, last))
    return Note(
        start + offset,
        stop + offset,
        (begins + offset, ends + offset),
        spectrum.settle_octave(tracked),
        float(10 * np.log10(peak + 1e-14)),
        float(power.sum()),
        _brightness(audio[begins:ends]),
        float(10 * np.log10(peak / before + 1e-14)),
    )


def _brightness(audio: np.ndarray) -> float:
    """The mean frequency of its amplitude, in octaves."""
    power = welch(audio, nperseg=min(len(audio), LENGTH), nfft=LENGTH, noverlap=0)[1] + 1e-30
    amplitude = np.sqrt(power) * (power > power.max() * 10 ** (_QUIETEST_DB / 10))
    return float(np.log2(amplitude @ np.arange(1, len(power) + 1) / amplitude.sum()))


def _sustain(level: np.ndarray, frames: range) -> tuple[int, int]:
    """The samples of a span of frames, less its quiet ends, attack and release."""
    span = level[frames.start : frames.stop]
    usual = np.percentile(span[span >= span.max() * SOUNDING], 80)
    loud = frames.start + np.flatnonzero(span >= usual * 10 ** (_SUSTAIN_DB / 20))
    start, stop = int(loud[0]) * HOP, int(loud[-1]) * HOP + LENGTH
    attack = min(int(_ATTACK_SECONDS * RATE), (stop - start) // 4)
    release = min(int(_RELEASE_SECONDS * RATE), (stop - start) // 8)
    return start + attack, stop - release
