"""What a command ends with, whether it ran its stages or found them done."""

from collections.abc import Sequence

from smf.run.folder import Run
from smf.run.shortfalls import shortfalls
from smf.run.stages import Stage
from smf.stages.report.closing import closing_lines
from smf.support.files import read_json


def last_words(run: Run, stages: Sequence[Stage]) -> list[str]:
    if Stage.REPORT not in stages:
        return [*shortfalls(run, stages), run.next_step()]
    try:
        verdict = closing_lines(read_json(run.report), run)
    except (ValueError, KeyError, TypeError, AttributeError):  # damaged, and so as good as none
        verdict = []
    return [run.next_step(), *shortfalls(run), *(verdict or [f"For a verdict: {run.command(Stage.REPORT)}"])]
