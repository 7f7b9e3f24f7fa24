"""A texture's contour, which is all of it that is slower than a crackle, and the engine's table of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.signal import welch

from smf.audio.framing import NARROW, WIDE
from smf.engine import bank, model_file
from smf.engine.bank import BANDS
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.sounds.machines.table import machine_sections
from smf.sounds.patterns import Blend
from smf.sounds.sound import Packed, packed
from smf.sounds.space import Space

OUTPUT_RMS = 0.05  # −26 dBFS, which leaves room for a crackle on top of a swell
RATES_HZ = list(pairwise((0.03, 0.12, 0.4, 1.3, 4.0)))  # of the slow motion
PATTERNS = 5  # for each range of rates: the ways in which the bands rise and fall together
SWELLS = len(RATES_HZ) * PATTERNS
COLOUR_BINS = 3073  # of the long-term spectrum: 8 Hz each, since rumble falls steeply
MOST_SKEW = 0.7
USUAL_KNEE = 0.5  # the engine's

_COLOUR_UNIT_DB = 6
_LEAST_WIDTH = 0.002
_STRIDE = WIDE.rate // NARROW.rate
_CORRECTIONS, _MOST_CORRECTION_DB = 3, 4


@dataclass(frozen=True)
class Contour(Packed):
    colour: np.ndarray = packed(BANDS, unit=_COLOUR_UNIT_DB)  # mean power a hertz, in dB about `level`
    skew: np.ndarray = packed(BANDS, unit=0.5)  # a rise is 1 + skew times as far, and a fall 1 − skew
    width: np.ndarray = packed(BANDS, unit=0.3)  # the side's share of the power: 0 is mono, 0.5 unrelated
    top: np.ndarray = packed(1, unit=4000)  # hertz, above which there is nothing
    motion: np.ndarray = packed(SWELLS, BANDS, unit=3)  # dB in each band, for one deviation of each swell

    @classmethod
    def unpack(cls, vector: np.ndarray) -> Self:
        raw = super().unpack(vector)
        width = np.where(raw.width < _LEAST_WIDTH, 0, np.minimum(raw.width, 0.5))  # so that mono is exact
        return replace(
            raw, skew=raw.skew.clip(-MOST_SKEW, MOST_SKEW), width=width, top=raw.top.clip(900, 21_000)
        )

    @property
    def level(self) -> np.ndarray:
        """dB from OUTPUT_RMS. It is 0 unless the controls are named."""
        return self.colour.mean(-1)


def cosines(count: int) -> np.ndarray:
    """(count, BANDS): level, tilt, bow and so on."""
    return np.cos(np.pi * np.outer(np.arange(count), np.arange(BANDS) + 0.5) / BANDS)


def recolourings(count: int, decibels: float) -> np.ndarray:
    """(count, size) packed changes that only tilt or bend the colour, each by about so much."""
    changes = np.zeros((count, Contour.size()), np.float32)
    changes[:, :BANDS] = decibels * cosines(count + 1)[1:] / _COLOUR_UNIT_DB
    return changes


def carrier_spectrum(carrier: np.ndarray) -> np.ndarray:
    """(COLOUR_BINS,): the power in each bin once the engine has put zeros between its samples."""
    size = 2 * (COLOUR_BINS - 1) // _STRIDE
    density = welch(carrier, nperseg=size, detrend=False)[1] / size + 1e-16
    return np.pad(density, (0, COLOUR_BINS - len(density)), mode="reflect") / _STRIDE**2


def contour_sections(
    contours: np.ndarray, spectra: np.ndarray, blend: Blend | None = None, space: Space | None = None
) -> dict[bytes, bytes]:
    """Of the model file, for (*sides, size) packed contours over carriers with these spectra; and for any
    machines that are blended at the same nodes, which may be those of a `space`."""
    nodes = _nodes(Contour.unpack(contours.reshape(-1, Contour.size())), spectra.reshape(-1, COLOUR_BINS))
    sections, offsets = machine_sections(blend, space) if blend else ({}, np.zeros(BANDS))
    nodes[:, :BANDS] += offsets.reshape(-1, BANDS)
    rates = np.repeat(RATES_HZ, PATTERNS, axis=0)
    return sections | model_file.texture_sections(nodes.reshape(*contours.shape[:-1], -1), rates)


def apply_contour(
    carriers: np.ndarray, contour: np.ndarray, seed: int, knee: float = USUAL_KNEE, blend: Blend | None = None
) -> np.ndarray:
    """(samples, channels) at the wide rate, from (samples, 2) carriers and one packed contour. Peaks past
    `knee` are rounded off."""
    sections = contour_sections(contour[None], carrier_spectrum(carriers.T.ravel()), blend)
    sections |= model_file.knee_section(np.array([knee]))
    model = Model(model_file.without_network(NARROW.rate, [Control("x", 0, 1, 0)], sections))
    return model.voice(seed, channels=2).shape(carriers)[:, : model.channels]


def as_pair(clips: Sequence[np.ndarray]) -> np.ndarray:
    """(samples, 2) unrelated carriers. They are flat noise, so a join is not heard."""
    carrier = np.concatenate(clips)
    return np.stack([carrier, np.roll(carrier, len(carrier) // 2)], axis=1)


def _nodes(contour: Contour, spectra: np.ndarray) -> np.ndarray:
    """(n, values), in the order of docs/formats.md."""
    tops, triangles, hertz = contour.top[:, 0], bank.triangles(COLOUR_BINS), bank.bin_hertz(COLOUR_BINS)
    passed = bank.responses(np.zeros_like(contour.colour), tops, hertz) @ triangles
    wanted = 10 ** (contour.colour / 10) * passed
    wanted *= OUTPUT_RMS**2 / wanted.sum(1, keepdims=True)

    def shortfall(levels: np.ndarray) -> np.ndarray:
        return 10 * np.log10(wanted / ((bank.responses(levels, tops, hertz) * spectra) @ triangles))

    # The equaliser is only nearly linear in dB, and a band's power leans to its louder edge.
    levels = shortfall(np.zeros_like(contour.colour))
    for _ in range(_CORRECTIONS):
        levels += np.clip(shortfall(levels), -_MOST_CORRECTION_DB, _MOST_CORRECTION_DB) * 0.8
    power = (bank.responses(levels, tops, hertz) * spectra).sum(1, keepdims=True)
    levels += 10 * np.log10(OUTPUT_RMS**2 / power) + contour.level[:, None]

    motion = _swell_values() @ contour.motion
    lift = 10 * np.log10(np.mean(10 ** ((motion + contour.skew[:, None] * np.abs(motion)) / 10), axis=1))
    shares = 100 * wanted / OUTPUT_RMS**2
    parts = levels, lift, contour.skew, 100 * contour.width, shares, contour.top / 1000
    return np.concatenate([*parts, contour.motion.reshape(len(levels), -1)], axis=1)


@cache
def _swell_values() -> np.ndarray:
    """(draws, SWELLS), spread as the swells of c/swells.c are."""
    random = np.random.default_rng(0)
    (first, second), progress = (
        1.31 * random.uniform(0.2, 1.8, (2, 512, SWELLS)),
        random.random((512, SWELLS)),
    )
    values = first - (first + second) * progress**2 * (3 - 2 * progress)
    return np.concatenate([values, -values]).astype(np.float32)
