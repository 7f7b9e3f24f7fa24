"""The run as it stood each time that training was replaced: `history/1`, `history/2` and so on.

Each is a whole run. Its files are hard links, so only what has since been replaced takes room.
"""

import filecmp
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.models import load
from smf.run.stages import Stage
from smf.support.files import read_json


def kept_runs(run: Run) -> dict[int, Run]:
    """By number, oldest first."""
    return {number: kept for number, kept in _numbered(run).items() if kept.exists()}


def next_number(run: Run) -> int:
    return max(_numbered(run), default=0) + 1


def find_kept(run: Run, file: Path) -> int | None:
    """The number under which one of the run's files is kept as it is now."""
    for number, kept in kept_runs(run).items():
        with suppress(OSError):
            twin = kept.root / file.relative_to(run.root)
            if file.samefile(twin) or filecmp.cmp(file, twin, shallow=False):
                return number
    return None


def list_models(run: Run) -> list[dict[str, Any]]:
    """Oldest first, and ready for JSON. The present model has the number that it will be kept under."""
    runs, current = kept_runs(run), None
    if run.model.is_file():
        current = find_kept(run, run.model) or next_number(run)
        if current not in runs or run.is_done(Stage.RNN):
            runs[current] = run
    return [{"number": number, "current": number == current} | _describe(runs[number]) for number in runs]


def _numbered(run: Run) -> dict[int, Run]:
    folders = {int(path.name): path for path in run.history.glob("*") if path.name.isdecimal()}
    return {number: Run(folders[number]) for number in sorted(folders)}


def _describe(run: Run) -> dict[str, Any]:
    """Damage to one model must not hide the others."""
    newest = next(filter(Path.is_file, (run.model, run.rnn.checkpoint, run.gan.checkpoint)), run.state)
    facts: dict[str, Any] = {
        "folder": str(run.root),
        "model": str(run.model) if run.model.is_file() else None,
        "report": str(run.report_page) if run.report_page.is_file() else None,
        "finished": datetime.fromtimestamp(newest.stat().st_mtime).astimezone().isoformat(timespec="seconds"),
        "corners": [],
        "names": [],
        "verdict": None,
    }
    with suppress(SmfError, KeyError):
        facts["names"] = list(load(run.model).corners)
        if run.is_done(Stage.RNN):
            facts["corners"] = run.records()[Stage.MESH].results["corners"]
    with suppress(OSError, ValueError, KeyError, TypeError):
        facts["verdict"] = read_json(run.report)["likeness"]["verdict"]
    return facts
