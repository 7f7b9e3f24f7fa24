"""Turns distances into a verdict in words, the stage that is to blame, and what to do."""

import shlex
from typing import Any

import numpy as np

from smf.run.folder import Run
from smf.run.settings import Config
from smf.run.shortfalls import COLLAPSE_CURE, has_collapsed, shortfalls
from smf.run.stages import Stage
from smf.sounds.comparison import USUAL_VELOCITY, Comparison
from smf.stages.report.matching import Matcher
from smf.stages.report.pairs import Pair

GOOD, POOR = 0.33, 0.45  # the most distance that is good, and the least that is poor
STAGES = "recordings", "gan", "mesh", "gru"

_OPENINGS = {
    "good": "Good: the model sounds like its recordings.",
    "fair": "Fair: the model resembles its recordings, but you will hear the difference.",
    "poor": "Poor: the model does not sound like its recordings.",
}


def grade(distance: float) -> str:
    return "good" if distance <= GOOD else "fair" if distance < POOR else "poor"


def blame(distances: dict[str, float]) -> str:
    """The first stage that adds much to the squared distance beyond what is good, as the later ones learn
    from it. What a later stage makes up for was not lost."""
    lasting = np.minimum.accumulate([distances[stage] for stage in STAGES[::-1]])[::-1]
    losses = np.diff(np.maximum([0, *lasting], GOOD) ** 2)
    return STAGES[np.argmax(losses >= losses.max() / 2)]


def summary(figures: dict[str, Any], furthest: Pair, comparison: Comparison) -> str:
    distance = figures["distance"]
    scale = " and ".join(
        f"{distance[key]:.2f} from {whom}"
        for key, whom in (("itself", "themselves"), ("others", "each other"))
        if distance[key] is not None
    )
    text = f"{_OPENINGS[grade(distance['model'])]} It is {distance['model']:.2f} from them"
    text += f", and they are {scale}." if scale else "."
    if grade(furthest.figures["distance"]) != "good":
        _, *aspects = furthest.figures.values()
        names = "colour", comparison.course_name, "contrast", "grain"
        aspect = names[np.divide(aspects, comparison.units).argmax()]
        text += f" It is furthest from {furthest.part.clip.file}, above all in {aspect}."
    if furthest.stretch == "clips":
        text += " The whole recordings were not at hand, so this is only against the clips that it learned."
    return text


def advice(stage: str, run: Run, config: Config, matcher: Matcher) -> str:
    """It names no path: reports are passed around."""
    match stage:
        case "recordings":
            cure = matcher.recordings.comparison.advice
            return f"The sound is lost in taking the recordings apart, which no training can mend. {cure}"
        case "mesh":
            return f"The mesh lost the sound: the GAN can come nearer. {_other_mesh(matcher)}"
        case "gan":
            return f"The GAN lost the sound. {_more_training(Stage.GAN, run, config)}"
    cure = _more_training(Stage.RNN, run, config)
    return f"Training the model (the GRU) lost the sound: the mesh is nearer. {cure}"


def _more_training(stage: Stage, run: Run, config: Config) -> str:
    if has_collapsed(run, stage):
        return COLLAPSE_CURE
    if shortfalls(run, [stage]):
        return "Its training was cut short, so let it take all of its steps."
    if config.preset == "smoke":
        return "The smoke preset is only for tests. Build again with --preset quick"
    steps = run.records()[stage].results["steps"]
    more = max(2 * steps, getattr(Config(), stage).steps // 2)
    return f"It took {steps:,} steps. For more, build again with --set {stage}.steps={more}"


def _other_mesh(matcher: Matcher) -> str:
    if all(map(matcher.named, range(4))):
        return "Choose other corners, or build again with the mesh's settings at their defaults."
    names = (matcher.part_at((each % 2, each // 2), USUAL_VELOCITY).clip.file for each in range(4))
    return f"Put recordings at its corners: build again with --corners {shlex.join(names)}"
