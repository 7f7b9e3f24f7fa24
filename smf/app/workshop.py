"""A run or a model that the page has open, and the one job that may be working on it."""

import threading
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from smf.app.contents import Contents
from smf.app.job import Job
from smf.app.orders import read_order
from smf.app.uploads import Uploads
from smf.errors import SmfError
from smf.run.history import recover


class Workshop:
    def __init__(self, contents: Contents) -> None:
        self.contents, self._lock = contents, threading.Lock()
        self._job: Job | None = None
        self._uploads: Uploads | None = None
        self._folder: Path | None = None

    def state(self) -> dict[str, Any]:
        job = self._job and self._job.state  # first: once it says that it is over, the run must show its work
        return self.contents.state() | {"job": job, "from_folder": bool(self._folder)}

    def read(self, folder: Path) -> None:
        """Prepares a folder of recordings, unless that would replace training."""
        self._folder = folder
        self.start("prepare", {"ask": True})

    def start(self, route: str, request: dict[str, Any]) -> str:
        """With `ask`, what would replace training is not started, and the question is returned."""
        run = self.contents.the_run()
        with self._lock:
            self._check_idle()
            order = read_order(route, request, self.contents, self._folder)
            if request.get("ask") is True and (question := order.question(run)):
                return question
            self._job = Job(order.stage or "build", order.commands(run, request.get("force") is True))
        return ""

    def stop(self) -> None:
        if self._job:
            self._job.stop()
            recover(self.contents.the_run())

    def restore(self, number: object) -> None:
        from smf.pipeline.mending import restore_model  # pydantic is slow to import

        if not isinstance(number, int):
            raise SmfError("Give the number of the model to restore.")
        with self._lock:
            self._check_idle()
            restore_model(self.contents.the_run(), number)
            self._job = None

    def upload(self, name: str, body: BufferedIOBase, size: int) -> None:
        with self._lock:
            self._check_idle()
            self._uploads = self._uploads or Uploads(self.contents.the_run())
            self._uploads.save(name, body, size)

    def _check_idle(self) -> None:
        if self._job and self._job.state["running"]:
            raise SmfError("Another stage is still running. Wait for it or stop it.")
