"""A note's clock: its age. A generated note's packed contour is its pitch, then its shape at each layer."""

import math

import numpy as np

from smf.audio.bands import band_levels
from smf.audio.framing import NARROW, WIDE
from smf.audio.pitch import hertz
from smf.engine.model import Model
from smf.run.settings import RnnSettings
from smf.sounds.comparison import USUAL_VELOCITY
from smf.sounds.kind import Clock, Fitting, Sections
from smf.sounds.notes.measuring import RECORDED_SIZE
from smf.sounds.notes.note_table import exact_model, note_nodes, note_table, played_gains
from smf.sounds.notes.shape import AGES, CARRIER_HARMONICS, SIZE, Shape, columns_of, loudness
from smf.sounds.notes.strikes import EXCERPT_SAMPLES, NoteComparison, strike
from smf.sounds.patterns import Blend
from smf.support.console import track
from smf.support.parallel import thread_map

_HELD_SAMPLES = round(1.6 * WIDE.rate)  # of an audition
_HEARD_DB = 50


class Ages(Clock):
    has_contour = True
    framing = WIDE
    rnn_tolerance = 0.1  # which is 0.9 dB of error

    def __init__(self, velocities: list[int]) -> None:
        super().__init__(NoteComparison(velocities))
        self.velocities = velocities

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        if len(contour) == RECORDED_SIZE:  # a recording's clip is its sustain, and no flat carrier
            return band_levels(magnitude)
        fundamental, shape = self._usual(contour)
        numbers = np.arange(1, max(2, NARROW.rate // 2 // fundamental))
        early = 10 ** (shape.harmonics[(AGES > 0.05) & (AGES < 1)] @ columns_of(numbers).T / 10)
        bins = np.round(numbers * fundamental / NARROW.bin_hz).astype(int).clip(max=NARROW.bins - 1)
        return band_levels(np.sqrt(np.bincount(bins, early.mean(0), NARROW.bins))[None])

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """The note's levels by age at one loudness, as far down as they are heard."""
        fundamental, shape = self._usual(contour)
        relative = shape.levels - loudness(shape.levels, fundamental).max()
        return 10 * np.log10(10 ** (relative / 10) + 10 ** (-_HEARD_DB / 10)).ravel()

    def play(
        self, clips: list[np.ndarray], contour: np.ndarray, seed: int, blend: Blend | None = None
    ) -> np.ndarray:
        return strike(self._exact(contour), {}, USUAL_VELOCITY, _HELD_SAMPLES, EXCERPT_SAMPLES)

    def steady(self, clip: np.ndarray, contour: np.ndarray, blend: Blend | None = None) -> np.ndarray:
        return self._exact(contour).voice().render(NARROW.clip_samples)

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """The carrier is flat and has no noise of its own, and each of its harmonics is given as an input."""
        changes = {
            "steps": max(1, round(settings.steps * settings.note_share)),
            "hidden": min(settings.hidden, settings.note_hidden),
            "note_emphasis": 0,
            "phase_harmonics": max(settings.phase_harmonics, CARRIER_HARMONICS),
            "scatter": 0 if settings.scatter == "auto" else settings.scatter,
        }
        return super().rnn_settings(settings).model_copy(update=changes)

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> Sections:
        bare, space, sides = fitting.model({}), fitting.space, contours.shape[:-1]

        def fit(cell: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            pitch = space.pitches[cell[0]]
            gains = played_gains(
                bare, space.values(np.divide(cell, np.subtract(sides, 1))) | {"pitch": pitch}
            )
            return note_nodes(contours[cell][1:].reshape(-1, SIZE), pitch, gains)

        nodes = track(
            thread_map(fit, np.ndindex(sides)), "Fitting the notes", math.prod(sides), fitting.rough
        )
        return note_table(list(nodes), sides, self.velocities, places, CARRIER_HARMONICS)

    def _usual(self, contour: np.ndarray) -> tuple[float, Shape]:
        """Its fundamental in hertz, and its shape at the usual velocity."""
        layer = np.abs(np.array(self.velocities) - USUAL_VELOCITY).argmin()
        return hertz(float(contour[0])), Shape.unpack(contour[1:].reshape(-1, SIZE)[layer])

    def _exact(self, contour: np.ndarray) -> Model:
        return exact_model(contour[1:].reshape(-1, SIZE), float(contour[0]), self.velocities)
