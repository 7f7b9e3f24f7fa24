"""Turns distances and faults into a verdict in words, the stage that is to blame, and what to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smf.run.stages import Stage
from smf.sounds.comparison import Comparison
from smf.sounds.space import Space
from smf.stages.mesh.corners import LIKE
from smf.stages.report.faults import Adviser, Fault
from smf.stages.report.matching import Matcher
from smf.stages.report.pairs import Pair

GOOD, POOR = 0.33, 0.45  # the most distance that is good, and the least that is poor
STAGES = "recordings", "gan", "mesh", "gru"
Distance = dict[str, Any]  # of the `model`, and for scale of `itself` and `others`, which may be None
_GRADES = "good", "fair", "poor"
_OPENINGS = {
    "good": "Good: the model sounds like its recordings.",
    "fair": "Fair: the model resembles its recordings, but you will hear the difference.",
    "poor": "Poor: the model does not sound like its recordings.",
}
_NO_NEARER = "the model is as far from its recordings as they are from each other"
_CLEARLY_NEARER = 0.9  # as a share of that


def grade(distance: Distance) -> str:
    """Before any fault is counted."""
    return _worst(_on_scale(distance["model"]), "fair" if _is_no_nearer(distance) else "good")


def judge(
    distance: Distance, stages: dict[str, float], faults: Sequence[Fault], matcher: Matcher, adviser: Adviser
) -> dict[str, Any]:
    """The `verdict`; its `reasons`, besides the distance; and the `stage` and `advice` for what sets it."""
    serious = sorted(
        (fault for fault in faults if fault.cap != "good"), key=lambda fault: fault.cap != "poor"
    )
    word = _worst(grade(distance), *(fault.cap for fault in serious))
    stage = advice = None
    if word != grade(distance):
        stage, advice = serious[0].stage, serious[0].advice
    elif _on_scale(distance["model"]) != "good":
        advice = _advice(stage := blame(stages), matcher, adviser)
    elif word != "good":
        stage = blame(stages, _CLEARLY_NEARER * min(distance["model"], distance["others"]))
        advice = (
            "The recordings are too alike for a model to tell apart. Add some that differ more."
            if stage == "recordings"
            else _advice(stage, matcher, adviser)
        )
    reasons = [fault.what for fault in serious] + [_NO_NEARER] * _is_no_nearer(distance)
    return {"verdict": word, "reasons": reasons, "stage": stage, "advice": advice}


def blame(distances: dict[str, float], good: float = GOOD) -> str:
    """The first stage that adds much to the squared distance beyond what is good, as the later ones learn
    from it. What a later stage makes up for was not lost."""
    lasting = np.minimum.accumulate([distances[stage] for stage in STAGES[::-1]])[::-1]
    losses = np.diff(np.maximum([0, *lasting], good) ** 2)
    return STAGES[np.argmax(losses >= losses.max() / 2)]


def summary(word: str, reasons: list[str], distance: Distance, furthest: Pair, comparison: Comparison) -> str:
    why = " and ".join(filter(None, (", ".join(reasons[:-1]), *reasons[-1:])))
    if word != _on_scale(distance["model"]):
        text = f"{word.capitalize()}: it is marked down because {why}."
    else:
        text = _OPENINGS[word] + (f" Also, {why}." if why else "")
    text += (
        f" Its distance from the recordings is {_figure(distance['model'])}, where 0 is the same sound and "
        f"about 1 is an unrelated one: up to {GOOD} can be good, and from {POOR} is poor."
    )
    if scale := " and ".join(
        f"{distance[key]:.2f} {whom}"
        for key, whom in (("others", "from each other"), ("itself", comparison.from_itself))
        if distance[key] is not None
    ):
        text += f" The recordings are {scale}."
    if _on_scale(furthest.figures["distance"]) != "good":
        _, *aspects = furthest.figures.values()
        names = "colour", comparison.course_name, "contrast", "grain"
        aspect = names[np.divide(aspects, comparison.units).argmax()]
        text += f" The model is furthest from {furthest.part.clip.file}, above all in {aspect}."
    if furthest.stretch == "clips":
        text += " The whole recordings were not at hand, so this is only against the clips that it learned."
    return text


def _on_scale(distance: float) -> str:
    return "good" if distance <= GOOD else "fair" if distance < POOR else "poor"


def _is_no_nearer(distance: Distance) -> bool:
    """To the two decimals that are shown."""
    return distance["others"] is not None and round(distance["model"], 2) >= round(distance["others"], 2)


def _worst(*words: str) -> str:
    return max(words, key=_GRADES.index)


def _figure(distance: float) -> str:
    """With more decimals where two would put it on the wrong side of a limit."""
    return f"{distance:.{2 if _on_scale(round(distance, 2)) == _on_scale(distance) else 4}f}"


def _advice(stage: str, matcher: Matcher, adviser: Adviser) -> str:
    match stage:
        case "recordings":
            cure = adviser.for_recordings()
            return f"The sound is lost in taking the recordings apart, which no training can mend. {cure}"
        case "gan":
            return f"The GAN lost the sound. {adviser.more_training(Stage.GAN)}"
        case "mesh":
            return f"The mesh lost the sound: the GAN can come nearer. {_other_mesh(matcher, adviser)}"
    cure = adviser.more_training(Stage.RNN)
    return f"Training the model (the GRU) lost the sound: the mesh is nearer. {cure}"


def _other_mesh(matcher: Matcher, adviser: Adviser) -> str:
    if all(map(matcher.is_recorded, range(len(matcher.corners)))):
        return adviser.other_corners()
    return adviser.recorded_corners([part.clip.file for part in matcher.corner_parts()])


def on_trial(adviser: Adviser, advice: str | None) -> list[str]:
    """With the command for a real build, unless the verdict's advice has it."""
    if not adviser.real_build:
        return []
    text = "This is only a trial build, to show that the files go through. Its training is far too short."
    return [text if adviser.real_build in (advice or "") else f"{text} {adviser.real_build}"]


def on_corners(matcher: Matcher, pairs: list[Pair], is_automatic: bool) -> str:
    kind, parts = matcher.recordings.kind, matcher.recordings.parts
    if kind.places:
        judged = len({pair.part.clip.group for pair in pairs})
        return (
            f"The verdict is on {judged} of the {len(kind.places.learned)} labelled places that it learned."
        )
    names = matcher.names or [f"candidate {name}" if name.isdecimal() else name for name in matcher.corners]
    chosen = "were picked automatically" if is_automatic else "are"
    text = f"The corners, the sounds at the ends of the controls, {chosen}: {_placed(names, matcher.space)}."
    if any(name.startswith(LIKE) and not matcher.is_recorded(corner) for corner, name in enumerate(names)):
        text += " A corner that is only 'like' a sound is a variation of it."
    source_of = matcher.recordings.comparison.source_of
    sources = {source_of(part.clip) for part in parts}
    covered = len(sources & {source_of(pair.part.clip) for pair in pairs if pair.judged})
    if covered < len(sources):
        what = "instruments" if kind.pitches else "sounds" if kind.clock.has_hits else "recordings"
        text += f" The verdict is on {covered} of the {len(sources):,} {what}."
    return text


def _placed(names: list[str], space: Space) -> str:
    """The first control is left out where it does not change the corner."""
    places = []
    for corner, position in enumerate(space.corners):
        values = [f"{name} {value:g}" for name, value in space.values(position).items()]
        is_same = names[corner] == names[corner ^ 1] and space.axes > 1
        places.append(f"{names[corner]} at {', '.join(values[is_same:])}")
    return "; ".join(dict.fromkeys(places))
