"""The sections that give a texture's model its cycle and its tones."""

from dataclasses import replace

import numpy as np

from smf.engine.model_file import ORDERS, PARTIALS
from smf.sounds import patterns
from smf.sounds.patterns import Blend, Pattern
from smf.sounds.space import Space, even_grid

_PHASES = np.linspace(0, 1, 512, endpoint=False)


def machine_sections(blend: Blend, space: Space | None = None) -> tuple[dict[bytes, bytes], np.ndarray]:
    """Also the (*sides, BANDS) dB by which the carrier's levels must then change. With a `space`, the blend's
    nodes are its own, and a cycle can follow its controls."""
    sounds, weights = patterns.matched(blend, is_hit=False), blend.weights
    seconds, tonal, wander, follows = (
        np.stack([getattr(sound, name)[0] for sound in sounds])
        for name in ("seconds", "tonal", "wander", "follows")
    )
    has_cycle, head = seconds[:, 0] > 0, np.zeros((*weights.shape[:-1], 4))
    # Along a control in plain units, what is in proportion to it stays so.
    head[..., 3] = is_linear = bool(
        space and space.labelled and not any(c.logarithmic for c in space.controls)
    )
    own_rates = np.ones(len(sounds))
    if has_cycle.any():
        # What has no cycle takes the mean rate of those that have.
        shares = (weights + (weights @ ~has_cycle)[..., None] / has_cycle.sum() + 1e-9) * has_cycle
        shares /= shares.sum(-1, keepdims=True)
        own_rates = 1 / np.where(has_cycle, seconds[:, 0], 1)
        rates = np.broadcast_to(own_rates, shares.shape)
        if space and follows.any():
            values = np.stack([*space.values(np.moveaxis(even_grid(weights.shape[:-1]), -1, 0)).values()], -1)
            rates = np.where(
                follows[:, 0] > 0, follows[:, 1] * values[..., follows[:, 0].astype(int) - 1], rates
            ).clip(1e-3)
        head[..., 0] = (shares * rates).sum(-1) if is_linear else np.exp((shares * np.log(rates)).sum(-1))
        head[..., 1:3] = weights @ wander
        homes = weights.reshape(-1, len(sounds)).argmax(0)
        own_rates = np.where(has_cycle, own_rates, head[..., 0].ravel()[homes])
    sounds = [
        replace(sound, hertz=sound.hertz / np.where(np.arange(PARTIALS) < ORDERS, rate, 1))
        for sound, rate in zip(sounds, own_rates, strict=True)
    ]
    cycles = np.stack([_evenly(sound) for sound in sounds])
    # A mix of two cycles in dB has less power than either.
    powers = [
        np.mean(10 ** (np.tensordot(row[row > 0], cycles[row > 0], 1) / 10), 0)
        for row in weights.reshape(-1, len(sounds))
    ]
    offsets = 10 * np.log10((1 - weights @ tonal).clip(1e-9) / np.reshape(powers, (*weights.shape[:-1], -1)))
    return patterns.sections(sounds, np.zeros((len(sounds), 5)), np.concatenate([head, weights], -1)), offsets


def _evenly(sound: Pattern) -> np.ndarray:
    """(phases, BANDS) in dB."""
    return np.transpose([np.interp(_PHASES, sound.times[0], band) for band in sound.levels[0].T]).astype(
        np.float32
    )
