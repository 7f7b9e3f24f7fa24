"""Messages and progress bars, all on standard error."""

import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

PROGRESS_VARIABLE = "SMF_PROGRESS"  # set to json by the audition app, which shows the progress itself
_LOG_LINE_SECONDS = 30
_JSON_LINE_SECONDS = 0.2


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def duration(seconds: float) -> str:
    """Such as '42 s', '7 min 5 s' or '3 h 20 min'."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


class Progress:
    """A bar with the time left on a terminal; a line every half minute in a log file."""

    def __init__(self, title: str, total: int, done: int = 0) -> None:
        self._title, self._total = title, total
        self._last_time, self._last_done = time.monotonic(), done
        self._bar = None
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn(title),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                progress.TextColumn("left  {task.description}"),
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=2,
            )
            self._task = self._bar.add_task("", total=total, completed=done)
            self._bar.start()

    def update(self, done: int, note: str = "") -> None:
        if self._bar:
            self._bar.update(self._task, completed=done, description=note)
            return
        elapsed = time.monotonic() - self._last_time
        if os.environ.get(PROGRESS_VARIABLE) == "json" and elapsed >= _JSON_LINE_SECONDS:
            say(json.dumps({"title": self._title, "share": done / self._total}))
            self._last_time = time.monotonic()
            return
        if elapsed >= _LOG_LINE_SECONDS and done > self._last_done:
            left = (self._total - done) * elapsed / (done - self._last_done)
            say(f"  {self._title}: {done}/{self._total}, {duration(left)} left  {note}".rstrip())
            self._last_time, self._last_done = time.monotonic(), done

    def close(self) -> None:
        if self._bar:
            self._bar.stop()


def track(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    """Passes `items` through while showing progress."""
    progress = Progress(title, total)
    try:
        for done, item in enumerate(items, 1):
            yield item
            progress.update(done)
    finally:
        progress.close()
