"""Untrained models of hits and of a machine, from patterns whose sound is known."""

from functools import cache

import numpy as np
from helpers import RATE, UNPITCHED

from smf.engine import model_file
from smf.engine.model_file import ORDERS, PARTIALS, ROWS
from smf.sounds import patterns
from smf.sounds.hits.keys import choke_group, played_by_keys
from smf.sounds.machines.table import machine_sections
from smf.sounds.patterns import Blend, Pattern
from smf.sounds.space import Space
from smf.sounds.textures import contour

# By key: its name, the hertz of its one mode, and the seconds that it lasts. They are also the corners.
KIT = {36: ("kick", 100, 0.5), 38: ("snare", 400, 0.5), 42: ("hat", 1600, 0.3), 46: ("open hat", 3200, 3)}
CYCLE_HZ = 5, 20  # at the ends of x
ORDER, HUM_HZ = 30, 1000  # its two tones
TIMES = np.linspace(0, 1, ROWS)


def in_slot(slot, value):
    return value * np.eye(PARTIALS)[slot]


def hit(hertz, seconds, size, width):
    """One mode, over faint noise. Its loudness follows General MIDI's law."""
    return Pattern.of(
        seconds=seconds,
        times=TIMES,
        levels=-50 - 40 * TIMES[:, None],
        hertz=in_slot(0, hertz),
        decays=3 / seconds,
        amplitudes=np.multiply.outer([[0, -size], [0, width]], in_slot(0, 1)),
        widths=width,
        velocity=100,
        loudnesses=40 * np.log10(np.geomspace(1, 127, model_file.LOUDNESSES) / 127) - 12,
        top=20_000,
    ).pack()


@cache
def kit(width=0.0):
    """The bytes of a model of KIT, with two takes of each."""
    takes = [
        np.stack([hit(hertz, seconds, size, width) for size in (0.8, 1)])
        for _, hertz, seconds in KIT.values()
    ]
    blend = Blend.of(takes, np.eye(4).reshape(2, 2, 4).transpose(1, 0, 2))
    extras = np.array([[choke_group(key, True), 0, 0, 0, 0] for key in KIT])
    mixes = np.concatenate([np.tile(np.eye(33)[32], (2, 2, 1)), blend.weights], -1)
    sections = patterns.sections(patterns.matched(blend, is_hit=True), extras, mixes)
    played = played_by_keys({key: number for number, key in enumerate(KIT)}, is_kit=True)
    sections |= model_file.key_sections(played, {key: name for key, (name, *_) in KIT.items()})
    return model_file.without_network(RATE, UNPITCHED, sections)


@cache
def machine():
    """The bytes of a model whose tones swell once a cycle. It has no network, so nothing else is heard."""
    swell = 10 * np.log10(1 + 0.8 * np.cos(2 * np.pi * TIMES))[:, None]
    ends = [
        Pattern.of(
            seconds=1 / hertz,
            times=TIMES,
            slack=TIMES,
            levels=swell,
            hertz=in_slot(0, ORDER * hertz) + in_slot(ORDERS, HUM_HZ),
            decays=1,
            amplitudes=np.multiply.outer([[0.05, 0], [0, 0]], in_slot(0, 1) + in_slot(ORDERS, 1)),
            tonal=0.9999,
        ).pack()[None]
        for hertz in CYCLE_HZ
    ]
    contours = np.zeros((2, 1, contour.Contour.size()))
    contours[..., 96] = 5  # its top
    sections = contour.contour_sections(contours, np.full((2, 1, contour.COLOUR_BINS), 1e-3))
    sections |= machine_sections(Blend.of(ends, np.eye(2)[:, None]), Space(UNPITCHED))[0]
    sounds = np.frombuffer(sections[b"SNDS"], "<f4").reshape(2, -1).copy()
    sounds[:, 2] = 1  # seconds: as if sped up from a slow cycle, whose levels are over its tones too
    sections[b"SNDS"] = sounds.tobytes()
    return model_file.without_network(RATE, UNPITCHED, sections)
