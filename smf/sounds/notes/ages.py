"""A note's clock: its age."""

from collections.abc import Sequence

import numpy as np

from smf.audio.bands import band_levels
from smf.audio.framing import NARROW, WIDE
from smf.audio.pitch import hertz
from smf.engine.bank import triangles_at
from smf.engine.model import Model
from smf.run.settings import GanSettings, RnnSettings
from smf.sounds.comparison import USUAL_VELOCITY
from smf.sounds.kind import Clock, Sections
from smf.sounds.notes.instruments import Instrument
from smf.sounds.notes.measuring import RECORDED_SIZE, Recorded, measure_note
from smf.sounds.notes.note_table import exact_model, note_table, pack_contour, shapes_of, table_pitches
from smf.sounds.notes.shape import AGES, TAKE, Shape
from smf.sounds.notes.strikes import EXCERPT_SAMPLES, NoteComparison, strike
from smf.sounds.notes.wavering import TAKE_SHAPE
from smf.sounds.patterns import Blend

_HELD_SAMPLES = round(1.6 * WIDE.rate)  # of an audition
HEARD_DB = 50


class Ages(Clock):
    """The engine makes a note's partials and its noise, so it has no carrier."""

    has_contour, has_carrier = True, False
    framing = WIDE
    measure = staticmethod(measure_note)

    def __init__(self, velocities: Sequence[int], recorded: Sequence[int] = (), moves: bool = False) -> None:
        """With the pitches that were `recorded`, and whether any note has a take of movement."""
        super().__init__(NoteComparison(self.exact, self.restored))
        self.velocities, self.recorded, self.moves = velocities, recorded, moves

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        if len(contour) == RECORDED_SIZE:  # a recording's clip is its sustain
            return band_levels(magnitude)
        frequencies, shape = self._usual(contour)
        early = shape.power[(AGES > 0.05) & (AGES < 1)].mean(0) * (frequencies < NARROW.rate / 2) + 1e-20
        bins = np.round(frequencies / NARROW.bin_hz).astype(int).clip(max=NARROW.bins - 1)
        return band_levels(np.sqrt(np.bincount(bins, early, NARROW.bins))[None])

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """The note's levels by band and age at one loudness, as far down as they are heard."""
        frequencies, shape = self._usual(contour)
        power = np.c_[shape.power @ triangles_at(frequencies), 10 ** (shape.noise / 10) / 24]
        return 10 * np.log10(power / 10 ** (shape.level.max() / 10) + 10 ** (-HEARD_DB / 10)).ravel()

    def play(
        self, clips: list[np.ndarray], contour: np.ndarray, seed: int, blend: Blend | None = None
    ) -> np.ndarray:
        return strike(self.exact(contour), {}, USUAL_VELOCITY, _HELD_SAMPLES, EXCERPT_SAMPLES)

    def steady(self, clip: np.ndarray, contour: np.ndarray, blend: Blend | None = None) -> np.ndarray:
        return self.exact(contour).voice().render(NARROW.clip_samples)

    def gan_steps(self, settings: GanSettings) -> int:
        return max(1, round(super().gan_steps(settings) * settings.note_share * self.moves))

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        return super().rnn_settings(settings).model_copy(update={"steps": 0})

    def tables(self, contours: np.ndarray, places: np.ndarray, spread: float) -> Sections:
        low = round(contours.flat[0])
        rows = np.subtract(table_pitches(range(low, low + len(contours)), self.recorded), low)
        return note_table(contours[rows], self.velocities, places, spread)

    def exact(self, contour: np.ndarray) -> Model:
        """Plays a generated contour."""
        return exact_model(contour, self.velocities)

    def restored(self, recorded: np.ndarray, pitch: int, velocity: int) -> Model:
        """Plays a recording's contour, with its own movement."""
        take = Recorded.unpack(recorded).take.reshape(TAKE_SHAPE)
        take = np.pad(take, ((0, TAKE[0] - len(take)), (0, 0)), "symmetric")
        return exact_model(pack_contour(pitch, take, Instrument(recorded[None]).shapes), [velocity])

    def usual_layer(self) -> int:
        return int(np.abs(np.array(self.velocities) - USUAL_VELOCITY).argmin())

    def _usual(self, contour: np.ndarray) -> tuple[np.ndarray, Shape]:
        """Its partials in hertz, and its shape, at the usual velocity."""
        shape = Shape.unpack(shapes_of(contour)[self.usual_layer()])
        return hertz(float(contour[0])) * np.exp(shape.log_ratios), shape
