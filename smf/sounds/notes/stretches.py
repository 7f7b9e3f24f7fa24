"""The stretches of a recording that hold one pitch. A note is one or more of them.

Each pitch is checked against the spectrum: a tracker slips by octaves, and is misled by what still rings.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from smf.audio.pitch import hertz, midi
from smf.sounds.notes.listening import BASS_PITCH, HOP, LENGTH, RATE, Frames

_SIZE = 1 << 14
_BIN_HZ = RATE / _SIZE
_PARTIALS = 12  # above them, a stiff string's lie too far from their places
_SPREAD = 0.025  # of a partial's frequency: vibrato, and stiffness
_PEAK_HZ, _PEAK_SHARE = 6, 0.005  # half the width of a steady partial, and of one that beats
_STANDS_OUT = 20  # in power, over what lies between partials
_SLIGHT = 10 ** (-27 / 10)  # of a note's power
_LOWEST_HZ, _HIGHEST_HZ = 19, 0.475 * RATE

SAME_SEMITONES = 0.75
BRIEF_FRAMES = 12
SOUNDING = 10 ** (-30 / 20)  # of a note's peak amplitude

_BASS_PARTIALS = 4


@dataclass(frozen=True)
class Spectrum:
    power: np.ndarray  # by bin. A sine's peak is its power, however long the stretch

    @classmethod
    def of(cls, audio: np.ndarray) -> "Spectrum":
        audio = audio[:_SIZE]
        window = np.hanning(len(audio) + 2)[1:-1]
        return cls(np.square(np.abs(fft.rfft(audio * window, _SIZE))) * 2 / max(window.sum(), 1) ** 2 + 1e-24)

    @classmethod
    def before(cls, audio: np.ndarray, stop: int, samples: int) -> "Spectrum":
        """There is silence before the sound's start."""
        return cls.of(np.pad(audio[max(stop - samples, 0) : stop], (max(samples - stop, 0), 0)))

    def beyond(self, earlier: "Spectrum") -> "Spectrum":
        """With what was sounding already turned down."""
        return Spectrum(self.power * np.clip(1 - maximum_filter1d(earlier.power, 3) / self.power, 1e-3, 1))

    def partials(self, pitch: float) -> np.ndarray:
        """The power of each of a note's first harmonics."""
        return self._peaks(hertz(pitch), 0)

    def clear_partials(self, pitch: float) -> np.ndarray:
        """The same, with 0 for each that is no peak."""
        partials, between = self.partials(pitch), self._peaks(hertz(pitch), -0.5, np.median)
        above = np.r_[between[1:], between[-1:]]
        return partials * (partials > _STANDS_OUT * np.sqrt(between * above))

    def own_share(self, pitch: float, multiple: int) -> float:
        """Of a note's power, the share in partials that the note at a multiple of it lacks."""
        partials = self.partials(pitch)
        return float(1 - partials[multiple - 1 :: multiple].sum() / partials.sum())

    def settle_octave(self, pitch: float) -> float:
        """The lowest note of which `pitch` is a harmonic and which has partials of its own."""
        heard = self._own(pitch, _PARTIALS + 1)
        if not heard[:3].any() and heard.sum() < 4:  # the period that a bar's few partials happen to share
            return self._lowest_peak(1.5 * hertz(pitch), pitch)
        for multiple in 2, 3, 4, 5:
            higher = pitch + 12 * np.log2(multiple)
            if hertz(higher) < _HIGHEST_HZ and not self._own(pitch, multiple).any():
                return self.settle_octave(higher) if self.clear_partials(higher).any() else pitch
        for divisor in 2, 3:
            lower = pitch - 12 * np.log2(divisor)
            if hertz(lower) > _LOWEST_HZ and self._goes_on(lower, divisor):
                return float(lower)
        return float(pitch)

    def strongest_pitch(self) -> float | None:
        """Of a note that is too brief or too mixed for the tracker, if it holds most of the power."""
        first = round(4 * _LOWEST_HZ / _BIN_HZ)
        pitch = self.settle_octave(midi((first + self.power[first:-1].argmax()) * _BIN_HZ))
        partials, bins = self.clear_partials(pitch), np.arange(len(self.power))
        peaks = bins[np.isin(self.power, partials), None]
        is_near = (np.abs(bins - peaks) < _PEAK_HZ / _BIN_HZ + _PEAK_SHARE * peaks).any(0)
        return pitch if self.power[is_near].sum() > 0.7 * self.power.sum() else None

    def bears_out(self, pitch: float, heard: float | None) -> bool:
        """Whether a name may be right in giving `pitch` for what was heard as a harmonic of it, or the other
        way about, or as no pitch."""
        partials = self.clear_partials(pitch)
        if heard is None:
            return bool(partials[:2].sum() > 0.1 * self.power.max())
        multiple = round(2 ** (abs(pitch - heard) / 12))
        if pitch > heard:
            return bool(partials.any() and self.own_share(heard, multiple) < 0.1)
        return bool(
            np.delete(partials, np.s_[multiple - 1 :: multiple]).sum() > _SLIGHT / 10 * partials.sum()
        )

    def implies(self, pitch: float) -> bool:
        """Whether it has a pitch's second and third harmonics, from which a bell's is heard."""
        partials = self.clear_partials(pitch)[1:3]
        return len(partials) == 2 and bool(partials.min() > _SLIGHT * self.power.max())

    def _lowest_peak(self, above_hz: float, otherwise: float) -> float:
        first = round(above_hz / _BIN_HZ)
        power = self.power[first:]
        is_peak = (power == maximum_filter1d(power, 31)) & (power > 0.1 * self.power.max())
        return midi((first + is_peak.argmax()) * _BIN_HZ) if is_peak.any() else otherwise

    def _own(self, pitch: float, multiple: int) -> np.ndarray:
        """Which of a note's partials are heard, of those that the note at a multiple of it lacks."""
        partials = self.clear_partials(pitch)
        is_heard = partials > _SLIGHT * self.partials(pitch).sum()
        return is_heard & (np.arange(1, len(partials) + 1) % multiple > 0)

    def _goes_on(self, pitch: float, multiple: int) -> bool:
        """A string that rings in sympathy adds partials under a note, but few between the note's own."""
        own = self._own(pitch, multiple)
        return bool(own.sum() >= 2 and own[multiple:].any())

    def _peaks(self, hz: float, shift: float, reduce: Callable = np.max) -> np.ndarray:
        centres = (np.arange(1, min(_PARTIALS, max(_HIGHEST_HZ // hz, 1)) + 1) + shift) * hz
        widths = np.minimum(_SPREAD * centres + _BIN_HZ, 0.2 * hz)
        ends = (np.c_[centres - widths, centres + widths] / _BIN_HZ).astype(int).clip(max=len(self.power) - 1)
        return np.array([reduce(self.power[low : high + 1]) for low, high in ends])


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
        stretch
        for stretch, after in zip(found, [*found[1:], None], strict=False)
        if not _is_overlap(stretch, after)
    ]
    starts = np.array([stretch.frames.start for stretch in found] + [len(heard.level)])
    for strike, following in zip(heard.strikes, [*heard.strikes[1:], len(heard.level)], strict=False):
        span = range(
            strike + 1, min(following - 2, starts[starts >= strike].min(), strike + 2 * BRIEF_FRAMES)
        )
        if len(span) >= BRIEF_FRAMES and (
            strongest := added(audio, strike * HOP, span.start * HOP, span.stop * HOP).strongest_pitch()
        ):
            found.append(Stretch(span, strongest, heard.level[span.start : span.stop]))
    return sorted(found, key=lambda stretch: stretch.start)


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
