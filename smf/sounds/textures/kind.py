"""Textures as a carrier, which the networks learn, and a contour, which the engine's output stage adds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import soxr

from smf.audio.bands import band_filters, band_levels
from smf.audio.framing import WIDE
from smf.audio.stft import DB_PER_UNIT
from smf.audio.writing import clip_bytes
from smf.engine.bank import triangles
from smf.run.settings import DatasetSettings, MeshSettings, RnnSettings
from smf.sounds.clips import Clip, loudest_window, overlapping, sounding
from smf.sounds.comparison import Comparison
from smf.sounds.grid import interpolate
from smf.sounds.kind import Fitting, Pieces, Renderer, Sheet
from smf.sounds.notes.finding import Note
from smf.sounds.survey import Survey
from smf.sounds.textures import shaping
from smf.sounds.textures.analysis import Parts, take_apart
from smf.sounds.textures.comparison import TextureComparison
from smf.sounds.textures.contour import RATES_HZ, SIZE, Contour
from smf.sounds.textures.passages import MOST_SECONDS, divide
from smf.sounds.textures.plain import PlainTextures
from smf.sounds.textures.rendering import TextureCarriers

_CORNER_MARGIN = 0.3
_FLOOR_DB = -60  # of a band's share of the power: a change below it is not heard
_MOVEMENT_WEIGHT = 1.5  # a dB of movement, or of events, against one of colour


class Textures(PlainTextures):
    heard_framing = WIDE
    contour_size = SIZE
    auditioned_clips = 6
    most_seconds = MOST_SECONDS

    def __str__(self) -> str:
        return "unpitched, over the whole band"

    def record(self) -> dict[str, Any]:
        return {"pitch": None, "contour": True}

    def cut_stranger(self, recording: Survey, pitch: int | None, most: int) -> Pieces:
        passages, parts = self._take_apart(recording)
        clips = sounding([clip for each in parts.carriers for clip in overlapping(each, self.framing)], most)
        length = self.auditioned_clips * WIDE.clip_samples
        excerpt = max(
            (each[max(0, len(each) - length) // 2 :][:length] for each in passages), key=np.linalg.norm
        )
        wav = clip_bytes(excerpt * (shaping.OUTPUT_RMS / excerpt.std()), WIDE)
        return Pieces(
            [(Clip(recording.name, recording.group), each) for each in clips], [parts.contour.pack()], [wav]
        )

    def synthesis_source(self, recording: Survey, clip: Clip) -> tuple[np.ndarray, Note | None]:
        return loudest_window(self._take_apart(recording)[1].carriers, self.framing), None

    def synthetic_clips(
        self, take: np.ndarray, note: Note | None, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        return sounding(overlapping(take, self.framing), settings.clips_per_file)

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        colour = triangles(WIDE.bins)[: self.framing.bins] @ Contour.unpack(contour).colour
        return band_levels(10 ** (colour[None] / 20), self.framing)

    def recorded_clips(self, clips: np.ndarray, sound: Callable[[], np.ndarray]) -> np.ndarray:
        return np.resize(overlapping(sound(), self.framing), clips.shape)

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        return [ringing]  # a carrier's unsteadiness is its crackle

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """In dB by band: the colour, the depth of slow motion, and how far the events stand over the bed."""
        parts = Contour.unpack(contour)
        power = 10 ** (parts.colour / 10) * triangles(WIDE.bins).sum(0)
        colour = 10 * np.log10(power / power.sum() + 10 ** (_FLOOR_DB / 10))
        depths = np.linalg.norm(parts.motion.reshape(len(RATES_HZ) // 2, -1, len(colour)), axis=1)
        levels = 10 * np.log10(10 ** (spectrogram * (DB_PER_UNIT / 10)) @ band_filters(self.framing))
        return np.concatenate([colour, _MOVEMENT_WEIGHT * np.r_[depths.ravel(), levels.std(0)]])

    def take_positions(self, jittered: np.ndarray) -> np.ndarray:
        """More lie on the edges and corners, where rare events need far more than a few seconds to learn."""
        return np.clip((1 + 2 * _CORNER_MARGIN) * jittered - _CORNER_MARGIN, 0, 1)

    def audition(self, clips: list[np.ndarray], contour: np.ndarray, seed: int) -> bytes:
        carrier = np.concatenate(clips)  # it is flat noise, so a join is not heard
        pair = np.stack([carrier, np.roll(carrier, len(carrier) // 2)], axis=1)
        return clip_bytes(shaping.apply_contour(pair, contour, seed), WIDE)

    def narrow(self, clip: np.ndarray, contour: np.ndarray) -> np.ndarray:
        parts = Contour.unpack(contour)
        still = replace(parts, motion=0 * parts.motion, width=0 * parts.width).pack()
        wide = shaping.apply_contour(np.stack([clip, clip], axis=1), still, 0)[:, 0]
        return soxr.resample(wide, WIDE.rate, self.framing.rate)

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """A carrier is white already, and its events start with the very draws that `tail` would cut off."""
        chunks = min(2 * settings.chunks, 15)
        steps = max(1, round(settings.steps * settings.texture_share))
        return settings.model_copy(update={"steps": steps, "emphasis": 0, "tail": 0, "chunks": chunks})

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> dict[bytes, bytes]:
        nodes = interpolate(contours, places)
        sections = shaping.section(nodes, shaping.played_spectra(fitting, len(places)))
        if fitting.rough:
            return sections
        return sections | shaping.knee_section(contours, places, fitting.takes_near)

    def renderer(self, sheet: Sheet, recordings: list[np.ndarray | None], settings: MeshSettings) -> Renderer:
        return TextureCarriers(sheet, [clips for clips in recordings if clips is not None])

    def comparison(self) -> Comparison:
        return TextureComparison()

    def _take_apart(self, recording: Survey) -> tuple[list[np.ndarray], Parts]:
        passages, _ = divide(recording.take.excerpts(WIDE, stereo=True))
        return passages, take_apart(passages, recording.take.highest_hz)
