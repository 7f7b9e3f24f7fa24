"""Replaces a run's work so that no training is lost, wherever the command is killed.

First the whole run is linked into `.replaced`. While that folder exists it is the truth: a failure puts it
back, and after a kill the next command does. One rename, into the history or away, ends that.

The history is the run as it stood each time that training was replaced: `history/1`, `history/2` and so on.
Each is a whole run. Its files are hard links, so only what has since been replaced takes room.
"""

import filecmp
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.models import load
from smf.run.stages import STAGES, Stage
from smf.support.files import read_json
from smf.support.folders import clear_scratch, clone, is_clone, is_folder, move, remove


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
        "preset": run.preset(),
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


@contextmanager
def working_on(run: Run) -> Iterator[None]:
    """Locks the run, and first clears up after any command that was killed."""
    with run.locked():
        run.records()  # a run of a newer format is left alone
        _put_back(run)
        for path in (*_work(run), run.aside, run.status):
            clear_scratch(run.root, path.name)
        for top in filter(is_folder, (*run.paths(STAGES), run.cache)):
            for folder in filter(is_folder, (top, *top.glob("*/"))):
                clear_scratch(folder)
        with suppress(OSError):
            run.status.unlink()
        yield


@contextmanager
def staying(run: Run) -> Iterator[None]:
    """Names the cause if the run is moved while the block works on it."""
    folder = run.root.stat().st_ino
    try:
        yield
    except Exception as error:
        if run.exists():
            raise
        with suppress(OSError):
            if run.root.stat().st_ino != folder:  # writing to the old name has made a folder of it again
                for path in *_work(run), run.status:
                    remove(path)
                run.root.rmdir()
        raise SmfError(
            f"{run.root} was moved, renamed or deleted while smf was working on it. If it has a new name, "
            "repeat the command with that: training goes on from its last checkpoint."
        ) from error


def recover(run: Run) -> None:
    """For those who only read. It leaves alone a run that is being worked on, or cannot be written."""
    if run.aside.exists():
        with suppress(SmfError, OSError), working_on(run):
            pass


@contextmanager
def replacing(run: Run, stages: Sequence[Stage], trained: Sequence[Path]) -> Iterator[Callable[[], None]]:
    """Takes the work of `stages` out of the run. It comes back unless the block ends, or calls what is
    yielded. The model stays until a new one is written over it.

    The run as it stood then joins the history, unless all the `trained` files are there already.
    """
    keeping = any(path.is_file() and not find_kept(run, path) for path in trained)
    twin = find_kept(run, run.model)
    is_copy = bool(twin) and not run.is_done(Stage.RNN)  # of a model whose own stages are kept with it

    def commit() -> None:
        if keeping and run.aside.exists():
            if is_copy:
                remove(Run(run.aside).model)
            run.history.mkdir(exist_ok=True)
            move(run.aside, run.history / str(next_number(run)))
        remove(run.aside)

    try:
        if twin and stages:
            _keep_report(run, kept_runs(run)[twin])
        for stage in run.training.keys() & run.records():  # so that even an empty one is put back
            run.training[stage].root.mkdir(exist_ok=True)
        if stages or keeping:
            clone(run.root, run.aside, [path.name for path in _work(run)])
        if stages:
            run.write_records(
                {stage: record for stage, record in run.records().items() if stage not in stages}
            )
            for path in run.paths(stages):
                remove(path)
        yield commit
        commit()
    except BaseException:
        with suppress(OSError):  # Windows will not move a file that is open. The next command then does it
            _put_back(run)
        raise


def _work(run: Run) -> list[Path]:
    """The record is last: it says that the rest is in place."""
    return [*run.paths(STAGES), run.model, run.config, run.state]


def _put_back(run: Run) -> None:
    """It may be killed too, and then goes on from where it was."""
    saved = Run(run.aside)
    if saved.exists() and saved.state.stat().st_size and not run.aside.is_symlink():
        for path in run.paths([stage for stage in STAGES if stage not in saved.records()]):
            remove(path)  # a stage with no record must never find a checkpoint
        for source, path in zip(_work(saved), _work(run), strict=True):
            if source.is_dir():
                if is_clone(source, path):
                    continue
                remove(path)
            with suppress(FileNotFoundError):
                move(source, path)
    remove(run.aside)


def _keep_report(run: Run, kept: Run) -> None:
    """A restored model may have been measured since it was kept."""
    with suppress(SmfError):  # a damaged history must not stop new work
        if run.is_done(Stage.REPORT) and not kept.is_done(Stage.REPORT):
            with working_on(kept):
                for path in filter(Path.exists, run.paths([Stage.REPORT])):
                    clone(path, kept.root / path.name)
                kept.record(Stage.REPORT, run.records()[Stage.REPORT])
