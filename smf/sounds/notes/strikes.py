"""A model is compared with a note from its onset on, played at the same pitch and velocity."""

from collections.abc import Callable, Sequence

import numpy as np

from smf.audio.framing import NARROW, WIDE
from smf.audio.reading import Take
from smf.engine.model import Model
from smf.sounds.comparison import USUAL_VELOCITY, Comparison, Original, resampled
from smf.sounds.notes.measuring import Recorded
from smf.sounds.sound import Clip, Sound

EXCERPT_SAMPLES = round(2.2 * WIDE.rate)
_FADE_SAMPLES = WIDE.rate // 10
_ONSET = 0.02  # of the peak
_AGES = np.array([0, 2, 5, 10, 18, 30, 50, 80, 125, 185])  # frames of 8 ms, where spans start


def faded(audio: np.ndarray) -> np.ndarray:
    """(samples, ...) with its end faded out."""
    return (audio.T * np.minimum(np.arange(len(audio), dtype=np.float32)[::-1] / _FADE_SAMPLES, 1)).T


def strike(
    model: Model, controls: dict[str, float], velocity: int, held: int, samples: int, seed: int = 0
) -> np.ndarray:
    """(samples,) at the wide rate, of a key that is let go after `held` of them."""
    voice, held = model.voice(seed, rate=WIDE.rate), min(held, samples)
    voice.note_on(velocity)
    sounding = voice.render(held, **controls)
    voice.note_off()
    return np.r_[sounding, voice.render(samples - held)]


class PlainNoteComparison(Comparison):
    loops = False
    course_name = "envelope"
    units = 15, 16, 9, 10  # a quarter more than between instruments, as even a note's takes differ
    from_itself = "from the next note of the same instrument"
    its_like = "The next note"
    clips = 1
    between: tuple[tuple[float, int], ...] = (0.2, 40), (0.4, 127), (0.6, 70), (0.8, 100)

    def source_of(self, clip: Clip) -> str:
        return clip.group

    def original(self, take: Callable[[], Take], parts: list[Sound]) -> Original | None:
        """The file's first note, if all of its notes have one pitch."""
        if len({(part.clip.pitch or 0) - part.clip.transposed for part in parts}) > 1:
            return None
        audio = take().as_note().excerpts(WIDE)[0]
        note = audio[np.argmax(np.abs(audio) >= _ONSET * np.abs(audio).max()) :][:EXCERPT_SAMPLES]
        return Original(faded(note[:, None]))

    def play(self, model: Model, controls: dict[str, float], part: Sound, seed: int) -> np.ndarray:
        velocity = part.clip.velocity or USUAL_VELOCITY
        return strike(model, controls, velocity, self._held(part), EXCERPT_SAMPLES, seed)[:, None]

    def assemble(
        self, clips: Sequence[np.ndarray], contour: np.ndarray, part: Sound, seed: int
    ) -> np.ndarray:
        return resampled(clips[0], NARROW.rate)

    def beside(self, sound: np.ndarray, recording: np.ndarray) -> np.ndarray:
        return faded(sound[: len(recording)])

    def two_takes(
        self, recording: np.ndarray, neighbour: Callable[[], np.ndarray | None]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        return None if (other := neighbour()) is None else (recording, self.beside(other, recording))

    def course(self, power: np.ndarray) -> np.ndarray:
        """The level at each age, about its mean."""
        spans = np.split(power.mean(0), _AGES[1:][_AGES[1:] < power.shape[1]])
        return 10 * np.log10([span.mean(0) for span in spans] / power.mean((0, 1)))

    def _held(self, part: Sound) -> int:
        return EXCERPT_SAMPLES


class NoteComparison(PlainNoteComparison):
    suited = (
        "A note is kept as partials and noise. Use dry, single notes of a steady pitch, and check their "
        "pitches in the manifest."
    )

    def __init__(
        self, exact: Callable[[np.ndarray], Model], restored: Callable[[np.ndarray, int, int], Model]
    ) -> None:
        """With the clock's ways of playing a generated contour, and a recorded one."""
        self._exact, self._restored = exact, restored

    def original(self, take: Callable[[], Take], parts: list[Sound]) -> None:
        """The run has an excerpt of every note."""

    def assemble(
        self, clips: Sequence[np.ndarray], contour: np.ndarray, part: Sound, seed: int
    ) -> np.ndarray:
        return self.play(self._exact(np.r_[part.clip.pitch or 0, contour[1:]]), {}, part, seed)

    def restore(self, part: Sound, seed: int) -> np.ndarray:
        model = self._restored(part.contour, part.clip.pitch or 0, part.clip.velocity or USUAL_VELOCITY)
        return self.play(model, {}, part, seed)

    def _held(self, part: Sound) -> int:
        note = Recorded.unpack(part.contour)
        return round(note.held_seconds * WIDE.rate) if note.sustains else EXCERPT_SAMPLES
