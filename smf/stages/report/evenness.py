"""How evenly the sound that the model plays changes along the edges of its controls."""

from functools import cache

import numpy as np

from smf.audio.bands import levels_of
from smf.engine.controls import at_position
from smf.engine.model import Model
from smf.sounds.kind import Kind
from smf.support.parallel import thread_map

STEPS = 5
_CLIPS = 6  # fewer, and chance would pass for change


def measure_evenness(model: Model, kind: Kind, seed: int) -> dict[str, float]:
    """From the change in band levels over each fifth of an edge. Even is 0 for `unevenness`, the steps'
    deviation over their mean, and 0.2 for `largest_step`, the worst one's share of its edge."""
    framing, along = kind.heard_framing, np.linspace(0, 1, STEPS + 1)
    edges = [[(end, t) if axis else (t, end) for t in along] for axis in kind.free_axes for end in (0, 1)]

    @cache  # two edges meet at each corner
    def play(position: tuple[float, float]) -> np.ndarray:
        voice, samples = model.voice(seed, rate=framing.rate), _CLIPS * framing.clip_samples
        return levels_of(
            voice.render(samples, life=0, **at_position(model.controls, position))[None], framing
        )[0]

    levels = np.array([list(thread_map(play, edge)) for edge in edges])
    steps = np.abs(np.diff(levels, axis=1)).mean(2) + 1e-9
    return {
        "unevenness": np.mean(steps.std(1) / steps.mean(1)),
        "largest_step": np.max(steps.max(1) / steps.sum(1)),
    }
