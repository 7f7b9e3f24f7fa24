"""Whole notes: a harmonic carrier, which the GRU plays, under a shape, which the engine's output stage adds.

The packed contour of a sound is its pitch and then its shape at each layer of velocity.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import soxr

from smf.audio.bands import band_levels
from smf.audio.framing import WIDE
from smf.audio.level import STANDARD_RMS
from smf.audio.pitch import hertz
from smf.audio.writing import clip_bytes
from smf.engine.model import Model
from smf.errors import SmfError
from smf.run.settings import DatasetSettings, MeshSettings, RnnSettings
from smf.sounds.clips import Clip, note_clips, trim
from smf.sounds.comparison import USUAL_VELOCITY, Comparison
from smf.sounds.kind import Fitting, Pieces, Renderer, Sheet, Uses
from smf.sounds.notes import carrier, table
from smf.sounds.notes.analysis import RECORDED_SIZE, take_apart
from smf.sounds.notes.comparison import EXCERPT_SAMPLES, NoteComparison, faded, strike
from smf.sounds.notes.plain import PlainNotes
from smf.sounds.notes.rendering import NoteCarriers
from smf.sounds.notes.shape import AGES, CARRIER_HARMONICS, SIZE, Shape, columns_of, loudness
from smf.sounds.notes.velocities import choose_layers, choose_notes, estimate_velocities
from smf.sounds.survey import Survey
from smf.support.console import track
from smf.support.parallel import thread_map

_HELD_SAMPLES = round(1.6 * WIDE.rate)  # of an audition
_HEARD_DB = 50


class Notes(PlainNotes):
    heard_framing = WIDE
    contour_size = RECORDED_SIZE
    takes_synthetic = False

    def __init__(self, low: int, high: int, velocities: list[int]) -> None:
        """`velocities` are the layers, which `select` finds."""
        super().__init__(low, high)
        self.velocities = velocities
        self.controls = self.controls[0], replace(self.controls[1], default=0)  # as recorded

    def __str__(self) -> str:
        return f"{super().__str__()}, whole notes at velocity {', '.join(map(str, self.velocities))}"

    def record(self) -> dict[str, Any]:
        return super().record() | {"velocities": self.velocities}

    def select(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        # Notes beyond the range are borrowed for gaps at its ends.
        near = super().select(surveys, settings.model_copy(update={"recordings_per_pitch": 1}))
        wanted, found = {note for uses in near.values() for note, _ in uses}, estimate_velocities(surveys)
        uses = {name: [use for use in found[name] if use[0] in wanted] for name in near}
        self.velocities = choose_layers([velocity for each in uses.values() for _, velocity in each])
        return uses

    def cut(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> Pieces:
        """Each note gives one clip of its sustain too, by which it is compared with other sounds."""
        kept, stride = choose_notes(uses, settings.clips_per_file), WIDE.rate // self.framing.rate
        if len(kept) < len(uses):
            recording.remarks.append(
                f"{len(kept)} of its {len(uses)} notes are used (dataset.clips_per_file)"
            )

        def one(part: int, audio: np.ndarray) -> tuple[tuple[Clip, np.ndarray], np.ndarray, bytes]:
            note, velocity = kept[part]
            pitch = int(np.clip(round(note.pitch), self.pitches[0], self.pitches[-1]))
            narrow = soxr.resample(trim(audio, WIDE), WIDE.rate, self.framing.rate)
            body = narrow[min(self.framing.rate // 20, len(narrow) // 4) :][: 2 * self.framing.clip_samples]
            clip = Clip(recording.name, recording.group, pitch, pitch - round(note.pitch), part, velocity)
            return (
                (clip, note_clips(body, pitch - note.pitch, 8, self.framing)[0]),
                take_apart(audio, note.pitch, velocity, recording.take.highest_hz).pack(),
                clip_bytes(faded(audio[:EXCERPT_SAMPLES]) * STANDARD_RMS / 10 ** (note.peak_db / 20), WIDE),
            )

        sounds = recording.take.stretches(
            [(stride * each.start, stride * each.stop) for each, _ in kept], WIDE.rate
        )
        return Pieces(*map(list, zip(*thread_map(lambda job: one(*job), enumerate(sounds)), strict=True)))

    def cut_stranger(self, recording: Survey, pitch: int | None, most: int) -> Pieces:
        if not recording.notes:
            raise SmfError("no steady pitch")
        return self.cut(
            recording, estimate_velocities([recording])[recording.name], DatasetSettings(clips_per_file=most)
        )

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        pitch, shape = self._usual(contour)
        numbers = np.arange(1, max(2, self.framing.rate // 2 // hertz(pitch)))
        early = 10 ** (shape.harmonics[(AGES > 0.05) & (AGES < 1)] @ columns_of(numbers).T / 10)
        bins = (
            np.round(numbers * hertz(pitch) / self.framing.bin_hz).astype(int).clip(max=self.framing.bins - 1)
        )
        return band_levels(np.sqrt(np.bincount(bins, early.mean(0), self.framing.bins))[None], self.framing)

    def recorded_levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        return band_levels(magnitude, self.framing)

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        return []

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """The note's levels by age at one loudness, as far down as they are heard."""
        pitch, shape = self._usual(contour)
        relative = shape.levels - loudness(shape.levels, hertz(pitch)).max()
        return 10 * np.log10(10 ** (relative / 10) + 10 ** (-_HEARD_DB / 10)).ravel()

    def audition(self, clips: list[np.ndarray], contour: np.ndarray, seed: int) -> bytes:
        note = strike(self._exact(contour), {}, USUAL_VELOCITY, _HELD_SAMPLES, EXCERPT_SAMPLES)
        return clip_bytes(note, WIDE)

    def narrow(self, clip: np.ndarray, contour: np.ndarray) -> np.ndarray:
        return self._exact(contour).voice().render(self.framing.clip_samples)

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

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> dict[bytes, bytes]:
        def end_nodes(cell: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
            pitch = self.pitches[cell[0]]
            gains = carrier.played_gains(fitting.bare, pitch, cell[1])
            return table.nodes(contours[cell][1:].reshape(-1, SIZE), pitch, gains)

        cells = list(np.ndindex(contours.shape[:2]))
        nodes = list(track(thread_map(end_nodes, cells), "Fitting the notes", len(cells), fitting.rough))
        return table.section(nodes, self.velocities, places[..., 1], CARRIER_HARMONICS)

    def renderer(self, sheet: Sheet, recordings: list[np.ndarray | None], settings: MeshSettings) -> Renderer:
        return NoteCarriers(self, sheet)

    def comparison(self) -> Comparison:
        return NoteComparison(self.velocities)

    def measure_tuning(
        self, model: Model, asked: np.ndarray, played: np.ndarray, seed: int
    ) -> dict[str, Any]:
        narrow = soxr.resample(played, WIDE.rate, self.framing.rate)
        return super().measure_tuning(model, asked[:: WIDE.rate // self.framing.rate], narrow, seed)

    def _usual(self, contour: np.ndarray) -> tuple[float, Shape]:
        layer = np.abs(np.array(self.velocities) - USUAL_VELOCITY).argmin()
        return float(contour[0]), Shape.unpack(contour[1:].reshape(-1, SIZE)[layer])

    def _exact(self, contour: np.ndarray) -> Model:
        return table.exact_model(contour[1:].reshape(-1, SIZE), float(contour[0]), self.velocities)
