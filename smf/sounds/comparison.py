"""What differs between the kinds of sound when a model is set beside its recordings.

Sounds here are (samples, channels) at the wide rate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import soxr

from smf.audio.framing import WIDE, Framing
from smf.audio.reading import Take
from smf.engine.model import Model
from smf.sounds.sound import Clip, Sound

USUAL_VELOCITY = 100
_LEAST_CONTRAST_DB = 1  # that is heard in proportion


@dataclass(frozen=True)
class Original:
    """A part, from the recording's own file."""

    audio: np.ndarray
    unheard: bool = False  # whether no stage has learned from any of it


class Comparison(ABC):
    loops: bool  # whether a sound goes on as it began
    course_name: str  # the word for what `course` describes
    units: tuple[float, ...]  # how far unrelated recordings usually are in each aspect that is heard, in dB
    from_itself: str  # the words for what `two_takes` compares
    its_like: str  # and the name of the second of those
    suited = ""  # which recordings suit its contour, for when even `restore` is unlike them
    clips: int  # that `assemble` needs
    between: tuple[tuple[float, int], ...] = ()  # shares of the first control to compare too, with velocities

    @abstractmethod
    def source_of(self, clip: Clip) -> str:
        """What a corner can stand for: one texture, or one instrument."""

    @abstractmethod
    def original(self, take: Callable[[], Take], parts: list[Sound]) -> Original | None:
        """From the file that `take` reads, which has these parts. None if it would give no more than the
        run holds, or if the part cannot be found in it."""

    @abstractmethod
    def play(self, model: Model, controls: dict[str, float], part: Sound, seed: int) -> np.ndarray:
        """A model, played as the part was."""

    @abstractmethod
    def assemble(
        self, clips: Sequence[np.ndarray], contour: np.ndarray, part: Sound, seed: int
    ) -> np.ndarray:
        """The same with no GRU, from the GAN's or the mesh's clips and packed contour."""

    def restore(self, part: Sound, seed: int) -> np.ndarray:
        """The part put together again with no network: the most that training could give."""
        return self.assemble(list(part.clips), part.contour, part, seed)

    def as_recorded(self, clips: np.ndarray, sound: Callable[[], np.ndarray]) -> np.ndarray:
        """As many clips as they were recorded, given the dataset's own. `sound` gives the (samples,) that
        they came from, at their rate."""
        return clips

    def beside(self, sound: np.ndarray, recording: np.ndarray) -> np.ndarray:
        """As much of a sound as can be compared with a recording."""
        return sound

    @abstractmethod
    def two_takes(
        self, recording: np.ndarray, neighbour: Callable[[], np.ndarray | None]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Two real sounds that are as alike as this source's ever are. `neighbour` gives its next part."""

    @abstractmethod
    def course(self, power: np.ndarray) -> np.ndarray:
        """(rows, bands) in dB: how the level goes in time, from (channels, frames, bands) power."""


def as_heard(contrast_db: np.ndarray) -> np.ndarray:
    """A contrast on the scale of its own ratios, in dB: from 2 dB to 4 is heard much as from 4 to 8."""
    return np.arcsinh(contrast_db / _LEAST_CONTRAST_DB) * (20 / np.log(10))


def resampled(audio: np.ndarray, rate: int, semitones: float = 0, framing: Framing = WIDE) -> np.ndarray:
    """(samples, channels) at the framing's rate, transposed by resampling."""
    audio = np.asarray(audio, np.float32).reshape(len(audio), -1)
    if rate == framing.rate and not semitones:
        return audio
    return soxr.resample(audio, rate * 2 ** (semitones / 12), framing.rate)
