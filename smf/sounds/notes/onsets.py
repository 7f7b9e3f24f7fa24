"""Tells which steady stretches of a recording are new notes, and where each of those began."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from smf.sounds.notes.listening import HOP, LENGTH, RATE, Frames
from smf.sounds.notes.stretches import BRIEF_FRAMES, SAME_SEMITONES, Spectrum, Stretch, multiple_between

_ONSET_DB = -35  # under the note's peak
# Ratios of amplitude.
_RISE = 4  # out of a dip, that makes the same pitch a new note
_TONGUED_RISE = 2  # the same, with a strike
_SILENCE = 55  # after a gap this deep, even a soft note is a new one
_REMNANT = 16  # this far under a note, a sound is what it leaves behind
_LONGEST_ATTACK = RATE
_COMPARED = RATE // 6  # samples on either side of a possible onset
_ATTACK_FRAMES = 8  # within which a struck note peaks


@dataclass
class Played:
    """One time that a note is played."""

    onset: int  # a sample
    is_struck: bool
    stretches: list[Stretch]

    @property
    def peak(self) -> float:
        return max(stretch.peak for stretch in self.stretches)

    def main(self) -> tuple[float, list[Stretch]]:
        """The pitch that has most of its energy, and the stretches at that pitch."""
        pitches, energies = np.array(
            [(stretch.pitch, stretch.level @ stretch.level) for stretch in self.stretches]
        ).T
        is_near = np.abs(pitches[:, None] - pitches) < SAME_SEMITONES
        rows = np.flatnonzero(is_near[(is_near @ energies).argmax()])
        return float(np.average(pitches[rows], weights=energies[rows])), [self.stretches[row] for row in rows]


@dataclass(frozen=True)
class _Entry:
    """How a stretch comes in."""

    frame: int  # the strike before it, or else the quietest frame since the last stretch
    is_struck: bool
    before: Spectrum
    after: Spectrum

    def novelty(self, pitch: float) -> float:
        """The share of a pitch's partials that was not there before."""
        old, new = self.before.partials(pitch), self.after.partials(pitch)
        return float((new - old).clip(0).sum() / new.sum())


def separate(audio: np.ndarray, heard: Frames, stretches: list[Stretch], floor: float) -> list[Played]:
    """`floor` is the RMS of the recording's background, or 0."""
    played, loudest = list[Played](), heard.level.max()
    for stretch, since in zip(
        stretches, [0, *(earlier.frames.stop - 1 for earlier in stretches)], strict=False
    ):
        entry = _entry(audio, heard, stretch, since)
        if (
            np.quantile(stretch.level, 0.9) < 1.5 * floor
            and stretch.peak < loudest / 2
            and (entry.frame < BRIEF_FRAMES or entry.novelty(stretch.pitch) < 0.5)
        ):
            continue  # hum, which never begins
        if played and (
            _is_slip(played[-1], stretch, entry) or not _is_new(heard.level, played[-1], stretch, entry)
        ):
            played[-1].stretches.append(stretch)
            continue
        # A sample's note may begin long before its pitch is clear.
        is_masked = floor > stretch.peak * 10 ** (_ONSET_DB / 20) / 2 and stretch.start > RATE // 2
        is_first = not played and stretch.start < 3 * RATE and not is_masked
        earliest = 0 if is_first else entry.frame * HOP + LENGTH // 2 * (not entry.is_struck)
        played.append(Played(find_onset(audio, earliest, stretch.stop), entry.is_struck, [stretch]))
    return played


