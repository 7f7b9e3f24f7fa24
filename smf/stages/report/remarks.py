"""What a reader must know to weigh a verdict: what the model's corners are, and whether it is a trial."""

from smf.engine.controls import Control
from smf.stages.mesh.pad_names import LIKE
from smf.stages.report.advice import Adviser
from smf.stages.report.matching import Matcher
from smf.stages.report.pairs import Pair


def on_trial(adviser: Adviser, advice: str | None) -> list[str]:
    """With the command for a real build, unless the verdict's advice has it."""
    if not adviser.real_build:
        return []
    text = "This is only a trial build, to show that the files go through. Its training is far too short."
    return [text if adviser.real_build in (advice or "") else f"{text} {adviser.real_build}"]


def on_corners(matcher: Matcher, pairs: list[Pair], is_automatic: bool) -> str:
    kind, parts = matcher.recordings.kind, matcher.recordings.parts
    names = matcher.names or [f"candidate {each}" if each.isdecimal() else each for each in matcher.corners]
    chosen = "were picked automatically" if is_automatic else "are"
    text = f"The corners, the sounds at the ends of the controls, {chosen}: {_placed(names, *kind.controls)}."
    if any(name.startswith(LIKE) and not matcher.is_recorded(corner) for corner, name in enumerate(names)):
        text += " A corner that is only 'like' a sound is a variation of it."
    source_of = matcher.recordings.comparison.source_of
    sources = {source_of(part.clip) for part in parts}
    if (covered := len(sources & {source_of(pair.part.clip) for pair in pairs if pair.judged})) < len(
        sources
    ):
        what = "instruments" if kind.pitches else "recordings"
        text += f" The verdict is on {covered} of the {len(sources):,} {what}."
    return text


def _placed(names: list[str], first: Control, second: Control) -> str:
    """The first control is left out where it does not change the corner."""
    places = []
    for value, ends in (second.min, names[:2]), (second.max, names[2:]):
        up = f"{second.name} {value:g}"
        if ends[0] == ends[1]:
            places.append(f"{ends[0]} at {up}")
        else:
            across = zip(ends, (first.min, first.max), strict=True)
            places += [f"{name} at {first.name} {each:g}, {up}" for name, each in across]
    return "; ".join(places)
