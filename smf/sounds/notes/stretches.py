"""The stretches of a recording that hold one pitch. A note is one or more of them."""

from dataclasses import dataclass

import numpy as np

from smf.sounds.notes.listening import BASS_PITCH, HOP, LENGTH, RATE, Frames
from smf.sounds.notes.partials import Spectrum

SAME_SEMITONES = 0.75
BRIEF_FRAMES = 12
SOUNDING = 10 ** (-30 / 20)  # of a note's peak amplitude

_BASS_PARTIALS = 4


@dataclass(frozen=True)
class Stretch:
    frames: range
    pitch: float
    level: np.ndarray  # of each frame

    @property
    def start(self) -> int:
        """A sample, as is `stop`."""
        return self.frames.start * HOP

    @property
    def stop(self) -> int:
        return (self.frames.stop - 1) * HOP + LENGTH

    @property
    def peak(self) -> float:
        return float(self.level.max())


def find_stretches(audio: np.ndarray, heard: Frames) -> list[Stretch]:
    """Where the tracker is steady, and after each strike whose pitch only the spectrum shows."""
    found = []
    for span in heard.steady_spans():
        level = heard.level[span.start : span.stop]
        pitch = float(np.median(heard.pitch[span.start : span.stop][level > level.max() * SOUNDING]))
        if not _is_rumble(audio, stretch := Stretch(span, pitch, level)):
            found.append(stretch)
    found = [
        each for each, after in zip(found, [*found[1:], None], strict=False) if not _is_overlap(each, after)
    ]
    starts = np.array([each.frames.start for each in found] + [len(heard.level)])
    for strike, following in zip(heard.strikes, [*heard.strikes[1:], len(heard.level)], strict=False):
        span = range(
            strike + 1, min(following - 2, starts[starts >= strike].min(), strike + 2 * BRIEF_FRAMES)
        )
        if len(span) >= BRIEF_FRAMES and (
            strongest := added(audio, strike * HOP, span.start * HOP, span.stop * HOP).strongest_pitch()
        ):
            found.append(Stretch(span, strongest, heard.level[span.start : span.stop]))
    return sorted(found, key=lambda each: each.start)


def _is_rumble(audio: np.ndarray, stretch: Stretch) -> bool:
    """It passes for a low note, but neither lasts nor has harmonics."""
    if stretch.pitch >= BASS_PITCH or len(stretch.frames) > 4 * BRIEF_FRAMES:
        return False
    partials = Spectrum.of(audio[stretch.start : stretch.stop]).clear_partials(stretch.pitch)
    return bool(np.count_nonzero(partials) < _BASS_PARTIALS)


def _is_overlap(stretch: Stretch, following: Stretch | None) -> bool:
    """While two notes sound, the tracker hears the period that they share."""
    if not following or following.frames.start - stretch.frames.stop > BRIEF_FRAMES:
        return False
    is_under = following.pitch > stretch.pitch + 18 and multiple_between(stretch.pitch, following.pitch)
    return bool(is_under) and len(stretch.frames) < 2 * BRIEF_FRAMES and stretch.peak < 1.4 * following.peak


def added(audio: np.ndarray, onset: int, start: int, stop: int) -> Spectrum:
    """The spectrum, between two samples, of what began at `onset`."""
    now = audio[start:stop][: RATE // 2]
    return Spectrum.of(now).beyond(Spectrum.before(audio, onset, len(now)))


def multiple_between(pitch: float, other: float) -> int | None:
    """Which harmonic the higher is of the lower, if any is: 1 for one pitch."""
    multiple = round(2 ** (abs(pitch - other) / 12))
    return multiple if abs(abs(pitch - other) - 12 * np.log2(multiple)) < SAME_SEMITONES else None
