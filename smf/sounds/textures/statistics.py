"""A texture never repeats, so a model is compared with it by statistics, over many seconds."""

from collections.abc import Callable, Sequence

import numpy as np

from smf.audio.framing import NARROW, WIDE
from smf.audio.reading import Take
from smf.engine.model import Model
from smf.sounds.clips import overlapping, spread
from smf.sounds.comparison import Comparison, Original, as_heard, resampled
from smf.sounds.patterns import Blend
from smf.sounds.sound import Clip, Sound
from smf.sounds.textures.contour import apply_contour, as_pair
from smf.sounds.textures.flattening import divide

_STRETCH_SECONDS, _MOST_STRETCHES = 10, 4  # of a recording
_ENOUGH_UNHEARD_SECONDS = 15
_SHORTEST_HALF_SECONDS = 1
_SPAN_FRAMES = 32, 125  # a quarter of a second, and a second
_BRIEF_SECONDS = 3
_JOIN_SAMPLES = 512


class PlainTextureComparison(Comparison):
    loops = True
    course_name = "swell"
    units = 12, 7, 5, 3.4
    from_itself = "between their own two halves"
    its_like = "Its other half"
    clips = 10
    seconds = 8  # that are played. With no contour, nothing moves slowly

    def source_of(self, clip: Clip) -> str:
        return clip.file

    def original(self, take: Callable[[], Take], parts: list[Sound]) -> Original | None:
        """Its clips came from all over it, so no long stretch is unheard."""
        learned, rest = divide(take().excerpts(WIDE, stereo=True))
        return Original(_sampled(learned + rest))

    def play(self, model: Model, controls: dict[str, float], part: Sound, seed: int) -> np.ndarray:
        voice = model.voice(seed, rate=model.full_rate, channels=model.channels)
        return resampled(voice.render(self.seconds * model.full_rate, **controls), model.full_rate)

    def assemble(
        self, clips: Sequence[np.ndarray], contour: np.ndarray, part: Sound, seed: int
    ) -> np.ndarray:
        return resampled(_joined([clip[:, None] for clip in spread(list(clips), self.seconds)]), NARROW.rate)

    def two_takes(
        self, recording: np.ndarray, neighbour: Callable[[], np.ndarray | None]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        half = len(recording) // 2
        return (recording[:half], recording[half:]) if half >= _SHORTEST_HALF_SECONDS * WIDE.rate else None

    def course(self, power: np.ndarray) -> np.ndarray:
        """The mean step of the level from one span to the next. Means are in dB, to leave crackles out."""
        levels, steps = 10 * np.log10(power), []
        for frames in _SPAN_FRAMES:
            spans = np.array_split(levels, max(2, power.shape[1] // frames), axis=1)
            steps.append(np.abs(np.diff([span.mean(1) for span in spans], axis=0)).mean((0, 1)))
        return as_heard(np.array(steps))


class TextureComparison(PlainTextureComparison):
    seconds = 20
    suited = (
        "A texture has no words or tune, and one cycle at most. Use recordings that go on in one way, "
        "for half a minute or more, or --kind hits for single events."
    )

    def original(self, take: Callable[[], Take], parts: list[Sound]) -> Original | None:
        if len(parts) > 1:  # it was cut along a curve
            return None
        learned, rest = divide(take().excerpts(WIDE, stereo=True))
        unheard = sum(map(len, rest)) >= _ENOUGH_UNHEARD_SECONDS * WIDE.rate
        return Original(_sampled(rest if unheard else learned), unheard)

    def assemble(
        self, clips: Sequence[np.ndarray], contour: np.ndarray, part: Sound, seed: int
    ) -> np.ndarray:
        pair = as_pair(spread(list(clips), self.seconds))
        return apply_contour(
            np.resize(pair, (self.seconds * NARROW.rate, 2)),
            contour,
            seed,
            blend=Blend.of([part.pattern[None]]),
        )

    def beside(self, sound: np.ndarray, recording: np.ndarray) -> np.ndarray:
        """A moment of a sweep holds less movement than a long sound does, so it is set beside a moment."""
        return sound[: len(recording)] if len(recording) < _BRIEF_SECONDS * WIDE.rate else sound

    def course(self, power: np.ndarray) -> np.ndarray:
        """Nor can a moment show how the level goes from second to second."""
        return super().course(power)[: 1 if power.shape[1] < _BRIEF_SECONDS * WIDE.frame_rate else None]

    def as_recorded(self, clips: np.ndarray, sound: Callable[[], np.ndarray]) -> np.ndarray:
        return np.resize(overlapping(sound()), clips.shape)


def _sampled(passages: list[np.ndarray]) -> np.ndarray:
    """A few stretches from all over the passages."""
    length = _STRETCH_SECONDS * WIDE.rate
    stretches = [part for passage in passages for part in np.array_split(passage, -(-len(passage) // length))]
    return _joined(spread(stretches, _MOST_STRETCHES))


def _joined(sounds: list[np.ndarray]) -> np.ndarray:
    """Crossfaded at equal power, or each join would count as an event. A mono one is doubled, if need be."""
    channels = max(sound.shape[1] for sound in sounds)
    first, *rest = (np.broadcast_to(sound, (len(sound), channels)) for sound in sounds)
    rise, pieces = np.sin(np.linspace(0, np.pi / 2, _JOIN_SAMPLES, dtype=np.float32))[:, None], [first]
    for sound in rest:
        body, tail = np.split(pieces.pop(), [-_JOIN_SAMPLES])
        pieces += [body, tail * rise[::-1] + sound[:_JOIN_SAMPLES] * rise, sound[_JOIN_SAMPLES:]]
    return np.concatenate(pieces)
