"""Listens to a whole recording for a cycle and tones, and then takes those out of any part of it.

What is left is a plain texture. A cycle may follow a control, as an engine's does its rpm. It is then looked
for in that control's own time, in which it is steady.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from smf.audio.framing import WIDE
from smf.audio.intrusions import Span
from smf.audio.reading import Take
from smf.engine.controls import Control
from smf.engine.curves import Curve
from smf.engine.model_file import ORDERS, PARTIALS, ROWS
from smf.sounds.band_signals import FRAME, FRAME_RATE, band_powers, flattened, mid_and_side
from smf.sounds.clips import spread
from smf.sounds.machines import cycle
from smf.sounds.machines.tones import Peaks, Tones, find_tones, take_out
from smf.sounds.patterns import Pattern
from smf.sounds.textures.contour import OUTPUT_RMS
from smf.sounds.textures.flattening import MOST_SECONDS, audible

_PIECE_SECONDS = 40
_SIZE, _MOVING_SIZE = 32768, 16384  # of the transform
_ORDER_SIZE = 24576
_LEAST_SWEEP, _MOST_SWEEP = 1.1, 40  # of a control's highest value to its lowest
_RUMBLE_HZ = 27, 7  # and its width
_ORDER_BINS = 6  # from one order to the next, for each to be measured alone
_LEAST_ORDER_HZ = 4  # the orders of a slower cycle are too close to be tones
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
    pieces = [(take, curves, span) for take, curves in recordings for span in _pieces(take.spans, np.inf)]
    pieces = spread(pieces, max(2, int(MOST_SECONDS / np.mean([end - start for *_, (start, end) in pieces]))))
    sounds = [audible(_read(take, [span], stereo=False)[0]) for take, _, span in pieces]
    # Tones that stand still are smeared in a control's time, so the plain ones need not be outdone.
    tones = find_tones([sound[0] for sound in sounds], _MOVING_SIZE, PARTIALS - ORDERS)
    best, pace = tones.strength / 4, None
    for number, control in enumerate(recordings[0][1], 1):
        if 0 < _LEAST_SWEEP * control.min < control.max < _MOST_SWEEP * control.min:
            middle = float(np.sqrt(control.min * control.max))
            steadied = [
                _steadied(sound, _clock(curves[control], start, sound.shape[1], middle))[0]
                for sound, (_, curves, (start, _)) in zip(sounds, pieces, strict=True)
            ]
            if (orders := find_tones(steadied, _ORDER_SIZE, ORDERS)).strength > best:
                best, (orders, hertz) = orders.strength, _filled_in(orders)
                pace = Pace(number, control, _scaled(orders, 1 / middle), hertz / middle, tones)
    return pace


def listen(take: Take, curves: Mapping[Control, Curve], pace: Pace | None = None) -> Motion:
    spans = _pieces(
        take.spans, np.inf if any(np.ptp(own.values) for own in curves.values()) else MOST_SECONDS
    )
    sounds = [audible(audio)[0] for audio in _read(take, spans, stereo=False)]
    tones = pace.tones if pace else find_tones(sounds, _size_for(max(map(len, sounds))), PARTIALS - ORDERS)
    curve = curves[pace.control] if pace else Curve.through([(0, 1)])
    scale = float(np.median(np.concatenate([curve.at(np.linspace(*span, 64)) for span in spans])))
    clocks = [
        _clock(curve, start, len(sound), scale) for (start, _), sound in zip(spans, sounds, strict=True)
    ]
    # The frames of each sound, at even steps of its clock.
    frames = [
        np.interp(np.arange(0, clock[-1], FRAME), clock, np.arange(len(clock))) / FRAME for clock in clocks
    ]
    powers = [band_powers(sound)[own.astype(int)] for sound, own in zip(sounds, frames, strict=True)]
    marks, wander, hertz = [np.zeros(0)], (0.0, 0.0), 0.0
    period, own = cycle.find_period(powers), pace.hertz * scale if pace else 0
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


def separate(take: Take, motion: Motion) -> tuple[list[np.ndarray], Pattern]:
    """Of the take's spans: the (samples, channels) that are left, and their pattern at the usual level."""
    pieces = _pieces(take.spans, MOST_SECONDS)
    size = _size_for(round(max(end - start for start, end in pieces) * WIDE.rate))
    margin = size // 2 / WIDE.rate  # in which tones come out badly
    spans = [(max(0.0, start - margin), min(take.seconds, end + margin)) for start, end in pieces]
    sounds = [mid_and_side(audible(audio).T) for audio in _read(take, spans, stereo=True)]
    parts: dict[str, np.ndarray | float] = {
        "wander": np.array(motion.wander),
        "widths": float(len(sounds[0]) > 1 and bool(sounds[0][1].any())),
    }
    value, found = 1.0, []
    if pace := motion.pace:
        value = float(np.mean([motion.curve.at(np.linspace(*piece, 64)) for piece in pieces]))
        parts["follows"] = np.array([pace.number, motion.hertz])
    hertz = motion.hertz * value
    parts |= _take_out_cycle(sounds, [(motion.marks - start) * FRAME_RATE for start, _ in spans])
    if pace or len(motion.tones.hertz):
        tones, taken = take_out(sounds, _with_rumble(motion.tones), size)
        sounds = [sound - own for sound, own in zip(sounds, taken, strict=True)]
        found.append((tones, _are_orders(tones.hertz, 0 if pace else hertz)))
    if pace:
        clocks = [
            _clock(motion.curve, start, sound.shape[1], value)
            for (start, _), sound in zip(spans, sounds, strict=True)
        ]
        steadied = [_steadied(sound, clock) for sound, clock in zip(sounds, clocks, strict=True)]
        known = _scaled(pace.orders, value)
        orders, taken = take_out(
            steadied, known, _SIZE if hertz * _MOVING_SIZE < _ORDER_BINS * WIDE.rate else _MOVING_SIZE
        )
        orders = orders._replace(hertz=known.hertz)
        sounds = [sound - _at(own, clock) for sound, own, clock in zip(sounds, taken, clocks, strict=True)]
        found.append((orders, np.ones(len(orders.hertz), bool)))
    if found:
        cuts = [size // 2 * (sound.shape[1] > 2 * size) for sound in sounds]
        sounds = [sound[:, cut : sound.shape[1] - cut] for sound, cut in zip(sounds, cuts, strict=True)]
        left = sum(np.square(audible(sound.T)).sum() for sound in sounds) / sum(
            sound.shape[1] for sound in sounds
        )
        parts |= _in_slots(found, left)
    left_and_right = [len(sound) * mid_and_side(sound.T).T for sound in sounds]
    return left_and_right, Pattern.of(seconds=hertz and 1 / hertz, **parts)


def _take_out_cycle(sounds: list[np.ndarray], marks: list[np.ndarray]) -> dict[str, np.ndarray]:
    """In place. Returns the pattern's rows, which are flat if too few cycles lie within the sounds."""
    marks = [
        own[(own >= 0) & (own < sound.shape[1] // FRAME)] for own, sound in zip(marks, sounds, strict=True)
    ]
    if sum(max(len(own) - 1, 0) for own in marks) < 2:
        return {"times": np.linspace(0, 1, ROWS)}
    powers = [np.sum([*map(band_powers, sound)], 0) for sound in sounds]
    levels = cycle.mean_cycle(powers, marks)
    floor = np.concatenate(powers).mean(0) * 10 ** ((levels.max(0) - cycle.DEPTH_DB) / 10)
    for sound, own, power in zip(sounds, marks, powers, strict=True):
        if len(own):
            along = cycle.levels_along(levels, own, len(power))
            # So that each band keeps its power, wherever the mean cycle is not quite this one's.
            along += 10 * np.log10(
                np.mean((power + floor) / 10 ** (along / 10), 0) / (power.mean(0) + 1e-30) + 1e-9
            )
            for number, channel in enumerate(sound):
                channel[:] = flattened(channel, along, floor * (not number))
    return cycle.as_rows(levels)


def _with_rumble(peaks: Peaks) -> Peaks:
    """A cabin's rumble rises more steeply than the lowest band can, so its peak is kept as a narrow noise."""
    hertz, widths = (
        np.r_[first, own][: PARTIALS - ORDERS] for first, own in zip(_RUMBLE_HZ, peaks, strict=False)
    )
    return Peaks(hertz, widths, peaks.strength)


def _filled_in(found: Peaks) -> tuple[Peaks, float]:
    """Every multiple of the highest rate that most of them share, since a resonance may raise any; and that
    rate."""
    for divisor in range(1, 1 + int(found.hertz[0] / (_ORDER_BINS * WIDE.rate / _ORDER_SIZE))):
        ratios = found.hertz * divisor / found.hertz[0]
        is_near = np.abs(ratios - np.rint(ratios)) < 0.08
        if len(ratios) > 2 and is_near.mean() > 0.87 and np.rint(ratios[is_near]).max() <= ORDERS:
            hertz = float(found.hertz[is_near].sum() / np.rint(ratios[is_near]).sum())
            return Peaks(hertz * np.arange(1, ORDERS + 1), np.zeros(ORDERS), found.strength), hertz
    return found, 0.0


def _are_orders(tones: np.ndarray, hertz: float) -> np.ndarray:
    """Whether each is a whole multiple of a cycle's rate, as nearly as that can be told."""
    if hertz < _LEAST_ORDER_HZ:
        return np.zeros(len(tones), bool)
    rates = hertz * np.linspace(0.99, 1.01, 401)[:, None]
    are_near = np.abs(tones / rates - np.rint(tones / rates)) < 0.12
    return are_near[np.argmax(are_near.sum(1) - np.abs(np.linspace(-1, 1, len(rates))))]


def _in_slots(found: list[tuple[Tones, np.ndarray]], left: float) -> dict[str, np.ndarray]:
    """A pattern's partials, from tones that are orders or not, and the power of the rest."""
    tones = Tones(*(np.concatenate(parts, -1) for parts in zip(*(tones for tones, _ in found), strict=True)))
    is_order = np.concatenate([flags for _, flags in found])
    slots = np.where(is_order, np.cumsum(is_order), ORDERS + np.cumsum(~is_order)) - 1
    power = np.square(np.abs(tones.amplitudes)).sum() / 2
    scaled = tones.amplitudes * OUTPUT_RMS / np.sqrt(power + left + 1e-30)
    values = {
        "hertz": tones.hertz,
        "decays": tones.haste,
        "onsets": tones.wavering,
        "amplitudes": np.stack([scaled.real, scaled.imag], 1),
    }
    parts = {name: own @ np.eye(PARTIALS)[slots] for name, own in values.items()}
    return parts | {"tonal": power / (power + left + 1e-30)}


def _pieces(spans: list[Span], most_seconds: float) -> list[Span]:
    cuts = (np.linspace(start, end, 2 + int((end - start) / _PIECE_SECONDS)).tolist() for start, end in spans)
    pieces = [piece for times in cuts for piece in pairwise(times)]
    return spread(pieces, int(min(len(pieces), most_seconds / max(end - start for start, end in pieces))))


def _read(take: Take, spans: list[Span], stereo: bool) -> list[np.ndarray]:
    ends = [(round(start * WIDE.rate), round(end * WIDE.rate)) for start, end in spans]
    return [audio.reshape(len(audio), -1) for audio in take.stretches(ends, WIDE.rate, stereo)]


def _size_for(samples: int) -> int:
    return _SIZE if samples > 5 * _SIZE else _MOVING_SIZE


def _scaled(peaks: Peaks, ratio: float) -> Peaks:
    return Peaks(peaks.hertz * ratio, peaks.widths * ratio, peaks.strength)


def _clock(curve: Curve, start: float, samples: int, usual: float) -> np.ndarray:
    """For each sample, how many would have gone by were the curve always at `usual`."""
    return np.r_[0, np.cumsum(curve.at(start + np.arange(samples - 1) / WIDE.rate) / usual)]


def _steadied(sound: np.ndarray, clock: np.ndarray) -> np.ndarray:
    return _at(sound, np.interp(np.arange(clock[-1]), clock, np.arange(len(clock))))


def _at(sound: np.ndarray, samples: np.ndarray) -> np.ndarray:
    return np.stack([map_coordinates(channel, [samples], mode="nearest") for channel in sound])
