"""Listens to a whole recording for a cycle and tones.

A cycle may follow a control, as an engine's does its rpm. It is then looked for in that control's own time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smf.audio.framing import WIDE
from smf.audio.reading import Take
from smf.engine.controls import Control
from smf.engine.curves import Curve
from smf.engine.model_file import ORDERS, PARTIALS
from smf.sounds.band_signals import FRAME, FRAME_RATE, band_powers
from smf.sounds.clips import spread
from smf.sounds.machines import cycle
from smf.sounds.machines.steadying import (
    MOVING_SIZE,
    ORDER_BINS,
    clock_of,
    pieces_of,
    read_pieces,
    scaled,
    size_for,
    steadied,
)
from smf.sounds.machines.tones import Peaks, find_tones
from smf.sounds.textures.flattening import MOST_SECONDS, audible

_ORDER_SIZE = 24576
_LEAST_SWEEP, _MOST_SWEEP = 1.1, 40  # of a control's highest value to its lowest
_MOST_TONES = PARTIALS - ORDERS - 1  # besides a rumble
_USUAL_HZ = 25  # in the middle of a control that only tones follow, unless it is in rpm


class Pace(NamedTuple):
    """A control that the cycle follows, with the orders' hertz for each of its units."""

    number: int  # from 1
    control: Control
    orders: Peaks
    hertz: float  # of which they are all multiples, or 0
    tones: Peaks  # that stand still in all of the recordings


@dataclass(frozen=True)
class Motion:
    marks: np.ndarray  # the seconds at which cycles begin
    wander: tuple[float, float]
    hertz: float  # of the cycle, or 0. With a `pace`, it is for each of that control's units
    tones: Peaks
    pace: Pace | None
    curve: Curve  # of that control, or else always 1

    def __bool__(self) -> bool:
        return bool(self.hertz or len(self.tones.hertz))

    def __str__(self) -> str:
        found = []
        if self.pace:
            found.append(f"{len(self.pace.orders.hertz)} orders that follow {self.pace.control.name}")
        elif self.hertz:
            found.append(f"a cycle of {1 / self.hertz:.3g} s, which wanders by {self.wander[0]:.1%}")
        if len(tones := self.tones.hertz):
            found.append(f"{len(tones)} steady tone(s), such as {tones[0]:.0f} Hz")
        return f"has {', and '.join(found)}"


def find_pace(recordings: Sequence[tuple[Take, Mapping[Control, Curve]]]) -> Pace | None:
    """The control in whose time the recordings' tones, all together, are the sharpest, if any."""
    pieces = [(take, curves, span) for take, curves in recordings for span in pieces_of(take.spans, np.inf)]
    pieces = spread(pieces, max(2, int(MOST_SECONDS / np.mean([end - start for *_, (start, end) in pieces]))))
    sounds = [audible(read_pieces(take, [span], stereo=False)[0]) for take, _, span in pieces]
    # Tones that stand still are smeared in a control's time, so the plain ones need not be outdone.
    tones = find_tones([sound[0] for sound in sounds], MOVING_SIZE, _MOST_TONES)
    best, pace = tones.strength / 4, None
    for number, control in enumerate(recordings[0][1], 1):
        if 0 < _LEAST_SWEEP * control.min < control.max < _MOST_SWEEP * control.min:
            middle = float(np.sqrt(control.min * control.max))
            steady = [
                steadied(sound, clock_of(curves[control], start, sound.shape[1], middle))[0]
                for sound, (_, curves, (start, _)) in zip(sounds, pieces, strict=True)
            ]
            if (orders := find_tones(steady, _ORDER_SIZE, ORDERS)).strength > best:
                best, (orders, hertz) = orders.strength, _filled_in(orders)
                pace = Pace(number, control, scaled(orders, 1 / middle), hertz / middle, tones)
    return pace


def listen(take: Take, curves: Mapping[Control, Curve], pace: Pace | None = None) -> Motion:
    spans = pieces_of(
        take.spans, np.inf if any(np.ptp(own.values) for own in curves.values()) else MOST_SECONDS
    )
    sounds = [audible(audio)[0] for audio in read_pieces(take, spans, stereo=False)]
    tones = pace.tones if pace else find_tones(sounds, size_for(max(map(len, sounds))), _MOST_TONES)
    curve = curves[pace.control] if pace else Curve.through([(0, 1)])
    scale = float(np.median(np.concatenate([curve.at(np.linspace(*span, 64)) for span in spans])))
    clocks = [
        clock_of(curve, start, len(sound), scale) for (start, _), sound in zip(spans, sounds, strict=True)
    ]
    # The frames of each sound, at even steps of its clock.
    frames = [
        np.interp(np.arange(0, clock[-1], FRAME), clock, np.arange(len(clock))) / FRAME for clock in clocks
    ]
    powers = [band_powers(sound)[own.astype(int)] for sound, own in zip(sounds, frames, strict=True)]
    marks, wander, hertz = [np.zeros(0)], (0.0, 0.0), 0.0
    period, own = cycle.find_period(powers, len(tones.hertz) > 1), pace.hertz * scale if pace else 0
    if period and own:  # the orders know the cycle best, if what repeats is a part of it or a few of them
        ratio = max(period * own / FRAME_RATE, FRAME_RATE / (period * own))
        period = FRAME_RATE / own * (abs(ratio / round(ratio) - 1) < 0.03)
    if period:
        found_marks = cycle.track(powers, period)
        if len(lengths := np.concatenate([np.diff(own) for own in found_marks])) > 1:
            wander, hertz = cycle.wander_of(found_marks), FRAME_RATE / lengths.mean()
            marks = [
                start + own[at.astype(int)] / FRAME_RATE
                for (start, _), own, at in zip(spans, frames, found_marks, strict=True)
            ]
    hertz = own or hertz
    if pace and not hertz:
        is_rpm = "rpm" in f"{pace.control.name} {pace.control.unit}".lower()
        hertz = scale / 60 if is_rpm else _USUAL_HZ * scale / pace.control.value(0.5)
    return Motion(np.concatenate(marks), wander, hertz / scale, tones, pace, curve)


def _filled_in(found: Peaks) -> tuple[Peaks, float]:
    """Every multiple of the highest rate that most of them share, since a resonance may raise any; and that
    rate."""
    for divisor in range(1, 1 + int(found.hertz[0] / (ORDER_BINS * WIDE.rate / _ORDER_SIZE))):
        ratios = found.hertz * divisor / found.hertz[0]
        is_near = np.abs(ratios - np.rint(ratios)) < 0.08
        if len(ratios) > 2 and is_near.mean() > 0.87 and np.rint(ratios[is_near]).max() <= ORDERS:
            hertz = float(found.hertz[is_near].sum() / np.rint(ratios[is_near]).sum())
            return Peaks(hertz * np.arange(1, ORDERS + 1), np.zeros(ORDERS), found.strength), hertz
    return found, 0.0
