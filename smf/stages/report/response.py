"""How a model answers its controls: the paper's two performances, its tuning, and how evenly it changes."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import soxr

from smf.audio.bands import levels_of
from smf.audio.framing import NARROW, Framing
from smf.audio.pitch import hertz, track, track_frames, tracking_frames
from smf.audio.purity import clicks_a_second
from smf.engine.curves import Curve
from smf.engine.model import Model
from smf.sounds.comparison import resampled
from smf.sounds.kind import Kind
from smf.sounds.notes.listening import BASS_HZ, BASS_PITCH
from smf.support.parallel import thread_map

_CHORD = 0, 4 / 12, 7 / 12, 1  # of the first control's range: a major arpeggio, over an octave
_STEP_SECONDS = 0.5
_SECONDS = 4
STEPS = 5
_CLIPS = 6  # fewer, and chance would pass for change
_CLICK_PITCHES = 13
_NOTE_SAMPLES = 4096
_SETTLED_CENTS = 30
_LOST_CENTS = 100
_WATCHED_MS = 100
_UPSAMPLING = 16


@dataclass(frozen=True)
class Gesture:
    controls: dict[str, np.ndarray]  # what moves, one value a sample
    audio: np.ndarray
    framing: Framing


def arpeggio(model: Model, seed: int, framing: Framing) -> Gesture:
    """The first control climbs in steps, then glides back."""
    control = model.controls[0]
    values = [control.value(share) for share in _CHORD]
    values = [round(value) for value in values] if control.name == "pitch" else values
    points = [((index + end) * _STEP_SECONDS, value) for index, value in enumerate(values) for end in (0, 1)]
    return _play(model, control.name, Curve.through([*points, (_SECONDS, control.min)]), seed, framing)


def morph(model: Model, seed: int, framing: Framing) -> Gesture:
    """The last control goes to its far end and back."""
    control = model.controls[-1]
    points = [(0, control.min), (_SECONDS / 2, control.max), (_SECONDS, control.min)]
    return _play(model, control.name, Curve.through(points), seed, framing)


def _play(model: Model, name: str, curve: Curve, seed: int, framing: Framing) -> Gesture:
    controls = {name: curve.at(np.arange(_SECONDS * framing.rate) / framing.rate)}
    audio = model.voice(seed, rate=framing.rate).render(_SECONDS * framing.rate, **controls)
    return Gesture(controls, audio, framing)


def measure_evenness(model: Model, kind: Kind, seed: int) -> dict[str, float]:
    """From the change in band levels over each fifth of an edge. Even is 0 for `unevenness`, the steps'
    deviation over their mean, and 0.2 for `largest_step`, the worst one's share of its edge."""
    framing, space = kind.clock.framing, kind.space(len(model.controls))
    edges = [  # from the two opposite corners, along each control but pitch
        [(*[end] * axis, share, *[end] * (space.axes - axis - 1)) for share in np.linspace(0, 1, STEPS + 1)]
        for axis in range(bool(space.pitches) and space.axes > 1, space.axes)
        for end in (0, 1)
    ]

    @cache  # two edges meet at each corner
    def play(position: tuple[float, ...]) -> np.ndarray:
        voice, samples = model.voice(seed, rate=framing.rate), _CLIPS * framing.clip_samples
        return levels_of(voice.render(samples, life=0, **space.values(position))[None], framing)[0]

    levels = np.array([list(thread_map(play, edge)) for edge in edges])
    steps = np.abs(np.diff(levels, axis=1)).mean(2) + 1e-9
    return {
        "unevenness": np.mean(steps.std(1) / steps.mean(1)),
        "largest_step": np.max(steps.max(1) / steps.sum(1)),
    }


def measure_tuning(model: Model, steps_and_glide: Gesture, seed: int) -> dict[str, Any]:
    """Whether it plays the pitch that it is asked for, and how soon (the paper's section 4.2)."""
    if "pitch" not in steps_and_glide.controls:
        return {"pitch": None, "response": None}
    rate, framing = steps_and_glide.framing.rate, NARROW
    asked = steps_and_glide.controls["pitch"][:: rate // NARROW.rate]
    played = resampled(steps_and_glide.audio, rate, 0, NARROW)[:, 0]
    (pitch, *others), names = model.controls, [control.name for control in model.controls]
    timbres = [(others[0].value(share),) for share in (0, 0.5, 1)] if others else [()]
    notes = [(note, *timbre) for note in np.arange(pitch.min, pitch.max + 0.25, 0.5) for timbre in timbres]

    def play(note: tuple[float, ...], samples: int) -> np.ndarray:
        return model.voice(seed).render(samples, **dict(zip(names, note, strict=False)))

    def listen(note: tuple[float, ...]) -> tuple[float, float]:
        audio, is_bass = play(note, _NOTE_SAMPLES), note[0] < BASS_PITCH
        heard, clarity = track_frames(audio[None], NARROW.rate, BASS_HZ) if is_bass else track(audio, NARROW)
        return 100 * abs(np.median(heard) - note[0]), 1 - np.median(clarity)

    def count_clicks(note: tuple[float, ...]) -> float:
        return clicks_a_second(play(note, 2 * NARROW.clip_samples), NARROW.rate / hertz(note[0]), NARROW.rate)

    few = np.unique(np.linspace(pitch.min, pitch.max, _CLICK_PITCHES).round())
    sampled = [(float(note), *timbre) for note in few for timbre in timbres]
    clicks = list(thread_map(count_clicks, sampled))
    errors, aperiodicity = np.array(list(thread_map(listen, notes))).T
    length, hop = tracking_frames(framing)
    steps = np.flatnonzero(np.abs(np.diff(asked)) > 0.1) + 1
    responses = [response_ms(played[step:], float(asked[step]), framing) for step in steps]
    heard = track(played[steps[-1] :], framing)[0]
    wanted = asked[steps[-1] + length // 2 :: hop][: len(heard)]
    gliding = np.abs(heard - wanted)[np.diff(wanted, prepend=wanted[0]) != 0]
    return {
        "pitch": {
            "error_median_cents": np.median(errors),
            "error_worst_cents": errors.max(),
            "aperiodicity_median": np.median(aperiodicity),
            "notes": len(notes),
            # The engine keeps partials in tune, but the tracker needs a period, which a bell's lack.
            "tracked": bool(errors.max() < _LOST_CENTS) or not model._has_partials,
            "clicks_worst_per_second": max(clicks),
            "clicks_worst_at": list(sampled[np.argmax(clicks)]),
        },
        "response": {"step_ms": responses, "glide_error_median_cents": 100 * np.median(gliding)},
    }


def response_ms(audio: np.ndarray, pitch: float, framing: Framing = NARROW) -> int | None:
    """From when on every two periods of `audio` are within 30 cents of `pitch`. None if they never settle."""
    rate = framing.rate * _UPSAMPLING
    period = rate / hertz(pitch)
    fine = soxr.resample(audio[: framing.rate // 2], framing.rate, rate)
    lags = np.unique(np.round(period * 2 ** np.linspace(-0.45, 0.45, 217)).astype(int))
    window = np.arange(0, round(period), _UPSAMPLING // 4)
    settled = 0
    for ms in range(_WATCHED_MS):
        now = ms * rate // 1000 + window
        lag = lags[np.square(fine[now] - fine[now + lags[:, None]]).sum(1).argmin()]
        if abs(1200 * np.log2(lag / period)) > _SETTLED_CENTS:
            settled = ms + 1
    return settled if settled < _WATCHED_MS * 0.8 else None
