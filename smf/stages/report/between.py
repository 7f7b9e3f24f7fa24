"""The report's `between`: is the sound between labelled recordings like a real one there?

A place that was left out of training is set beside the model. With too few places to spare one, the model has
heard them all. Then what it would have been taught without that place stands in for it.
"""

from typing import Any

import numpy as np

from smf.audio.level import rms
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.sounds.clips import spread
from smf.sounds.patterns import Blend
from smf.sounds.places import shares_at, surrounded
from smf.sounds.sound import Sound
from smf.sounds.textures.contour import Contour
from smf.sounds.textures.morphing import Morph
from smf.stages.report.hearing import differences, hear
from smf.stages.report.recordings import Recordings
from smf.support.parallel import thread_map

_MOST_PLACES = 3


def measure_between(recordings: Recordings, model: Model, seed: int) -> list[dict[str, Any]]:
    """For each place, the distance from its recording of `ours` and of a `crossfade`."""
    places, comparison = recordings.kind.places, recordings.comparison
    if not places or recordings.kind.pitches or recordings.kind.clock.has_hits:
        return []
    parts = {part.clip.group: part for part in reversed(recordings.parts)}

    def judge(name: str) -> dict[str, Any]:
        position, part = np.array((places.learned | places.left_out)[name]), parts[name]
        others = {place: at for place, at in places.learned.items() if place != name}
        shares = shares_at(position, np.array([*others.values()]))
        near, shares = [parts[place] for place in np.array([*others])[shares > 1e-3]], shares[shares > 1e-3]
        if name in places.left_out:
            ours = comparison.play(model, at_position(model.controls, position), part, seed)
        else:
            morph, weights = (
                Morph([part.clips for part in near], [part.contour for part in near]),
                shares[None],
            )
            clips = morph.carriers(
                weights.repeat(comparison.clips, 0), part.clips.shape[1], np.random.default_rng(seed)
            )
            blend = Blend.of([part.pattern[None] for part in near], weights)
            ours = recordings.kind.clock.play(list(clips), morph.contours(weights)[0], seed, blend)
        heard = hear(recording := recordings.best(part)[0], comparison)
        sounds = {"ours": ours, "crossfade": _crossfade(recordings, near, shares, len(ours))}
        return {"place": name, "recording": part.clip.file, "played": name in places.left_out} | {
            who: differences(hear(comparison.beside(sound, recording), comparison), heard, comparison)[
                "distance"
            ]
            for who, sound in sounds.items()
        }

    return list(thread_map(judge, list(places.left_out) or spread(surrounded(places.learned), _MOST_PLACES)))


def _crossfade(recordings: Recordings, parts: list[Sound], shares: np.ndarray, length: int) -> np.ndarray:
    """At equal power and at their recorded levels, as a game makes it."""
    sounds = [recordings.best(part)[0] for part in parts]
    length, levels = (
        min(length, *map(len, sounds)),
        Contour.unpack(np.stack([part.contour for part in parts])).level,
    )
    gains = np.sqrt(shares) * 10 ** (levels / 20) / [rms(sound.ravel()) for sound in sounds]
    mix = np.zeros((length, max(sound.shape[1] for sound in sounds)), np.float32)
    for gain, sound in zip(gains, sounds, strict=True):
        mix += gain * sound[:length]
    return mix
