"""The noises that a library has for letting a key go."""

from collections import defaultdict

import numpy as np

from smf.audio.framing import WIDE
from smf.sounds.clips import trim
from smf.sounds.notes.measuring import measure_release
from smf.sounds.survey import RELEASE_NOISE, Survey
from smf.support.parallel import thread_map


class Releases:
    def __init__(self, surveys: list[Survey]) -> None:
        """Takes those among them, which are then used but are no notes."""
        self._groups = {survey.name: survey.group for survey in surveys}
        noises = [survey for survey in surveys if survey.not_a_note == RELEASE_NOISE]
        self._levels = defaultdict(list)
        for survey, levels in zip(noises, thread_map(_measure, noises), strict=True):
            survey.problem = ""
            survey.remarks = ["a release noise, which is played when a key is let go"]
            # Those in a folder to themselves are every instrument's.
            is_own = any(other.group == survey.group and other.notes for other in surveys)
            self._levels[survey.group if is_own else None].append((survey.pitch, levels))

    def near(self, name: str, pitch: float) -> np.ndarray | None:
        """For a recording's note: the mean of those nearest in pitch, or of all that have none."""
        if not (own := self._levels.get(self._groups.get(name)) or self._levels.get(None)):
            return None
        gaps = np.array([np.inf if other is None else abs(round(other - pitch)) for other, _ in own])
        return np.mean(
            [levels for (_, levels), gap in zip(own, gaps, strict=True) if gap == gaps.min()], axis=0
        )


def _measure(survey: Survey) -> np.ndarray:
    (audio,) = survey.take.stretches([(0, 3 * WIDE.rate)], WIDE.rate)
    return measure_release(trim(audio, WIDE))
