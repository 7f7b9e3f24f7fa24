"""Turns contours into the engine's table, and carriers under a contour into sound."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.signal import welch

from smf.audio.framing import NARROW, WIDE
from smf.engine import bank, model_file
from smf.engine.controls import Control, at_position
from smf.engine.model import Model
from smf.sounds.grid import corner_weights, grid, interpolate
from smf.sounds.kind import Fitting
from smf.sounds.textures.contour import COLOUR_BINS, PATTERNS, RATES_HZ, SWELLS, Contour
from smf.support.console import track
from smf.support.parallel import thread_map

OUTPUT_RMS = 0.05  # −26 dBFS, which leaves room for a crackle on top of a swell
CONTROLS = Control("x", 0, 1, 0.5), Control("y", 0, 1, 0.5)

_STRIDE = WIDE.rate // NARROW.rate
_CORRECTIONS = 3
_MOST_CORRECTION_DB = 4
_MOST_MEASURED_SIDE, _SECONDS_A_SIDE = 6, 1.5
_PEAK_CLIPS = 64
_KNEE_SHARE = 0.75  # of the highest peak, which then loses 0.2 dB
_LEAST_KNEE, _MOST_KNEE = 0.5, 4.9  # the engine's usual one, and one whose ceiling is under +18 dBFS


def carrier_spectrum(carrier: np.ndarray) -> np.ndarray:
    """(COLOUR_BINS,): the power in each bin once the engine has put zeros between its samples."""
    size = 2 * (COLOUR_BINS - 1) // _STRIDE
    density = welch(carrier, nperseg=size, detrend=False)[1] / size + 1e-16
    return np.pad(density, (0, COLOUR_BINS - len(density)), mode="reflect") / _STRIDE**2


def played_spectra(fitting: Fitting, size: int) -> np.ndarray:
    """(size, size, COLOUR_BINS): the spectrum of a model's carrier all over its controls.

    The table's levels make up for it, and so for whatever colour the GRU has added.
    """
    bare, side = fitting.bare, min(max(fitting.side, 2), _MOST_MEASURED_SIDE)

    def measure(cell: tuple[int, ...]) -> np.ndarray:
        position = np.array(cell) / (side - 1)
        seconds = (
            _SECONDS_A_SIDE * side * (1 + (side - 2) * (position % 1 == 0).all())
        )  # longest at the corners
        carrier = bare.voice(cell[0] * side + cell[1]).render(
            round(seconds * NARROW.rate), **at_position(bare.controls, position)
        )
        return np.log(carrier_spectrum(carrier))

    spectra = track(thread_map(measure, np.ndindex(side, side)), "Fitting the colour", side**2, fitting.rough)
    measured = np.reshape(list(spectra), (side, side, -1))
    steps = np.linspace(0, 1, size)
    return np.exp(interpolate(measured, grid(steps, steps))).astype(np.float32)


def section(contours: np.ndarray, spectra: np.ndarray) -> dict[bytes, bytes]:
    """The model file's section for (side, side, SIZE) packed contours, over carriers with these spectra."""
    nodes = _nodes(Contour.unpack(contours.reshape(-1, contours.shape[-1])), spectra.reshape(-1, COLOUR_BINS))
    return _section(nodes.reshape(*contours.shape[:-1], -1))


def knee_section(
    contours: np.ndarray, places: np.ndarray, takes_near: Callable[[np.ndarray, int], np.ndarray]
) -> dict[bytes, bytes]:
    """The section that lets each of (side, side, 2) places peak as high as the sounds that the GRU was taught
    there, and little higher: a GRU also makes stray peaks, which in a steady sound would be clicks."""

    def peak(corner: np.ndarray) -> float:
        carriers = takes_near(corner, _PEAK_CLIPS).reshape(2, -1).T
        return float(np.abs(apply_contour(carriers, interpolate(contours, corner), 0, _MOST_KNEE)).max())

    peaks = np.array(list(thread_map(peak, np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]))))
    mixed = np.sqrt(corner_weights(places.clip(0, 1)) @ peaks**2).reshape(places.shape[:-1])
    return model_file.knee_section(np.clip(_KNEE_SHARE * mixed, _LEAST_KNEE, _MOST_KNEE))


def apply_contour(
    carriers: np.ndarray, contour: np.ndarray, seed: int, knee: float = _LEAST_KNEE
) -> np.ndarray:
    """(samples, channels) at the wide rate, from (samples, 2) carriers and one packed contour. Peaks past
    `knee` are rounded off."""
    node = _nodes(Contour.unpack(contour[None]), carrier_spectrum(carriers.T.ravel())[None])
    sections = _section(node[None]) | model_file.knee_section(np.full((1, 1), knee))
    model = Model(model_file.without_network(NARROW.rate, CONTROLS, sections))
    return model.voice(seed, channels=2).shape(carriers)[:, : model.channels]


def _section(nodes: np.ndarray) -> dict[bytes, bytes]:
    return model_file.texture_sections(nodes, np.repeat(RATES_HZ, PATTERNS, axis=0))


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
    levels += 10 * np.log10(OUTPUT_RMS**2 / power)

    motion = _swell_values() @ contour.motion
    lift = 10 * np.log10(np.mean(10 ** ((motion + contour.skew[:, None] * np.abs(motion)) / 10), axis=1))
    shares = 100 * wanted / OUTPUT_RMS**2
    parts = levels, lift, contour.skew, 100 * contour.width, shares, contour.top / 1000
    return np.concatenate([*parts, contour.motion.reshape(len(levels), -1)], axis=1)


@cache
def _swell_values() -> np.ndarray:
    """(draws, SWELLS), spread as the swells of c/clock.h are."""
    random = np.random.default_rng(0)
    (first, second), progress = (
        1.31 * random.uniform(0.2, 1.8, (2, 512, SWELLS)),
        random.random((512, SWELLS)),
    )
    values = first - (first + second) * progress**2 * (3 - 2 * progress)
    return np.concatenate([values, -values]).astype(np.float32)