def find_onset(audio: np.ndarray, earliest: int, stop: int) -> int:
    """Where the sound first stands over both silence and whatever was sounding before it."""
    power = uniform_filter1d(np.square(audio[earliest:stop], dtype=float), RATE // 500)
    before = np.square(audio[max(earliest - LENGTH // 2, 0) : earliest], dtype=float)
    lingering = 2 * uniform_filter1d(before, RATE // 500).max(initial=0)
    threshold = max(power.max() * 10 ** (_ONSET_DB / 10), lingering * (lingering < power.max() / 2))
    return earliest + max(int(np.argmax(power > threshold)) - RATE // 1000, 0)


def _entry(audio: np.ndarray, heard: Frames, stretch: Stretch, since: int) -> _Entry:
    last = stretch.frames.start
    first = min(max(since, last - _LONGEST_ATTACK // HOP), last)
    quietest = first + int(heard.level[first : last + 1].argmin())
    if heard.level[quietest] < stretch.peak / _RISE:  # a note that is cut off may click
        first = max(first, quietest - 1)
    if len(strikes := heard.strikes[(heard.strikes >= first) & (heard.strikes <= last + 1)]):
        frame = int(strikes[heard.level[strikes + 2].argmax()])
    else:
        frame = quietest
    after = Spectrum.of(audio[stretch.start + LENGTH // 2 :][:_COMPARED])
    return _Entry(frame, bool(len(strikes)), Spectrum.before(audio, frame * HOP, _COMPARED), after)


def _is_slip(last: Played, stretch: Stretch, entry: _Entry) -> bool:
    """A note may start with a squeak, a scoop or a first faint step, which leads into its body."""
    latest, age = last.stretches[-1], stretch.frames.start - last.stretches[0].frames.start
    leads_in = (
        stretch.frames.start - latest.frames.stop < BRIEF_FRAMES // 2
        and latest.level[-3:].max() > last.peak / 2
    )
    is_related = multiple_between(stretch.pitch, last.main()[0]) is not None
    if age < 2 * BRIEF_FRAMES and stretch.peak > 1.4 * last.peak:
        return leads_in and (is_related or not entry.is_struck)
    return leads_in and is_related and age < BRIEF_FRAMES


def _is_new(level: np.ndarray, last: Played, stretch: Stretch, entry: _Entry) -> bool:
    pitch, peak = last.main()[0], stretch.peak
    gap = level[max(last.stretches[-1].frames.stop - 4, 0) : stretch.frames.start + 1].min()
    if peak > gap * _SILENCE and last.peak > gap * _TONGUED_RISE:
        return True
    if peak < last.peak / _REMNANT and not (entry.is_struck and peak > gap * _RISE):
        return False
    if (multiple := multiple_between(stretch.pitch, pitch)) is None:
        return entry.novelty(stretch.pitch) > 0.5
    is_back = not entry.is_struck and any(
        abs(earlier.pitch - stretch.pitch) < SAME_SEMITONES for earlier in last.stretches
    )
    # The tracker may have slipped. If not, the lower note's own partials come or go at once.
    if multiple > 1 and not is_back:
        shares = [side.own_share(min(pitch, stretch.pitch), multiple) for side in (entry.before, entry.after)]
        low, high = shares if stretch.pitch < pitch else shares[::-1]
        if (
            high > max(0.1 if entry.is_struck else 0.35, 4 * low)
            and peak > gap * 0.7
            and (entry.is_struck or peak > last.peak / _RISE)
        ):
            return True
    # A dying note's beats rise too, but never back to where it began.
    if min(peak, last.peak) > gap * _RISE and (entry.is_struck or peak > last.peak / _RISE):
        return True
    return entry.is_struck and _is_struck_again(level, last.onset // HOP, entry.frame)


def _is_struck_again(level: np.ndarray, onset: int, strike: int) -> bool:
    """Tremolo and bowing make the spectrum jump too, but neither out of a sharp dip nor out of a decay."""
    so_far, after = level[onset : max(strike - 2, onset + 1)], level[strike : strike + 5].max()
    dip, lately = level[max(strike - 4, 0) : strike + 1].min(), so_far[-_ATTACK_FRAMES // 2 :].max()
    held = so_far[-BRIEF_FRAMES - 2 :]
    if np.median(held) > 0.85 * held.max() and min(held.max(), after) > _TONGUED_RISE * dip:
        return True
    top = int(so_far.argmax())
    decays = top < _ATTACK_FRAMES and bool((so_far[top:] < 1.4 * np.minimum.accumulate(so_far[top:])).all())
    return bool(after > _RISE * lately or (decays and after > 1.15 * lately))
