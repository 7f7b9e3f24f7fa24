"""Plays a model for a file: on and on, as a loop, or as one hit."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from smf.audio import editing
from smf.audio.writing import resample_blocks
from smf.engine.controls import RATE, Control, check
from smf.engine.curves import Curve
from smf.engine.model import Model, Voice
from smf.engine.native import core
from smf.engine.player import Keys, Player
from smf.errors import SmfError
from smf.hosts.hits import has_hits
from smf.hosts.midi import Performance, Score
from smf.support.console import say, track, warn

STRIKE = Control("velocity", 1, 127, 100), Control("key", 0, 127, 0)  # what `at` may say of a single hit
_BLOCK_SAMPLES = 16_384
_DEFAULT_SECONDS, _LONGEST_LOOP_SECONDS = 5.0, 600
_LONGEST_REST_SECONDS = 5  # that a MIDI file may end with, as a loop does
_SETTLING_SECONDS = 0.25  # before a loop may start
_SEARCH_SECONDS = 15  # in which a swell comes round to where it was
_LONGEST_HIT = 1.25  # times the model's release, as strikes vary and may have a lead


@dataclass(frozen=True)
class Playback:
    """What all the files of a render have in common. Sounds come at its rate."""

    model: Model
    rate: int
    channels: int
    temperature: float
    keys: Keys
    mpe: bool
    cc: Mapping[Any, str]
    curves: dict[str, Curve]
    midi: Path | None
    score: Score | None

    @property
    def played_rate(self) -> int:
        """With no output stage the engine's resampler gains nothing, and soxr's is steeper."""
        return self.rate if self.model.full_rate > self.model.sample_rate else self.model.sample_rate


class Rendition:
    """One file's sound, with its own values of the controls and its own seed."""

    def __init__(self, playback: Playback, values: Mapping[str, float], seed: int) -> None:
        self._playback, self._model, self._seed = playback, playback.model, seed
        settable = self._model._settable()
        taken = {control.name for control in settable}
        strike = [control for control in STRIKE if has_hits(self._model) and control.name not in taken]
        self._fixed = {
            name: float(check((*settable, *strike), name, value)) for name, value in values.items()
        }
        self.strike = {part.name: self._fixed.pop(part.name) for part in strike if part.name in values}
        self.gain = self._fixed.pop("gain", 1)
        self.repeats = RATE in settable and RATE.name in self._fixed | playback.curves
        self._curves_end = max((curve.times[-1] for curve in playback.curves.values()), default=0)

    def stream(self, seconds: float | None) -> tuple[float, Iterator[np.ndarray]]:
        """The most seconds that it lasts, and its blocks."""
        performance = self._performance()
        usual = max(self._curves_end, performance.seconds if performance else 0) or _DEFAULT_SECONDS
        length = usual if seconds is None else seconds
        return length, self._resampled(self._blocks(length, performance, may_end_early=seconds is None))

    def hit(self) -> np.ndarray:
        voice, key = self._voice(), self.strike.get("key")
        voice.note_on(self.strike.get("velocity", STRIKE[0].default), key=None if key is None else round(key))
        audio = voice.render(round(_LONGEST_HIT * self._model.release * self._playback.rate), **self._fixed)
        return editing.trim(self._whole([self.gain * audio]), self._playback.rate)

    def loop(self, seconds: float | None) -> np.ndarray:
        score, rate = self._playback.score, self._playback.rate
        seconds = (score.seconds if score else _DEFAULT_SECONDS) if seconds is None else seconds
        if not 0.1 <= seconds <= _LONGEST_LOOP_SECONDS:
            raise SmfError(f"A loop should last from 0.1 to {_LONGEST_LOOP_SECONDS} s, not {seconds:g} s.")
        if performance := self._performance():
            if performance.seconds > _LONGEST_LOOP_SECONDS or (score and score.last_strike >= seconds):
                raise SmfError(f"{self._playback.midi} has notes past the end of a loop of {seconds:g} s.")
            blocks = self._blocks(performance.seconds, performance)
            return editing.fold(self._whole(blocks), round(seconds * rate))
        if hertz := self._pace():
            return self._loop_of_cycles(max(1, round(seconds * hertz)), hertz)
        if has_hits(self._model):
            raise SmfError("A loop of hits needs a rate above 0.")
        samples = self._whole_periods(seconds)
        return self._cut(self._blocks(samples / rate + self._spare_seconds(seconds), None), samples)

    def _pace(self) -> float:
        """Hits or cycles a second, or 0."""
        model, values = self._model, self._fixed
        own = {control.name: values[control.name] for control in model.controls if control.name in values}
        if not model.pace:
            return 0
        pace = (
            model.pace.default if model.pace.name in own else values.get(model.pace.name, model.pace.default)
        )
        return pace if has_hits(model) else pace * model.cycle(**own)

    def _whole_periods(self, seconds: float) -> int:
        """Samples. A steady note gets the nearby number of periods that comes closest to whole samples."""
        first, rate = self._model.controls[0], self._playback.rate
        if first.name != "pitch":
            return round(seconds * rate)
        hertz = 440 * 2 ** ((self._fixed.get(first.name, first.default) - 69) / 12)
        lengths = np.maximum(1, round(seconds * hertz) + np.array([0, -1, 1, -2, 2])) * rate / hertz
        return round(lengths[np.abs(lengths - lengths.round()).round(3).argmin()])

    def _loop_of_cycles(self, count: int, hertz: float) -> np.ndarray:
        """They are kept even, as a DAW keeps them, or their wander would leave part of one over."""
        if count / hertz > _LONGEST_LOOP_SECONDS:
            raise SmfError(f"At {hertz:g} a second, a loop would last over {_LONGEST_LOOP_SECONDS} s.")
        rate, player = self._playback.rate, self._player(0)
        samples = round(count / hertz * rate)
        player.set("hold", 1)
        core().smf_player_sync(player.handle, count * rate / samples, 0)
        if not has_hits(self._model):
            spare = self._spare_seconds(samples / rate)
            return self._cut([self.gain * player.render(samples + round(spare * rate))], samples)
        steps = player.render(round(samples * (1 - 0.5 / count)))
        player.set("hold", 0)
        ringing = player.render(round(_LONGEST_HIT * self._model.release * rate))
        return self.gain * editing.fold(self._whole([steps, ringing]), samples)

    def _spare_seconds(self, seconds: float) -> float:
        return _SETTLING_SECONDS + editing.SPARE_SECONDS + min(2 * seconds, _SEARCH_SECONDS)

    def _cut(self, blocks: Iterable[np.ndarray], samples: int) -> np.ndarray:
        rate = self._playback.rate
        settled = self._whole(blocks)[round(_SETTLING_SECONDS * rate) :]
        return editing.cut_loop(settled, samples, rate, has_cycle=bool(self._model.pace))

    def _resampled(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        playback = self._playback
        return resample_blocks(blocks, playback.played_rate, playback.rate, playback.channels)

    def _whole(self, blocks: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate([*self._resampled(blocks)]).reshape(-1, self._playback.channels)

    def _voice(self) -> Voice:
        playback = self._playback
        return self._model.voice(
            self._seed, playback.temperature, rate=playback.played_rate, channels=playback.channels
        )

    def _player(self, index: int) -> Player:
        playback = self._playback
        player = Player(
            self._model,
            playback.played_rate,
            playback.keys,
            self._seed,
            playback.temperature,
            playback.channels,
        )
        if index:  # or else ports in unison would play the very same noise
            player.reset((self._seed + (index << 56)) % 2**64)
        for name, value in (self._fixed | {"mpe": playback.mpe}).items():
            player.set(name, value)
        for controller, name in playback.cc.items():
            player.assign(controller, name)
        return player

    def _performance(self) -> Performance | None:
        score = self._playback.score
        return Performance(score, self._player, has_hits(self._model) and self.repeats) if score else None

    def _blocks(
        self, seconds: float, performance: Performance | None, may_end_early: bool = False
    ) -> Iterator[np.ndarray]:
        rate, midi = self._playback.played_rate, self._playback.midi
        voice = None if performance else self._voice()
        samples = planned = max(1, round(seconds * rate))
        starts = range(0, planned, _BLOCK_SAMPLES)
        for start in track(starts, "Rendering", len(starts), quiet=seconds <= 30):
            count = min(_BLOCK_SAMPLES, samples - start)
            if count <= 0:
                break
            times = np.arange(start, start + count) / rate
            values = {name: curve.at(times) for name, curve in self._playback.curves.items()}
            gains = np.asarray(self.gain * values.pop("gain", 1), np.float32)
            if performance:
                audio = performance.render(count, values)
            elif voice:
                audio = voice.render(count, **(self._fixed | values))
            if may_end_early and samples == planned and performance and performance.has_ended():
                heard = np.nonzero(audio)[0].max(initial=0) + 1
                end = max(start + int(heard), round(self._curves_end * rate))
                samples = end if planned - end > _LONGEST_REST_SECONDS * rate else planned
            yield (audio.T * gains).T[: samples - start]
        if samples < planned:
            ending = f"{midi} is silent from {samples / rate:.1f} s on, so the sound ends there."
            say(f"{ending} To keep the silence, add --seconds {math.ceil(seconds)}")
        if performance and performance.bent_too_far() and not has_hits(self._model):
            warn(f"{midi} bends past the ends of {self._model.controls[0]}, and is held at them.")
