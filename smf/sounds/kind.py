"""What the stages ask of a kind of sound: to find its sounds, to take one apart, and to name its clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smf.audio.bands import band_levels
from smf.audio.framing import NARROW
from smf.audio.writing import clip_bytes
from smf.engine.controls import Control
from smf.engine.curves import Curve
from smf.engine.model import Model
from smf.run.settings import DatasetSettings, GanSettings, RnnSettings
from smf.sounds.comparison import Comparison
from smf.sounds.notes.finding import Note
from smf.sounds.patterns import Blend
from smf.sounds.places import Places
from smf.sounds.sound import Clip, Sound
from smf.sounds.space import Space, even_grid
from smf.sounds.survey import Survey
from smf.support.console import track
from smf.support.parallel import thread_map

Uses = list[tuple[Note, int]]  # a recording's notes, each with the pitch to tune it to, or its velocity
Curves = Mapping[str, Mapping[Control, Curve]]  # by recording, if the controls are named
Sections = dict[bytes, bytes]  # of a model file


@dataclass(frozen=True)
class Fitting:
    """A trained GRU, to which an output stage is to be fitted."""

    space: Space
    settings: RnnSettings
    model: Callable[[Sections], Model]  # the GRU alone, or with these sections
    takes_near: Callable[[np.ndarray, int], np.ndarray]  # (count, samples) that it was taught at a position
    blend: Callable[[np.ndarray], Blend | None]  # of the anchors' patterns, at (*sides, axes) places
    kit: np.ndarray  # the packed patterns of the hits that are on keys
    rough: bool = False  # for a preview, which is quick and shows no progress

    def effort(self, most: int) -> int:
        """The side of the grid to measure two controls on."""
        return 2 if self.rough else min(max(self.settings.scatter_grid, 2), most)

    def measure(self, title: str, effort: int, at: Callable[[np.ndarray, int], Any]) -> np.ndarray:
        """(*sides, ...): what `at` gives for each position of a grid, and its number."""
        positions = even_grid([self.space.affordable(effort)] * self.space.axes)
        flat = positions.reshape(-1, self.space.axes)
        measures = thread_map(lambda number: at(flat[number], number), range(len(flat)))
        values = np.array(list(track(measures, title, len(flat), self.rough)))
        return values.reshape(*positions.shape[:-1], *values.shape[1:])


class Clock:
    """How a packed contour moves in time, and so how a sound is put together.

    This one stands still: as in the paper there is no contour, and a clip is the whole sound.
    """

    has_contour = has_hits = False
    has_carrier = True  # for a GRU to learn
    framing = NARROW  # of auditions, and of what the model can play
    auditioned_clips = 1
    velocities: Sequence[int] = ()  # of a note's layers
    rnn_tolerance = 0.0  # the least fall in the GRU's nats a sample that is worth training on for

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison

    def levels(self, magnitude: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """(bands,): the band levels that are heard of a clip's (frames, bins) magnitude under its contour."""
        return band_levels(magnitude)

    def heard(self, spectrogram: np.ndarray, contour: np.ndarray) -> np.ndarray:
        """A vector whose distances say how different two sounds are. Smoothing evens them out."""
        return spectrogram.ravel()

    def play(
        self, clips: list[np.ndarray], contour: np.ndarray, seed: int, blend: Blend | None = None
    ) -> np.ndarray:
        """An audition at the clock's rate, with no GRU, from `auditioned_clips` clips of one sound."""
        return clips[0]

    def audition(
        self, clips: list[np.ndarray], contour: np.ndarray, seed: int, blend: Blend | None = None
    ) -> bytes:
        """That, as a WAV file."""
        return clip_bytes(self.play(clips, contour, seed, blend), self.framing)

    def steady(self, clip: np.ndarray, contour: np.ndarray, blend: Blend | None = None) -> np.ndarray:
        """One clip as it is heard at its own rate, in mono and without slow motion."""
        return clip

    def balanced(self, contours: np.ndarray) -> np.ndarray:
        """The (sounds, values) contours of a whole dataset, and any patterns after them, at the levels that
        they are to be played at."""
        return contours

    def gan_steps(self, settings: GanSettings) -> int:
        return max(1, round(settings.steps * (settings.contour_share if self.has_contour else 1)))

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """Only a texture's carriers can be mixed, sharpened and cued."""
        return settings.model_copy(update={"recorded": 0, "sharpen": 0, "cues": False})

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> Sections:
        """For a mesh's contours and places."""
        return {}

    def tables(self, contours: np.ndarray, places: np.ndarray, spread: float) -> Sections:
        """The same, if it has no carrier. `spread` is the setting of that name."""
        raise NotImplementedError


class Kind(ABC):
    clock: Clock
    pitches = range(0)  # MIDI numbers, which are the GAN's classes
    places: Places | None = None  # if the controls are named
    can_imitate = True

    @abstractmethod
    def __str__(self) -> str: ...

    def record(self) -> dict[str, Any]:
        """What `stored_kind` needs to make this again, for JSON."""
        return {"pitch": None} | ({"labelled": self.places.record()} if self.places else {})

    def space(self, axes: int) -> Space:
        """With so many controls, unless they are named."""
        if self.places:
            return Space(self.places.controls, labelled=tuple(self.places.learned.values()))
        return Space(tuple(Control(name, 0, 1, 0.5) for name in "xyzw"[:axes]))

    def name_of(self, clip: Clip) -> str:
        """Of the texture that a clip belongs to: its file, or a place or a hit's sound and a slash."""
        return f"{clip.group}/" if self.places or self.clock.has_hits else clip.file

    def anchor_names(self) -> list[str]:
        """The place of each of `Space.anchors`. There are none unless the controls are named."""
        return [
            name
            for name in (self.places.learned if self.places else ())
            for _ in range(1 + bool(self.pitches))
        ]

    @abstractmethod
    def find(self, surveys: list[Survey], settings: DatasetSettings) -> dict[str, Uses]:
        """By name, the recordings to use. Each of the others is given its `problem`."""

    def listen(self, recordings: list[Survey], curves: Curves, settings: DatasetSettings) -> None:
        """To the whole of each, before any part is taken apart."""
        return

    @abstractmethod
    def take_apart(self, recording: Survey, uses: Uses, settings: DatasetSettings) -> list[Sound]: ...

    def gathered(self, sounds: Iterable[Sound]) -> Iterable[Sound]:
        """Finishes what needs the sounds of several recordings."""
        return sounds

    def uses_at_corner(self, recording: Survey, pitch: int | None) -> Uses:
        """Of a recording that is not in the dataset."""
        return []

    def imitation_source(self, recording: Survey, clip: Clip) -> np.ndarray:
        """The stretch of a recording that `augment` imitates, if it `can_imitate`."""
        raise NotImplementedError

    def cut_imitation(
        self, take: np.ndarray, recording: Survey, clip: Clip, settings: DatasetSettings
    ) -> list[np.ndarray]:
        raise NotImplementedError
