"""Turns distances and faults into a verdict in words, the stage that is to blame, and what to do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from smf.run.stages import Stage
from smf.sounds.comparison import USUAL_VELOCITY, Comparison
from smf.stages.report.advice import Adviser
from smf.stages.report.faults import Fault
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
    serious = sorted((each for each in faults if each.cap != "good"), key=lambda each: each.cap != "poor")
    word = _worst(grade(distance), *(each.cap for each in serious))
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
    reasons = [each.what for each in serious] + [_NO_NEARER] * _is_no_nearer(distance)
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
    if all(map(matcher.is_recorded, range(4))):
        return adviser.other_corners()
    parts = (matcher.part_at((each % 2, each // 2), USUAL_VELOCITY) for each in range(4))
    return adviser.recorded_corners([part.clip.file for part in parts])
