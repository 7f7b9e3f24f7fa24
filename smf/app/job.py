"""Work that the page has asked for, run as commands of their own so that it can be stopped."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from smf.support.console import PROGRESS_VARIABLE, say

_MOST_LINES = 100


class Job:
    def __init__(self, stage: str, commands: list[list[str]]) -> None:
        self.state: dict[str, Any] = {
            "stage": stage,
            "running": True,
            "title": "Starting",
            "share": None,
            "lines": [],
            "error": "",
        }
        self._stopped, self._lock = False, threading.Lock()
        self._process = _launch(commands[0])
        self._reader = threading.Thread(target=self._work, args=(commands[1:],), daemon=True)
        self._reader.start()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            self._process.terminate()
        self._reader.join()

    def _work(self, later: list[list[str]]) -> None:
        error = self._follow()
        for arguments in later:
            with self._lock:
                if error or self._stopped:
                    break
                self._process = _launch(arguments)
            error = self._follow()
        self.state = self.state | {"running": False, "error": "" if self._stopped else error}

    def _follow(self) -> str:
        """Until the command ends. Gives the cause if it failed."""
        cause = ""
        with self._process as process:
            for line in map(str.rstrip, process.stderr or ()):
                self.state = self.state | self._news(line)
                if line.startswith("Error: "):
                    cause = line.removeprefix("Error: ")
        return (cause or f"It ended with status {process.returncode}.") if process.returncode else ""

    def _news(self, line: str) -> dict[str, Any]:
        if line.startswith('{"title"'):
            with suppress(ValueError):  # a file's name could begin so too
                return json.loads(line)
        say(line)
        if not line or line.lstrip().startswith(("==", "done in", "Next:", "Error: ")):
            return {}
        return {"title": line.strip(), "share": None, "lines": [*self.state["lines"], line][-_MOST_LINES:]}


def _launch(arguments: list[str]) -> subprocess.Popen[str]:
    # -P: a folder named smf in the working directory must not be imported in the package's place.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "smf", *arguments],
        stdin=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {PROGRESS_VARIABLE: "json", "PYTHONIOENCODING": "utf-8"},
    )
