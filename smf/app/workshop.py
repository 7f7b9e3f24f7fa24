"""A run or a model that the page has open, and the one job that may be working on it."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from smf.app.advice import reword
from smf.app.contents import Contents
from smf.app.orders import read_order
from smf.app.uploads import Uploads, adopt, sources_of
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.history import recover
from smf.run.status import read_status
from smf.support.console import PROGRESS_VARIABLE, say

_MOST_LINES = 100


class Workshop:
    def __init__(self, contents: Contents) -> None:
        self.contents, self._lock = contents, threading.Lock()
        self._job: Job | None = None
        self._uploads: Uploads | None = None
        self._folder: Path | None = None

    def state(self) -> dict[str, Any]:
        job = self._job and self._job.state  # first: once it says that it is over, the run must show its work
        return self.contents.state() | {"job": job, "from_folder": bool(self._folder)}

    def sources(self) -> list[str]:
        return sources_of(self.contents.the_run(), self._folder)

    def read(self, folder: Path) -> None:
        """Prepares a folder of recordings, unless that would replace training."""
        self._folder = folder
        self.start("prepare", {"ask": True})

    def start(self, route: str, request: dict[str, Any]) -> str:
        """With `ask`, what would replace training is not started, and the question is returned."""
        run = self.contents.the_run()
        with self._lock:
            self.check_idle()
            order = read_order(route, request, self.contents, self.sources())
            if request.get("ask") is True and (question := order.question(run)):
                return question
            asked = {"stage": order.stage or "build", "route": route, "request": request}
            self._job = Job(run, asked, order.commands(run, request.get("force") is True))
        return ""

    def stop(self) -> None:
        if self._job:
            self._job.stop()

    def restore(self, number: object) -> None:
        from smf.pipeline.mending import restore_model  # pydantic is slow to import

        if not isinstance(number, int):
            raise SmfError("Give the number of the model to restore.")
        with self._lock:
            self.check_idle()
            restore_model(self.contents.the_run(), number)
            self._job = None

    def upload(self, name: str, body: BufferedIOBase, size: int) -> None:
        with self._changing() as uploads:
            uploads.save(name, body, size)

    def expect(self, body: BufferedIOBase, size: int) -> None:
        self._uploads = None  # files may have come or gone by other ways since the last drop
        with self._changing() as uploads:
            uploads.expect(body, size)

    def correct(self, route: str, request: dict[str, Any]) -> None:
        """Changes the run's own recordings or labels. Nothing is read again until that is asked for."""
        if route == "adopt":
            with self._lock:
                self.check_idle()
                adopt(self.contents.the_run(), self.sources())
                self._folder = None
            return
        with self._changing() as uploads:
            match route:
                case "remove":
                    uploads.remove(str(request.get("file")))
                case "put-back":
                    uploads.put_back(str(request.get("file")))
                case "forgo":
                    uploads.forgo()
                case _:
                    from smf.app.label_sheet import set_label  # SciPy is slow to import

                    set_label(self.contents, uploads.source, request)

    @contextmanager
    def _changing(self) -> Iterator[Uploads]:
        run = self.contents.the_run()
        with self._lock:
            self.check_idle()
            self._uploads = self._uploads or Uploads(run, self._folder)
            yield self._uploads
            os.utime(run.uploads)  # which tells every page
            self._job = None  # what it said was of other recordings

    def check_idle(self) -> None:
        if (self._job and self._job.state["running"]) or read_status(self.contents.the_run()):
            raise SmfError("Another stage is still running. Wait for it or stop it.")


class Job:
    """Work that the page has asked for, run as commands of their own so that it can be stopped."""

    def __init__(self, run: Run, asked: dict[str, Any], commands: list[list[str]]) -> None:
        """`asked` is kept in its state, so that after a stop any page can ask the same again."""
        self._run = run
        self.state: dict[str, Any] = asked | {"running": True, "stopped": False, "error": "", "worded": None}
        self.state |= {"title": "Starting", "share": None, "lines": []}
        self._stopped = False
        self._lock = threading.Lock()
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
        recover(self._run)
        failure = {"error": error, "worded": reword(error, self._run)} if error and not self._stopped else {}
        self.state = self.state | {"running": False, "stopped": self._stopped and bool(error)} | failure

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
