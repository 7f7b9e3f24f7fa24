"""A stored verdict, said again. It imports little, so that this is quick."""

import re
from typing import Any

from smf.run.folder import Run

# A command follows a colon, and its run is one word of a shell's.
_RUN_IN_COMMAND = re.compile(r"""(: smf (?:build|audition) )(?:'[^']*'|"[^"]*"|[^\s'"])+""")


def closing_lines(report: dict[str, Any], run: Run) -> list[str]:
    """The verdict, and what to do about it. A report of an early release has neither."""
    likeness = report.get("likeness") or {}
    lines = [*likeness.get("remarks", []), likeness.get("summary"), likeness.get("advice")]
    if is_outdated(report):
        lines.append(
            f"That verdict is an earlier release's, which was less strict. For today's: smf evaluate {run}"
        )
    return [readdressed(line, run) for line in lines if line]


def is_outdated(report: dict[str, Any]) -> bool:
    """Whether its verdict was given on the distance alone."""
    return bool(report.get("likeness")) and "reasons" not in report["likeness"]


def readdressed(advice: str, run: Run) -> str:
    """With its command for the run as it is named now, which may not be as when it was measured."""
    return _RUN_IN_COMMAND.sub(lambda command: f"{command[1]}{run}", advice, count=1)
