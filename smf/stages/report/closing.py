"""What a build says last. It imports nothing, so that saying it again is quick."""

from typing import Any


def closing_lines(report: dict[str, Any]) -> list[str]:
    """The verdict, and what to do about it. A report of an earlier release has neither."""
    likeness = report.get("likeness") or {}
    return [line for key in ("summary", "advice") if (line := likeness.get(key))]
