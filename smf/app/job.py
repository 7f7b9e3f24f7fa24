"""A stage that the page has asked for, run as a command of its own so that it can be stopped."""

import json
import os
import subprocess
import sys
import threading
from typing import Any

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.stages import COMMANDS, Stage
from smf.support.console import PROGRESS_VARIABLE, say

_STAGES = Stage.GAN, Stage.EXPLORE, Stage.MESH, Stage.RNN


class Job:
    def __init__(self, run: Run, stage: str, corners: list[str], force: bool) -> None:
        if stage not in _STAGES:
            raise SmfError(f"The page can start only {', '.join(_STAGES)}.")
        # -P: a folder named smf in the working directory must not be imported in the package's place.
        command = [sys.executable, "-P", "-m", "smf", COMMANDS[Stage(stage)], str(run.root.resolve())]
        command += ["--corners", *corners] * bool(corners) + ["--force"] * force
        self.state: dict[str, Any] = {
            "stage": stage,
            "running": True,
            "title": "Starting",
            "share": None,
            "error": "",
        }
        self._stopped = False
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {PROGRESS_VARIABLE: "json", "PYTHONIOENCODING": "utf-8"},
        )
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def stop(self) -> None:
        self._stopped = True
        self._process.terminate()
        self._reader.join()

    def _follow(self) -> None:
        last = ""
        with self._process as process:
            for line in map(str.strip, process.stderr or ()):
                if line.startswith('{"title"'):
                    self.state = self.state | json.loads(line)
                    continue
                say(last := line)
                if not line.startswith(("==", "done in", "Next:")):
                    self.state = self.state | {"title": line, "share": None}
        failed = process.returncode and not self._stopped
        cause = (
            last.removeprefix("Error: ")
            if last.startswith("Error: ")
            else f"It ended with status {process.returncode}."
        )
        self.state = self.state | {"running": False, "error": cause if failed else ""}
