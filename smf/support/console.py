"""Messages and progress bars, all on standard error, and commands as the user would type them."""

import json
import os
import re
import shlex
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import ClassVar, TypeVar

T = TypeVar("T")

PROGRESS_VARIABLE = "SMF_PROGRESS"  # set to json by the audition app, which shows the progress itself
_LOG_LINE_SECONDS = 30
_JSON_LINE_SECONDS = 0.2
_noted = ContextVar[list[str] | None]("noted", default=None)


def say(message: str) -> None:
    _write(message)
    if (lines := _noted.get()) is not None:
        lines.append(message)


def _write(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Gives a list that gets what this thread says in the block, besides its progress."""
    token = _noted.set(lines := list[str]())
    try:
        yield lines
    finally:
        _noted.reset(token)


def warn(message: str) -> None:
    say(f"Warning: {message}")


def duration(seconds: float) -> str:
    """Such as '42 s', '7 min 5 s' or '3 h 20 min'."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def in_words(value: object) -> str:
    """A setting or a result as a message gives it: a list has no brackets or quotes."""
    if isinstance(value, list):
        return " ".join(map(in_words, value)) or "empty"
    return str(value).lower() if isinstance(value, bool) else str(value)


class Pace:
    """How much of some work is done, and how fast that has gone. The total may be an estimate."""

    def __init__(self, done: float, total: float) -> None:
        self.done, self.total, self.share, self._first = done, total, done / (total or 1), done
        self._started = self._reached = time.monotonic()

    def reach(self, done: float, total: float | None = None) -> None:
        if done > self.done:
            self.done, self.total, self._reached = done, total or self.total, time.monotonic()
            self.share = max(self.share, done / self.total)

    def seconds_left(self) -> float | None:
        if self.done == self._first:
            return None
        rest = (self._reached - self._started) * (self.total - self.done) / (self.done - self._first)
        return max(0.0, rest - (time.monotonic() - self._reached))


class Progress:
    """A bar with the time left on a terminal; a line every half minute in a log file."""

    current: ClassVar["Progress | None"] = None  # the newest that is open

    def __init__(self, title: str, total: int, done: int = 0) -> None:
        self.title, self.pace = title, Pace(done, total)
        self._said = time.monotonic()
        Progress.current = self
        self._bar = None
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn(title),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TextColumn("{task.description}"),
                console=Console(stderr=True),
                transient=True,
                refresh_per_second=2,
            )
            self._task = self._bar.add_task("", total=total, completed=done)
            self._bar.start()

    def update(self, done: int, note: str = "", total: int | None = None) -> None:
        self.pace.reach(done, total)
        left = round(self.pace.seconds_left() or 0)  # Rich's own estimate starts anew when the total moves
        rest = f"{duration(left)} left  {note}".rstrip()
        if self._bar:
            self._bar.update(self._task, completed=done, total=self.pace.total, description=rest)
            return
        as_json = os.environ.get(PROGRESS_VARIABLE) == "json"
        if time.monotonic() - self._said < (_JSON_LINE_SECONDS if as_json else _LOG_LINE_SECONDS):
            return
        self._said = time.monotonic()
        if as_json:
            _write(json.dumps({"title": self.title, "share": self.pace.share, "left": left}))
        else:
            _write(f"  {self.title}: {done}/{self.pace.total}, {rest}")

    def close(self) -> None:
        if Progress.current is self:
            Progress.current = None
        if self._bar:
            self._bar.stop()


def track(items: Iterable[T], title: str, total: int, quiet: bool = False) -> Iterator[T]:
    """Passes `items` through while showing progress, unless it is to be `quiet`."""
    if quiet:
        yield from items
        return
    progress = Progress(title, total)
    try:
        for done, item in enumerate(items, 1):
            yield item
            progress.update(done)
    finally:
        progress.close()


def quoted(*words: str | Path) -> str:
    """The words, joined by spaces, each quoted if this system's shell needs that."""
    quote = _for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _for_windows(word: str) -> str:
    """Double quotes are the only ones that both cmd and PowerShell read."""
    if re.fullmatch(r"[\w\-./\\:=+]+", word):
        return word
    # The program itself reads a backslash before a quote as an escape.
    return '"' + re.sub(r'(\\+)("|\Z)', r"\1\1\2", word).replace('"', '""') + '"'
