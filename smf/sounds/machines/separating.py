"""Takes a recording's cycle and tones out of any part of it. What is left is a plain texture."""

from itertools import pairwise

import numpy as np

from smf.audio.framing import WIDE
from smf.audio.reading import Take
from smf.engine.model_file import ORDERS, PARTIALS, QUICK_HZ, ROWS
from smf.sounds.band_signals import FRAME, FRAME_RATE, band_powers, flattened, mid_and_side
from smf.sounds.machines import cycle
from smf.sounds.machines.motion import Motion
from smf.sounds.machines.steadying import (
    MOVING_SIZE,
    ORDER_BINS,
    SIZE,
    clock_of,
    pieces_of,
    read_pieces,
    scaled,
    size_for,
    sound_at,
    steadied,
)
from smf.sounds.machines.tones import Peaks, Tones, take_out
from smf.sounds.patterns import Pattern
from smf.sounds.textures.contour import OUTPUT_RMS
from smf.sounds.textures.flattening import MOST_SECONDS, audible

_RUMBLE = Peaks(np.array([27.0]), np.array([7.0]), 0)
_MOSTLY = 0.6  # a quarter of any tones lie near a multiple
_CYCLE_SAMPLES, _MOST_CYCLES = 4096, 200


def separate(take: Take, motion: Motion) -> tuple[list[np.ndarray], Pattern]:
    """Of the take's spans: the (samples, channels) that are left, and their pattern at the usual level.

    A slow cycle's levels are over its tones too, as with a beep. A quick one's orders make their own pulses.
    """
    pieces = pieces_of(take.spans, MOST_SECONDS)
    size = size_for(round(max(end - start for start, end in pieces) * WIDE.rate))
    margin = size // 2 / WIDE.rate  # in which tones come out badly
    spans = [(max(0.0, start - margin), min(take.seconds, end + margin)) for start, end in pieces]
    sounds = [mid_and_side(audible(audio).T) for audio in read_pieces(take, spans, stereo=True)]
    value = float(np.mean([motion.curve.at(np.linspace(*piece, 64)) for piece in pieces]))
    hertz, marks = motion.hertz * value, [(motion.marks - start) * FRAME_RATE for start, _ in spans]
    marks = [
        own[(own >= 0) & (own < sound.shape[1] // FRAME)] for own, sound in zip(marks, sounds, strict=True)
    ]
    phases = _order_phases(sounds, marks)
    parts = _take_out_cycle(sounds, marks) if hertz < QUICK_HZ else {}
    found, wander = [], np.array(motion.wander)
    if motion.pace or len(motion.tones.hertz):  # a cabin's rumble rises more steeply than the lowest band can
        rumble, taken = take_out(sounds, _RUMBLE, size)
        sounds = [sound - own for sound, own in zip(sounds, taken, strict=True)]
        found.append((rumble, np.zeros(1, bool)))
    if motion.pace:
        clocks = [
            clock_of(motion.curve, start, sound.shape[1], value)
            for (start, _), sound in zip(spans, sounds, strict=True)
        ]
        known, is_dense = scaled(motion.pace.orders, value), hertz * MOVING_SIZE < ORDER_BINS * WIDE.rate
        orders, taken = take_out([*map(steadied, sounds, clocks)], known, SIZE if is_dense else MOVING_SIZE)
        sounds = [
            sound - sound_at(own, clock) for sound, own, clock in zip(sounds, taken, clocks, strict=True)
        ]
        found.append((orders._replace(hertz=known.hertz), np.ones(len(known.hertz), bool)))
        wander, parts["follows"] = 0 * wander, np.array([motion.pace.number, motion.hertz])
    if len(motion.tones.hertz):
        tones, taken = take_out(sounds, motion.tones, size)
        sounds = [sound - own for sound, own in zip(sounds, taken, strict=True)]
        found.append((tones, is_order := _are_orders(tones.hertz, 0 if motion.pace else hertz)))
        if is_order.any():  # they tell its rate and its wander more exactly than its marks do
            hertz = float(tones.hertz[is_order].sum() / np.rint(tones.hertz[is_order] / hertz).sum())
            wander[0] = min(wander[0], np.median((tones.haste / tones.hertz)[is_order]) / (2 * np.pi))
            tones.hertz[is_order] = hertz * np.rint(tones.hertz[is_order] / hertz)
    parts |= _take_out_cycle(sounds, marks) if hertz >= QUICK_HZ else {}
    if found:
        cuts = [size // 2 * (sound.shape[1] > 2 * size) for sound in sounds]
        sounds = [sound[:, cut : sound.shape[1] - cut] for sound, cut in zip(sounds, cuts, strict=True)]
        left = sum(np.square(audible(sound.T)).sum() for sound in sounds) / sum(
            len(sound.T) for sound in sounds
        )
        parts |= _in_slots(found, left)
        numbers = np.rint(parts["hertz"] / (hertz or 1)).astype(int) % len(phases)
        parts["amplitudes"] = _turned(parts["amplitudes"], phases[numbers])
    is_wide = float(len(sounds[0]) > 1 and sounds[0][1].any())
    pattern = Pattern.of(seconds=hertz and 1 / hertz, wander=wander, widths=is_wide, **parts)
    return [len(sound) * mid_and_side(sound.T).T for sound in sounds], pattern


def _order_phases(sounds: list[np.ndarray], marks: list[np.ndarray]) -> np.ndarray:
    """In radians at a mark, by each order's number. With no marks they are spread, so that they make no
    pulse."""
    cycles = [
        np.interp(
            np.linspace(start, end, _CYCLE_SAMPLES, endpoint=False),
            np.arange(start, end),
            sound[0, start:end],
        )
        for sound, own in zip(sounds, marks, strict=True)
        for start, end in pairwise((own[:_MOST_CYCLES] * FRAME).astype(int))
    ]
    return np.angle(np.fft.rfft(np.mean(cycles, 0))) if cycles else 2.4 * np.arange(_CYCLE_SAMPLES) ** 2


def _turned(amplitudes: np.ndarray, phases: np.ndarray) -> np.ndarray:
    turned = (amplitudes[:, 0] + 1j * amplitudes[:, 1]) * np.exp(1j * phases)
    return np.stack([turned.real, turned.imag], 1)


def _take_out_cycle(sounds: list[np.ndarray], marks: list[np.ndarray]) -> dict[str, np.ndarray]:
    """In place. Returns the pattern's rows, which are flat if too few cycles lie within the sounds."""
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


def _are_orders(tones: np.ndarray, hertz: float) -> np.ndarray:
    """Whether each is a whole multiple of a cycle's rate, as nearly as that can be told."""
    if hertz < QUICK_HZ:
        return np.zeros(len(tones), bool)
    rates = hertz * np.linspace(0.99, 1.01, 401)[:, None]
    for highest in 2 * ORDERS, ORDERS / 2:  # a turbine's whine may lie above a rotor's orders
        among = tones < highest * hertz
        are_near = among & (np.abs(tones / rates - np.rint(tones / rates)) < 0.12)
        are_orders = are_near[np.argmax(are_near.sum(1) - np.abs(np.linspace(-1, 1, len(rates))))]
        if are_orders.sum() > max(3, _MOSTLY * among.sum()):
            return are_orders
    return np.zeros(len(tones), bool)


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
