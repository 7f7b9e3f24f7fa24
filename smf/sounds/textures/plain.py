"""Textures learned whole, at 16 kHz and in mono, as the paper does. The controls are `x` and `y`."""

from collections.abc import Callable, Iterator

import numpy as np

from smf.audio.bands import levels_of
from smf.audio.level import limited
from smf.audio.stft import from_log
from smf.run.settings import DatasetSettings, MeshSettings
from smf.sounds.clips import Clip, loudest_window, texture_clips
from smf.sounds.comparison import Comparison
from smf.sounds.grid import corner_weights, seeds_for
from smf.sounds.kind import Kind, Pieces, Renderer, Sheet, Uses
from smf.sounds.notes.finding import Note
from smf.sounds.survey import Survey
from smf.sounds.textures import movement
from smf.sounds.textures.comparison import PlainTextureComparison
from smf.sounds.textures.picking import four_textures
from smf.sounds.textures.shaping import CONTROLS
from smf.support.parallel import thread_map


class PlainTextures(Kind):
    free_axes = 0, 1
    controls = CONTROLS
    most_seconds = np.inf  # of one recording

    def __str__(self) -> str:
        return "unpitched"

    def select(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        for each in surveys:
            each.remarks += each.take.excerpt_remarks(self.most_seconds)
            each.notes, each.pitch = [], each.pitch if each.is_notes else None
        return super().select(surveys, settings)

    def cut(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> Pieces:
        return self.cut_stranger(recording, None, settings.clips_per_file)

    def cut_stranger(self, recording: Survey, pitch: int | None, most: int) -> Pieces:
        clip, excerpts = Clip(recording.name, recording.group), recording.take.excerpts(self.framing)
        return Pieces([(clip, audio) for audio in texture_clips(excerpts, most, self.framing)])

    def synthesis_source(self, recording: Survey, clip: Clip) -> tuple[np.ndarray, Note | None]:
        return loudest_window(recording.take.excerpts(self.framing), self.framing), None

    def synthetic_clips(
        self, take: np.ndarray, note: Note | None, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        return texture_clips([take], settings.clips_per_file, self.framing)

    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        return [unsteadiness, ringing]  # the GRU holds a tone only where it is given the phase

    def arrange_corners(self, levels: np.ndarray, levels_at: Callable[[int], np.ndarray]) -> list[int]:
        return four_textures(levels)

    def renderer(self, sheet: Sheet, recordings: list[np.ndarray | None], settings: MeshSettings) -> Renderer:
        return InvertedTextures(sheet, recordings if settings.borrow_movement else [None] * len(recordings))

    def features(self, sounds: np.ndarray, classes: np.ndarray) -> np.ndarray:
        return levels_of(sounds, self.framing)

    def comparison(self) -> Comparison:
        return PlainTextureComparison()


class InvertedTextures:
    """PGHI, after each spectrogram has taken on the band envelopes of any recordings at the corners."""

    locked = False

    def __init__(self, sheet: Sheet, recordings: list[np.ndarray | None]) -> None:
        self._sheet = sheet
        self._pools = [None if clips is None else movement.envelopes_of(clips) for clips in recordings]

    def reachable(self, positions: np.ndarray) -> np.ndarray:
        return positions

    def sounds(
        self, places: np.ndarray, positions: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        seeds = seeds_for(places, random)
        made = self._sheet.spectrograms(places, random)
        return thread_map(self._clip, zip(made, corner_weights(positions), seeds, strict=True))

    def _clip(self, job: tuple[np.ndarray, np.ndarray, int]) -> np.ndarray:
        spectrogram, weights, seed = job
        magnitude = from_log(spectrogram)
        if any(pool is not None for pool in self._pools):
            magnitude = movement.with_movement(magnitude, self._pools, weights, np.random.default_rng(seed))
        return limited(self._sheet.invert(magnitude))
