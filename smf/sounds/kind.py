"""What the stages ask of a kind of sound. `prepare` chooses the kind, and no later code tests which it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from smf.audio.bands import band_levels
from smf.audio.framing import NARROW
from smf.audio.writing import clip_bytes
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.run.settings import DatasetSettings, MeshSettings, RnnSettings
from smf.sounds.clips import Clip
from smf.sounds.comparison import Comparison
from smf.sounds.notes.finding import Note
from smf.sounds.survey import Survey

Uses = list[tuple[Note, int]]  # a recording's notes, each with the pitch to tune it to, or its velocity


@dataclass(frozen=True)
class Pieces:
    """What a recording is taken apart into."""

    clips: list[tuple[Clip, np.ndarray]]
    contours: list[np.ndarray] = field(default_factory=list)  # packed, for each of the clips' parts
    excerpts: list[bytes] = field(default_factory=list)  # a WAV file of each part, as it was recorded


@dataclass(frozen=True)
class Fitting:
    """What an output stage is fitted to."""

    bare: Model  # with no output stage
    side: int  # it may be measured at up to side × side positions
    takes_near: Callable[[np.ndarray, int], np.ndarray]  # (count, samples) that it was taught at a position
    rough: bool  # for a preview, which shows no progress


class Sheet(Protocol):
    """The GAN between four corners."""

    def spectrograms(
        self, places: np.ndarray, random: np.random.Generator | None = None, classes: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """A (frames, bins) log spectrogram for each of (..., 2) places."""
        ...

    def invert(self, magnitude: np.ndarray) -> np.ndarray: ...


class Renderer(Protocol):
    locked: bool  # whether every clip's cycle starts at its first sample

    def reachable(self, positions: np.ndarray) -> np.ndarray:
        """The nearest to (n, 2) positions that it can render."""
        ...

    def sounds(
        self, places: np.ndarray, positions: np.ndarray, random: np.random.Generator | None = None
    ) -> Iterator[np.ndarray]:
        """A clip for each of (..., 2) places, which the controls reach at `positions`. With `random` each
        has noise of its own; without, all share one draw."""
        ...


class Kind(ABC):
    framing = NARROW  # of the clips, the GAN and the GRU
    heard_framing = NARROW  # of auditions, and of what the model can play
    pitches = range(0)  # MIDI numbers, which are the GAN's classes
    free_axes: tuple[int, ...]  # of the mesh, along which smoothing may move nodes
    controls: tuple[Control, Control]
    auditioned_clips = 1
    takes_synthetic = True  # whether the GAN can learn from what `augment` makes
    contour_size = 0  # numbers in a recording's contour. With none, a clip is the whole sound

    @abstractmethod
    def __str__(self) -> str: ...

    def record(self) -> dict[str, Any]:
        """What `stored_kind` needs to make this again, for JSON."""
        return {"pitch": None}

    def pitch_of(self, pitch_class: int) -> int | None:
        return None

    def classes_at(self, places: np.ndarray) -> np.ndarray:
        """(n,): the GAN's class at each of (..., 2) places, unrounded."""
        return np.zeros(places.size // 2)

    # ---- Taking recordings apart

    def select(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        """By name, the recordings to use. Each of the others is given its `problem`."""
        return {each.name: [] for each in surveys}

    @abstractmethod
    def cut(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> Pieces: ...

    def remarks(self, clips: list[Clip]) -> list[str]:
        """What the user should know of the finished dataset."""
        return []

    def corner_pitch(self, corner: int) -> int | None:
        """Corners are numbered (0, 0), (1, 0), (0, 1), (1, 1)."""
        return None

    @abstractmethod
    def cut_stranger(self, recording: Survey, pitch: int | None, most: int) -> Pieces:
        """For a corner that is not in the dataset. Raises SmfError with the reason, if it will not do."""

    @abstractmethod
    def synthesis_source(self, recording: Survey, clip: Clip) -> tuple[np.ndarray, Note | None]:
        """The stretch of a recording that `augment` imitates, and the note that it holds."""

    @abstractmethod
    def synthetic_clips(
        self, take: np.ndarray, note: Note | None, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        """Clips of a take that was synthesised from that."""

    # ---- Choosing corners

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """(bands,): the band levels that are heard of a clip's (frames, bins) magnitude under its contour."""
        return band_levels(magnitude, self.framing)

    def recorded_levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """The same for a clip of the dataset."""
        return self.levels(magnitude, contour)

    def recorded_clips(self, clips: np.ndarray, sound: Callable[[], np.ndarray]) -> np.ndarray:
        """As many clips of a part as they were recorded, given the dataset's own. `sound` gives the part's
        (samples,) at their rate."""
        return clips

    @abstractmethod
    def faults(self, unsteadiness: np.ndarray, ringing: np.ndarray) -> list[np.ndarray]:
        """Which of these measures of the candidates count against them."""

    @abstractmethod
    def arrange_corners(self, levels: np.ndarray, levels_at: Callable[[int], np.ndarray]) -> list[int]:
        """Four rows of (candidates, bands) levels, in the order of corners. `levels_at` gives the same
        candidates' levels in one class."""

    # ---- Putting clips together, and judging them

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """A vector whose distances say how different two sounds are. Smoothing evens them out."""
        return spectrogram.ravel()

    def take_positions(self, jittered: np.ndarray) -> np.ndarray:
        """Where to put the GRU's extra training clips, given (..., 2) positions that are evenly spread."""
        return jittered

    def audition(self, clips: list[np.ndarray], contour: np.ndarray, seed: int) -> bytes:
        """A WAV file for the designer, from `auditioned_clips` clips of one sound."""
        return clip_bytes(clips[0], self.framing)

    def narrow(self, clip: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """One clip as it is heard at its own rate, in mono and without slow motion."""
        return clip

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """Only a texture's carriers can be mixed and sharpened."""
        return settings.model_copy(update={"recorded": 0, "sharpen": 0})

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> dict[bytes, bytes]:
        """The model file's sections for a mesh's contours and places."""
        return {}

    @abstractmethod
    def renderer(self, sheet: Sheet, recordings: list[np.ndarray | None], settings: MeshSettings) -> Renderer:
        """`recordings` has each corner's (clips, samples), as `mesh.corners.Corner` has them."""

    @abstractmethod
    def features(self, sounds: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """(sounds, features) from (sounds, samples), by which a classifier tells one source from another."""

    @abstractmethod
    def comparison(self) -> Comparison:
        """How a model is set beside its recordings."""

    def measure_tuning(
        self, model: Model, asked: np.ndarray, played: np.ndarray, seed: int
    ) -> dict[str, Any]:
        """The report's `pitch` and `response`. `played` is the answer to `asked` of the first control."""
        return {"pitch": None, "response": None}
