"""Their clock. A generated note's packed contour is its pitch, then its shape at each layer."""

import math

import numpy as np

from smf.audio.bands import band_levels
from smf.audio.framing import NARROW
from smf.audio.pitch import hertz
from smf.engine.model import Model
from smf.run.settings import GanSettings, RnnSettings
from smf.sounds.kind import Clock, Fitting, Sections
from smf.sounds.notes.ages import HEARD_DB, Ages
from smf.sounds.notes.earlier.harmonic_instruments import HarmonicInstrument
from smf.sounds.notes.earlier.harmonic_measuring import RECORDED_SIZE, measure_note
from smf.sounds.notes.earlier.harmonic_shape import AGES, CARRIER_HARMONICS, SIZE, Shape, columns_of, loudness
from smf.sounds.notes.earlier.harmonic_table import exact_model, note_nodes, note_table, played_gains
from smf.support.console import track
from smf.support.parallel import thread_map


class HarmonicAges(Ages):
    has_carrier = True
    measure = staticmethod(measure_note)
    rnn_tolerance = 0.1  # which is 0.9 dB of error

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        if len(contour) == RECORDED_SIZE:  # a recording's clip is its sustain, and no flat carrier
            return band_levels(magnitude)
        fundamental, shape = self._harmonics(contour)
        numbers = np.arange(1, max(2, NARROW.rate // 2 // fundamental))
        early = 10 ** (shape.harmonics[(AGES > 0.05) & (AGES < 1)] @ columns_of(numbers).T / 10)
        bins = np.round(numbers * fundamental / NARROW.bin_hz).astype(int).clip(max=NARROW.bins - 1)
        return band_levels(np.sqrt(np.bincount(bins, early.mean(0), NARROW.bins))[None])

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """The note's levels by age at one loudness, as far down as they are heard."""
        fundamental, shape = self._harmonics(contour)
        relative = shape.levels - loudness(shape.levels, fundamental).max()
        return 10 * np.log10(10 ** (relative / 10) + 10 ** (-HEARD_DB / 10)).ravel()

    def gan_steps(self, settings: GanSettings) -> int:
        return Clock.gan_steps(self, settings)

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """The carrier is flat and has no noise of its own, and each of its harmonics is given as an input."""
        changes = {
            "steps": max(1, round(settings.steps * settings.note_share)),
            "hidden": min(settings.hidden, settings.note_hidden),
            "note_emphasis": 0,
            "phase_harmonics": max(settings.phase_harmonics, CARRIER_HARMONICS),
            "scatter": 0 if settings.scatter == "auto" else settings.scatter,
        }
        return Clock.rnn_settings(self, settings).model_copy(update=changes)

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

    def _harmonics(self, contour: np.ndarray) -> tuple[float, Shape]:
        """Its fundamental in hertz, and its shape at the usual velocity."""
        return hertz(float(contour[0])), Shape.unpack(contour[1:].reshape(-1, SIZE)[self.usual_layer()])

    def exact(self, contour: np.ndarray) -> Model:
        return exact_model(contour[1:].reshape(-1, SIZE), float(contour[0]), self.velocities)

    def restored(self, recorded: np.ndarray, pitch: int, velocity: int) -> Model:
        return exact_model(HarmonicInstrument(recorded[None]).shapes, pitch, [velocity])
