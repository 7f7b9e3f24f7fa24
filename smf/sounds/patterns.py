"""What a hit or a machine has besides a texture's parts: its partials, and its levels by age or by phase.

A mean of two patterns is no sound. The model holds each, with like partials in like slots, and the engine
mixes them by the weights of a `Blend`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from smf.engine import model_file
from smf.engine.bank import BANDS, triangles_at
from smf.engine.model_file import LOUDNESSES, ORDERS, PARTIALS, ROWS
from smf.sounds.sound import Packed, packed

_STEPS = 240  # in an octave
_MOST_OCTAVES = 2
_AGREEING = 0.5
_MOST_MIXED = 3  # sounds at one anchor
_NEAR_OCTAVES, _FAR_OCTAVES = 0.01, 0.5  # within which two partials are one, and beyond which they are two


@dataclass(frozen=True)
class Pattern(Packed):
    """One take of a hit, or one stretch of a machine. It is all zeros for a plain texture."""

    seconds: np.ndarray = packed(1, unit=1)  # that a hit lasts, or a cycle; 0 if there is no cycle
    times: np.ndarray = packed(ROWS, unit=1)  # of the levels, as shares of that
    levels: np.ndarray = packed(ROWS, BANDS, unit=1)  # dB over white noise of variance 1; or over the colour
    hertz: np.ndarray = packed(
        PARTIALS, unit=1
    )  # 0 in an empty slot. A machine's first ORDERS follow its cycle
    decays: np.ndarray = packed(PARTIALS, unit=1)  # nepers a second: of a mode, or of a tone's wavering
    onsets: np.ndarray = packed(PARTIALS, unit=1)  # a mode's, in seconds; or the share of a tone that wavers
    amplitudes: np.ndarray = packed(2, 2, PARTIALS, unit=1)  # of mid and side, real and imaginary
    widths: np.ndarray = packed(BANDS, unit=1)  # as in a contour
    # Of a machine alone:
    slack: np.ndarray = packed(ROWS, unit=1)  # how much of a longer cycle's extra time has passed by each row
    wander: np.ndarray = packed(2, unit=1)  # the deviation of a cycle's log length; its likeness to the last
    follows: np.ndarray = packed(2, unit=1)  # a control's number from 1, or 0; cycles a second for each unit
    tonal: np.ndarray = packed(1, unit=1)  # the tones' share of the power
    # Of a hit alone:
    velocity: np.ndarray = packed(1, unit=1)
    loudnesses: np.ndarray = packed(LOUDNESSES, unit=1)  # dB, at even ratios of velocity from 1 to 127
    top: np.ndarray = packed(1, unit=1)
    balance: np.ndarray = packed(1, unit=1)  # from -1 for all on the left to 1
    grain: np.ndarray = packed(1, unit=1)  # the log of its carrier's kurtosis
    key: np.ndarray = packed(1, unit=1)  # or 0

    @classmethod
    def of(cls, **parts: Any) -> Self:
        """What is left out is zeros."""
        return cls(*(np.zeros(part.metadata["shape"]) + parts.get(part.name, 0) for part in fields(cls)))

    def recoloured(self, change: np.ndarray, is_hit: bool) -> Self:
        """By (BANDS,) dB. A machine's levels are on top of a colour, which is changed apart."""
        gains = 10 ** (triangles_at(self.hertz.ravel()) @ change / 20).reshape(self.hertz.shape)
        amplitudes = self.amplitudes * gains[..., None, None, :]
        return replace(self, amplitudes=amplitudes, levels=self.levels + change * is_hit)


@dataclass(frozen=True)
class Blend:
    sounds: list[Pattern]  # each with a row for each of its takes
    weights: np.ndarray  # (*sides, sounds)
    anchors: np.ndarray  # that each sound belongs to

    @classmethod
    def of(cls, anchors: Sequence[np.ndarray], weights: np.ndarray | None = None) -> Self | None:
        """From each anchor's (rows, size) packed patterns, and (*sides, anchors) weights, which are by
        default equal. None if they are all plain textures."""
        if not any(rows.any() for rows in anchors):
            return None
        weights = np.full((1, len(anchors)), 1 / len(anchors)) if weights is None else weights
        used = np.flatnonzero(weights.reshape(-1, len(anchors)).max(0) > 1e-4)
        sounds = [sounds_among(anchors[anchor])[:_MOST_MIXED] for anchor in used.tolist()]
        counts = [len(own) for own in sounds]
        shares = (weights[..., used].clip(0) / counts).repeat(counts, -1)
        return cls([sound for own in sounds for sound in own], shares, used.repeat(counts))


def sounds_among(rows: np.ndarray) -> list[Pattern]:
    """The takes of one sound have the same partials. Those with the most takes come first."""
    rows = rows if rows.size else np.zeros((1, Pattern.size()), np.float32)
    _, groups, counts = np.unique(Pattern.unpack(rows).hertz, axis=0, return_inverse=True, return_counts=True)
    return [Pattern.unpack(rows[groups.ravel() == group]) for group in np.argsort(-counts, kind="stable")]


