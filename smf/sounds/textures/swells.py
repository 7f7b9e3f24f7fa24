"""A texture's clock: slow random swells, which move its contour. And the fitting of its output stage."""

from dataclasses import replace

import numpy as np
import soxr

from smf.audio.bands import band_filters, band_levels
from smf.audio.framing import NARROW, WIDE
from smf.audio.stft import DB_PER_UNIT
from smf.engine import model_file
from smf.engine.bank import triangles
from smf.engine.model import Model
from smf.run.settings import RnnSettings
from smf.sounds.kind import Clock, Fitting, Sections
from smf.sounds.patterns import Blend, Pattern
from smf.sounds.space import even_grid, interpolate, is_corner
from smf.sounds.textures.contour import (
    RATES_HZ,
    USUAL_KNEE,
    Contour,
    apply_contour,
    as_pair,
    carrier_spectrum,
    contour_sections,
)

_FLOOR_DB = -60  # of a band's share of the power: a change below it is not heard
_MOVEMENT_WEIGHT = 1.5  # a dB of movement, or of events, against one of colour
_COLOUR_EFFORT, _SECONDS_AN_EFFORT = 6, 1.5
_QUIETEST_DB = -60
_PEAK_EFFORT, _PEAK_CLIPS = 3, 64
_KNEE_SHARE = 0.75  # of the highest peak, which then loses 0.2 dB
_MOST_KNEE = 4.9  # whose ceiling is under +18 dBFS


class Swells(Clock):
    has_contour = True
    framing = WIDE
    auditioned_clips = 6
    rnn_tolerance = 0.0002  # rare events hardly show in the mean

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        colour = triangles(WIDE.bins)[: NARROW.bins] @ Contour.unpack(contour).colour
        return band_levels(10 ** (colour[None] / 20))

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """In dB by band: the colour, the depth of slow motion, and how far the events stand over the bed."""
        parts = Contour.unpack(contour)
        power = 10 ** (parts.colour / 10) * triangles(WIDE.bins).sum(0)
        colour = 10 * np.log10(power / power.sum() + 10 ** (_FLOOR_DB / 10))
        depths = np.linalg.norm(parts.motion.reshape(len(RATES_HZ) // 2, -1, len(colour)), axis=1)
        levels = 10 * np.log10(10 ** (spectrogram * (DB_PER_UNIT / 10)) @ band_filters())
        return np.concatenate([colour, _MOVEMENT_WEIGHT * np.r_[depths.ravel(), levels.std(0)]])

    def play(
        self, clips: list[np.ndarray], contour: np.ndarray, seed: int, blend: Blend | None = None
    ) -> np.ndarray:
        return apply_contour(as_pair(clips), contour, seed, blend=blend)

    def steady(self, clip: np.ndarray, contour: np.ndarray, blend: Blend | None = None) -> np.ndarray:
        parts = Contour.unpack(contour)
        still = replace(parts, motion=0 * parts.motion, width=0 * parts.width).pack()
        return soxr.resample(self.play([clip], still, 0, blend)[:, 0], WIDE.rate, NARROW.rate)

    def balanced(self, contours: np.ndarray) -> np.ndarray:
        """The loudest is at the usual level."""
        parts, packed = Contour.unpack(contours), contours[:, Contour.size() :]
        levels = np.maximum(parts.level - parts.level.max(), _QUIETEST_DB)
        if packed.size:
            patterns = Pattern.unpack(packed)
            packed = replace(patterns, amplitudes=(patterns.amplitudes.T * 10 ** (levels / 20)).T).pack()
        return np.c_[replace(parts, colour=parts.colour + (levels - parts.level)[:, None]).pack(), packed]

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """A carrier is white already. With no cues, its events start with the draws that `tail` cuts off."""
        chunks = min(2 * settings.chunks, 15)
        share = settings.texture_share * (settings.start_share if settings.has_start() else 1)
        steps = max(1, round(settings.steps * share))
        tail = settings.tail / 2 if settings.cues else 0
        return settings.model_copy(update={"steps": steps, "emphasis": 0, "tail": tail, "chunks": chunks})

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> Sections:
        sections: Sections = {}
        if not fitting.rough and not fitting.settings.cues:
            from smf.sounds.textures.earlier_feedback import fit_feedback_gains

            sections |= model_file.feedback_section(fit_feedback_gains(fitting))
        spectra = played_spectra(fitting, fitting.model(sections), places.shape[:-1])
        sections |= contour_sections(
            interpolate(contours, places), spectra, fitting.blend(places), fitting.space
        )
        if not fitting.rough:
            sections |= model_file.knee_section(_knees(fitting, contours, places))
        return sections


def played_spectra(fitting: Fitting, bare: Model, sides: tuple[int, ...]) -> np.ndarray:
    """(*sides, COLOUR_BINS) of the GRU's carrier. The table makes up for whatever colour it has added."""
    effort = fitting.effort(_COLOUR_EFFORT)

    def measure(position: np.ndarray, seed: int) -> np.ndarray:
        seconds = _SECONDS_AN_EFFORT * effort * (effort - 1 if is_corner(position) else 1)
        carrier = bare.voice(seed).render(round(seconds * NARROW.rate), **fitting.space.values(position))
        return np.log(carrier_spectrum(carrier))

    measured = fitting.measure("Fitting the colour", effort, measure)
    return np.exp(interpolate(measured, even_grid(sides))).astype(np.float32)


def _knees(fitting: Fitting, contours: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each place may peak as high as the sounds that the GRU was taught there, and little higher: a GRU also
    makes stray peaks, which in a steady sound would be clicks."""

    def peak(position: np.ndarray, _: int) -> float:
        carriers = fitting.takes_near(position, _PEAK_CLIPS // (1 if is_corner(position) else 2))
        contour, blend = (
            interpolate(contours, place := interpolate(places, position)),
            fitting.blend(place[None]),
        )
        return float(np.abs(apply_contour(carriers.reshape(2, -1).T, contour, 0, _MOST_KNEE, blend)).max())

    peaks = fitting.measure("Fitting the peaks", fitting.effort(_PEAK_EFFORT), peak)
    return np.clip(_KNEE_SHARE * peaks, USUAL_KNEE, _MOST_KNEE)
