"""Generated notes whose partials are known, and models of them that need no training."""

from functools import cache

import numpy as np
import recordings
from recordings import RATE

from smf.engine import model_file
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.sounds.notes.instruments import Instrument
from smf.sounds.notes.measuring import measure_note
from smf.sounds.notes.note_table import note_table, pack_contour
from smf.sounds.notes.shape import SIZE, TAKE, Shape

LAYERS = 40, 120


def ringing(pitch, ratios, seconds=1.5, decays=8, sizes=None):
    """Partials that fall by `decays` dB a second, over a faint hiss."""
    time, ratios = np.arange(round(seconds * RATE)) / RATE, np.array(ratios, float)
    sizes = 0.1 / np.sqrt(1 + np.arange(len(ratios))) if sizes is None else sizes
    waves = np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * np.outer(time, ratios))
    hiss = 1e-5 * np.random.default_rng(0).standard_normal(len(time))
    return (waves * 10 ** (-np.outer(time, decays) / 20)) @ sizes * np.minimum(time / 0.002, 1) + hiss


def instrument(*notes, other=None):
    """Of (audio, pitch, velocity)."""
    return Instrument(np.stack([measure_note(*note, 21_000).pack() for note in notes]), other)


def model(*instruments, pitches=(48, 60, 72), layers=(100,)):
    """With the instruments along `timbre`."""
    take = np.random.default_rng(0).standard_normal(TAKE)
    contours = np.array(
        [
            [
                pack_contour(pitch, take, np.stack([one.shape_at(pitch, layer) for layer in layers]))
                for one in (instruments[0], instruments[-1])
            ]
            for pitch in pitches
        ]
    )
    controls = Control("pitch", pitches[0], pitches[-1], pitches[1]), Control("timbre", 0, 1, 0)
    sections = note_table(contours, layers, np.stack(np.meshgrid([0, 1], [0, 1], indexing="ij"), -1))
    return Model(model_file.without_network(16_000, controls, sections))


@cache
def played(kind):
    """`recordings.note` at two layers, over most of a keyboard."""
    notes = [(recordings.note(kind, 60, layer)[2400:], 60, layer) for layer in LAYERS]
    return model(instrument(*notes), pitches=(30, 60, 100), layers=LAYERS)


def least_sections():
    """Of a model with only `pitch`, with something in every part of its tables."""
    random = np.random.default_rng(0)
    shape = Shape.unpack(np.abs(0.3 * random.standard_normal(SIZE)))
    shape.level[:] -= 30
    shape.noise[:] -= 70
    shape.release[:] -= 70
    contours = np.stack(
        [pack_contour(pitch, random.standard_normal(TAKE), shape.pack()) for pitch in (60, 72)]
    )
    return note_table(contours, [100], np.zeros((2, 1)))