def matched(blend: Blend, is_hit: bool) -> list[Pattern]:
    """The sounds, with each partial in the slot of the one that it becomes in the sounds nearby. An empty
    slot is given the frequency that its partial would have had there."""
    shares = blend.weights.reshape(-1, len(blend.sounds))
    nearness, done = shares.T @ shares + 1e-9, {0: blend.sounds[0]}
    pools = [slice(PARTIALS)] if is_hit else [slice(ORDERS), slice(ORDERS, PARTIALS)]
    moves = np.zeros((len(blend.sounds), PARTIALS))  # octaves from the first sound
    while rest := [number for number in range(len(blend.sounds)) if number not in done]:
        known, new = max(((old, new) for old in done for new in rest), key=lambda pair: nearness[pair])
        order = np.arange(PARTIALS)
        are_same = done[known].follows.any() and blend.sounds[new].follows.any()  # they were found together
        for pool in () if are_same else pools:
            before, after = (_features(sound, pool, is_hit) for sound in (done[known], blend.sounds[new]))
            order[pool], move = _assign(before, after, is_hit)
            order[pool] += pool.start or 0
            moves[new, pool] = moves[known, pool] + move
        parts = {
            name: getattr(blend.sounds[new], name)[..., order]
            for name in ("hertz", "decays", "onsets", "amplitudes")
        }
        done[new] = replace(blend.sounds[new], **parts)
    sounds = [done[number] for number in range(len(done))]
    hertz, decays = (np.stack([getattr(sound, name)[0] for sound in sounds]) for name in ("hertz", "decays"))
    lenders, slots = (nearness[:, :, None] * (hertz > 0)).argmax(1), np.arange(PARTIALS)
    lent = np.maximum(hertz[lenders, slots] * 2 ** (moves - moves[lenders, slots]), 1)
    hertz, decays = (
        np.where(hertz > 0, hertz, lent),
        np.where(hertz > 0, decays, np.maximum(decays[lenders, slots], 1)),
    )
    return [
        replace(sound, hertz=own[None], decays=decay[None])
        for sound, own, decay in zip(sounds, hertz, decays, strict=True)
    ]


def sections(sounds: list[Pattern], extras: np.ndarray, mixes: np.ndarray) -> dict[bytes, bytes]:
    """Of the model file. `extras` has each sound's choke group and position, and `mixes` is the whole
    table."""
    counts = [len(sound.seconds) for sound in sounds]
    records, takes = [], []
    for sound, first, count, extra in zip(sounds, np.cumsum([0, *counts]), counts, extras, strict=False):
        logs = np.log(np.maximum([sound.hertz[0], sound.decays[0]], 1e-3)).ravel()
        traits = sound.seconds[0], sound.top[0], sound.balance[0], extra, sound.loudnesses[0], sound.widths[0]
        records.append(np.concatenate([[first, count], *traits, logs, sound.onsets[0]]))
        takes.append(np.c_[sound.velocity, sound.times, sound.slack, sound.amplitudes.reshape(count, -1)])
    levels = np.concatenate([sound.levels for sound in sounds])
    return model_file.pattern_sections(mixes, np.stack(records), np.concatenate(takes), levels)


def _features(sound: Pattern, pool: slice, is_hit: bool) -> np.ndarray:
    """(3, slots): octaves, which are NaN in an empty slot; nepers under the strongest; and the log decay."""
    powers = np.square(sound.amplitudes).sum((0, 1, 2)) / (sound.decays[0] if is_hit else 1)
    sizes = np.log(powers[pool] + 1e-16) / 2
    octaves = np.log2(np.where(sound.hertz[0, pool] > 0, sound.hertz[0, pool], np.nan))
    return np.stack([octaves, sizes - sizes.max(), np.log(sound.decays[0, pool] + 1e-3)])


def _assign(known: np.ndarray, new: np.ndarray, is_hit: bool) -> tuple[np.ndarray, float]:
    """For each known slot the new partial to put there, and the octaves by which most of them have moved."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    gaps, levels, decays = new[:, None] - known[:, :, None]
    weights = np.exp((known[1][:, None] + new[1]) / 1.5)
    if not (is_pair := ~np.isnan(gaps)).any():
        return linear_sum_assignment(np.isnan(known[0])[:, None] == np.isnan(new[0]))[1], 0.0
    if is_hit:  # its modes are too many to be told apart, so they keep their order and character
        move = float(np.average(gaps[is_pair], weights=weights[is_pair] ** 3))
        costs = np.square(gaps - move) + np.square(levels / 2) + np.square((decays - decays.mean()) / 2)
        return linear_sum_assignment(np.nan_to_num(costs) * np.add.outer(np.exp(known[1]), np.exp(new[1])))[
            1
        ], move
    edges = (np.arange(-_MOST_OCTAVES * _STEPS, _MOST_OCTAVES * _STEPS + 2) - 0.5) / _STEPS
    votes = np.convolve(
        np.histogram(gaps[is_pair], edges, weights=weights[is_pair])[0], [1, 2, 2, 2, 1], "same"
    )
    moves = edges[:-1] + 0.5 / _STEPS
    move = float(moves[np.argmax((votes + 1e-9) * np.exp(-np.abs(moves)))])
    sizes, agree = np.exp(new[1]) * ~np.isnan(new[0]), np.abs(gaps - move) < 2 * _NEAR_OCTAVES
    if sizes @ agree.any(0) < _AGREEING * sizes.sum():  # they are not one set of tones at two speeds
        move = 0.0
    apart = np.minimum(np.abs(gaps - move), np.abs(gaps) + _NEAR_OCTAVES)  # a hum stays while the rest move
    gains = weights * (
        np.log1p(_FAR_OCTAVES / _NEAR_OCTAVES) - np.log1p(apart / _NEAR_OCTAVES) - np.abs(levels) / 2
    )
    return linear_sum_assignment(np.nan_to_num(gains), maximize=True)[1], move
