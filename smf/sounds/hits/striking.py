"""A hit's clock: its age since the strike. Its carrier is learned as a texture's is, and is shaped by a
pattern."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import soxr

from smf.audio.framing import NARROW, WIDE
from smf.audio.reading import Take
from smf.engine import model_file
from smf.engine.bank import triangles
from smf.engine.controls import Control
from smf.engine.model import Model
from smf.run.settings import GanSettings, RnnSettings
from smf.sounds import patterns
from smf.sounds.clips import overlapping
from smf.sounds.comparison import USUAL_VELOCITY
from smf.sounds.hits.keys import choke_group, played_by_keys
from smf.sounds.kind import Fitting, Sections
from smf.sounds.notes.strikes import EXCERPT_SAMPLES, PlainNoteComparison
from smf.sounds.patterns import Blend, Pattern, sounds_among
from smf.sounds.sound import Sound
from smf.sounds.textures.contour import COLOUR_BINS, as_pair, carrier_spectrum
from smf.sounds.textures.swells import Swells, played_spectra

_SHARE = 0.4  # of a texture's training. A hit has only seconds of carrier
_MOST_WHITENING_DB = 10


class Strikes(Swells):
    auditioned_clips = 2
    has_hits = True

    def __init__(self, keys: dict[str, int], is_kit: bool) -> None:
        super().__init__(HitComparison())
        self.keys, self.is_kit = keys, is_kit

    def play(
        self, clips: list[np.ndarray], contour: np.ndarray, seed: int, blend: Blend | None = None
    ) -> np.ndarray:
        """Strikes at the usual rate."""
        assert blend
        return _shaped(clips, blend, seed)

    def steady(self, clip: np.ndarray, contour: np.ndarray, blend: Blend | None = None) -> np.ndarray:
        return soxr.resample(self.play([clip], contour, 0, blend).mean(1), WIDE.rate, NARROW.rate)

    def balanced(self, contours: np.ndarray) -> np.ndarray:
        return contours

    def gan_steps(self, settings: GanSettings) -> int:
        return max(1, round(super().gan_steps(settings) * (_SHARE if settings.contour_share < 1 else 1)))

    def rnn_settings(self, settings: RnnSettings) -> RnnSettings:
        """Its rings are in its modes, so there are none to sharpen."""
        changes = {"hidden": min(settings.hidden, settings.note_hidden), "sharpen": 0, "start": False}
        settings = super().rnn_settings(settings.model_copy(update=changes))
        steps = max(1, round(settings.steps * (_SHARE if settings.texture_share < 1 else 1)))
        return settings.model_copy(update={"steps": steps})

    def output_stage(self, contours: np.ndarray, places: np.ndarray, fitting: Fitting) -> Sections:
        blend, numbers = fitting.blend(places), dict[int, int]()
        assert blend
        sounds = patterns.matched(blend, is_hit=True)
        extras, grains = [np.zeros(5)] * len(sounds), np.array([sound.grain[0, 0] for sound in sounds])
        for own in sounds_among(fitting.kit) if len(fitting.kit) else ():
            # The GRU has heard only the anchors, so a sound borrows the carrier that is most like its own.
            key, home = int(own.key[0, 0]), int(np.abs(grains - own.grain[0, 0]).argmin())
            if not np.array_equal(blend.sounds[home].levels, own.levels):
                sounds, extras = [*sounds, own], [*extras, extras[0]]
                numbers[key] = len(sounds) - 1
            position = fitting.space.anchors[blend.anchors[home]]
            extras[numbers.setdefault(key, home)] = np.r_[
                choke_group(key, self.is_kit), np.resize(position, 4)
            ]
        whitening = _whitening(played_spectra(fitting, fitting.model({}), places.shape[:-1]))
        sections = patterns.sections(sounds, np.array(extras), np.concatenate([whitening, blend.weights], -1))
        names = {key: name for name, key in self.keys.items()}
        return sections | model_file.key_sections(played_by_keys(numbers, self.is_kit), names)


class HitComparison(PlainNoteComparison):
    from_itself = "from another take of the same sound"
    suited = "A hit is kept as modes and noise. Use dry takes of single events, with a folder for each sound."
    its_like = "Another take"
    between = ()
    clips = 3

    def original(self, take: Callable[[], Take], parts: list[Sound]) -> None:
        """The run has an excerpt of every take."""

    def assemble(
        self, clips: Sequence[np.ndarray], contour: np.ndarray, part: Sound, seed: int
    ) -> np.ndarray:
        blend = Blend.of([part.pattern[None]])
        assert blend
        return _shaped(list(np.resize(clips, (self.clips, len(clips[0])))), blend, seed, part.clip.velocity)[
            :EXCERPT_SAMPLES
        ]

    def as_recorded(self, clips: np.ndarray, sound: Callable[[], np.ndarray]) -> np.ndarray:
        return np.resize(overlapping(np.pad(sound(), (0, NARROW.clip_samples)))[0], clips.shape)

    def play(self, model: Model, controls: dict[str, float], part: Sound, seed: int) -> np.ndarray:
        voice = model.voice(seed, rate=WIDE.rate, channels=model.channels)
        voice.note_on(part.clip.velocity or USUAL_VELOCITY)
        return voice.render(EXCERPT_SAMPLES, **controls).reshape(EXCERPT_SAMPLES, -1)


def at_level(pattern: Pattern, decibels: float) -> Pattern:
    return replace(pattern, loudnesses=pattern.loudnesses + decibels)


def _shaped(clips: list[np.ndarray], blend: Blend, seed: int, velocity: int | None = None) -> np.ndarray:
    """(samples, channels) with no GRU: one strike, or with no velocity many."""
    carriers, sounds = as_pair(clips), patterns.matched(blend, is_hit=True)
    mixes = np.c_[_whitening(carrier_spectrum(carriers[:, 0])[None]), blend.weights]
    sections = patterns.sections(sounds, np.zeros((len(sounds), 5)), mixes)
    sections |= model_file.key_sections(played_by_keys({}, False), {})
    model = Model(model_file.without_network(NARROW.rate, [Control("x", 0, 1, 0)], sections))
    voice = model.voice(seed, channels=2)
    if velocity:
        voice.note_on(velocity)
    return voice.shape(carriers)[:, : model.channels]


def _whitening(spectra: np.ndarray) -> np.ndarray:
    """(..., BANDS + 1): the dB and the gain that make carriers with these spectra like white noise of
    variance 1."""
    weights = triangles(COLOUR_BINS)
    levels = 10 * np.log10(spectra @ (weights / weights.sum(0)) * (COLOUR_BINS - 1))
    usual = np.median(levels, -1, keepdims=True)
    gain = np.minimum(10 ** (-usual / 20), 1e3)
    return np.concatenate([np.clip(usual - levels, -_MOST_WHITENING_DB, _MOST_WHITENING_DB), gain], -1)
