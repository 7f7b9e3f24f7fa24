"""A recording beside the model's sound for it, at each corner and at some notes between them."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from smf.audio.framing import WIDE
from smf.sounds.clips import spread
from smf.sounds.comparison import resampled
from smf.sounds.places import Position
from smf.sounds.sound import Sound
from smf.stages.report.hearing import Heard, differences, hear
from smf.stages.report.matching import Matcher
from smf.stages.report.recordings import Recordings
from smf.support.parallel import thread_map

Figures = dict[str, float]  # as `differences` gives them

_OTHERS = 3
_MOST_SEMITONES = 12  # by which another note is retuned


@dataclass(frozen=True, eq=False)
class Pair:
    corner: int  # the nearest
    position: Position
    part: Sound
    stretch: str  # what `recording` is, as `Recordings.best` names it
    recording: np.ndarray
    played: np.ndarray
    heard: Heard  # of the recording
    figures: Figures
    judged: bool = True  # not if the corner is a variation, which no recording stands for

    @property
    def seconds(self) -> float:
        return len(self.recording) / WIDE.rate


def make_pairs(matcher: Matcher) -> list[Pair]:
    """In the order of the controls."""
    recordings, comparison = matcher.recordings, matcher.recordings.comparison
    best = cache(recordings.best)

    def make(corner: int, part: Sound) -> Pair:
        recording, stretch = best(part)
        played, heard = comparison.beside(matcher.play(corner, part), recording), hear(recording, comparison)
        figures = differences(hear(played, comparison), heard, comparison)
        return Pair(
            corner, matcher.position_of(corner, part), part, stretch, recording, played, heard, figures
        )

    jobs, space = zip(matcher.compared, matcher.corner_parts(), strict=True), matcher.space
    corners = list(thread_map(lambda job: make(*job), jobs))
    judged = _judged(corners, matcher)
    pairs = {(pair.position, pair.part): replace(pair, judged=pair.corner in judged) for pair in corners}
    for (_, *others), (first, velocity) in product(space.anchors[::2], comparison.between):
        if (corner := space.anchor_at(position := (first, *others))) in judged:
            part = matcher.part_at(position, velocity)
            if (key := (matcher.position_of(corner, part), part)) not in pairs:
                pairs[key] = make(corner, part)
    return sorted(pairs.values(), key=lambda pair: pair.position[::-1])


def _judged(corners: list[Pair], matcher: Matcher) -> set[int]:
    """The corners that stand for a recording. With too few sources to go round, a variation does not if
    another corner stands better for the same one, as the far end of `timbre` with one instrument. Nor does a
    recording that has gone."""
    space, source_of = matcher.space, matcher.recordings.comparison.source_of
    named = [pair for pair in corners if matcher.is_recorded(pair.corner)]
    variations = [pair for pair in corners if matcher.is_candidate(pair.corner) and pair not in named]
    sharing = sum(space.corner_pitch(pair.corner) == space.corner_pitch(0) for pair in corners)
    enough = len({source_of(part.clip) for part in matcher.recordings.parts}) >= sharing
    judged, taken = set(), set()
    # Rounded, so that chance does not choose between two corners that are alike.
    for pair in [*named, *sorted(variations, key=lambda pair: round(pair.figures["distance"], 1))]:
        source = source_of(pair.part.clip), space.corner_pitch(pair.corner)
        if enough or pair in named or source not in taken:
            judged.add(pair.corner)
        taken.add(source)
    return judged or {pair.corner for pair in corners}


def scales(pair: Pair, recordings: Recordings) -> dict[str, Figures | None]:
    """How far the recording is from `itself`, and at the median from `others`. Notes are retuned to it."""
    comparison, clip = recordings.comparison, pair.part.clip
    own, stretch = recordings.kept(pair.part)
    # The others are as the run keeps them. Clips hold less than a file does, so they are set against clips.
    own, heard = (own, hear(own, comparison)) if stretch == "clips" else (pair.recording, pair.heard)

    def semitones(part: Sound) -> int:
        return (clip.pitch or 0) - (part.clip.pitch or 0)

    def sound(part: Sound) -> np.ndarray:
        return comparison.beside(resampled(recordings.kept(part)[0], WIDE.rate, semitones(part)), own)

    def gaps(part: Sound) -> tuple[int, int]:
        return abs((part.clip.velocity or 0) - (clip.velocity or 0)) // 16, abs(semitones(part))

    near = [
        part for part in recordings.parts if part.clip != clip and abs(semitones(part)) <= _MOST_SEMITONES
    ]
    kin = [part for part in near if comparison.source_of(part.clip) == comparison.source_of(clip)]
    takes = comparison.two_takes(own, lambda: sound(min(kin, key=gaps)) if kin else None)
    others = [part for part in near if comparison.source_of(part.clip) != comparison.source_of(clip)] or near
    apart = [
        differences(hear(sound(part), comparison), heard, comparison) for part in spread(others, _OTHERS)
    ]
    medians = {name: float(np.median([row[name] for row in apart])) for name in pair.figures if apart}
    return {
        "itself": takes and differences(hear(takes[0], comparison), hear(takes[1], comparison), comparison),
        "others": medians or None,
    }
