"""`status.json`, which tells other programs how a working command is getting on."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.stages import ACTIVITIES, Stage
from smf.support.console import Pace, Progress
from smf.support.files import read_json, write_json

_INTERVAL_SECONDS = 1
_STALE_SECONDS = 15  # for a killed command's file, where the lock cannot be tried


def read_status(run: Run) -> dict[str, Any] | None:
    """None unless a command is working on the run."""
    if run.status.exists() and run.lock.exists():
        with suppress(SmfError, OSError), run.locked(wait=False):  # it is free, so the command was killed
            run.status.unlink()
    with suppress(OSError, ValueError):
        if time.time() - run.status.stat().st_mtime < _STALE_SECONDS:
            return read_json(run.status)
    return None


class Status:
    """Whoever runs the stages names each as it begins."""

    def __init__(self, run: Run, stages: Sequence[Stage]) -> None:
        self._run, self._stages = run, list(stages)
        self._stage: Stage | None = None
        self._saved_pace: Pace | None = None
        self._writing = threading.Lock()

    def begin(self, stage: Stage) -> None:
        with self._writing:
            self._stage, self._saved_pace = stage, None
        self.write()

    def write(self) -> None:
        with self._writing, suppress(OSError):  # a full disk is for the stage to report
            if self._stage:
                write_json(self._run.status, self._facts(self._stage))

    def _facts(self, stage: Stage) -> dict[str, Any]:
        title, pace = (bar.title, bar.pace) if (bar := Progress.current) else (None, self._saved(stage))
        sound = self._run.rnn.newest_sound() or self._run.gan.newest_sound()
        left = pace.seconds_left() if pace else None
        return {
            "stage": stage,
            "stages": self._stages,
            "title": title or ACTIVITIES[stage],
            "share": round(pace.share, 4) if pace else None,
            "seconds_left": None if left is None else round(left),
            "sound": sound and sound.relative_to(self._run.root).as_posix(),
        }

    def _saved(self, stage: Stage) -> Pace | None:
        """Several devices train in other processes, which are heard of only at each checkpoint."""
        if stage in self._run.training and (share := self._run.training[stage].read_progress().get("share")):
            self._saved_pace = self._saved_pace or Pace(share, 1)
            self._saved_pace.reach(share)
        return self._saved_pace


@contextmanager
def reporting(run: Run, stages: Sequence[Stage]) -> Iterator[Status]:
    """Keeps the file fresh while the block runs."""
    status, over = Status(run, stages), threading.Event()

    def beat() -> None:
        while not over.wait(_INTERVAL_SECONDS):
            status.write()

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield status
    finally:
        over.set()
        thread.join()
        with suppress(OSError):
            run.status.unlink()
