"""What the page is told about a run or a model, and the sounds that it may fetch."""

import threading
from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import soundfile

from smf.app import overview
from smf.app.library import key_of
from smf.audio.framing import WIDE
from smf.audio.writing import clip_bytes
from smf.engine.controls import Control, at_position
from smf.errors import SmfError
from smf.hosts.export.web import describe_model
from smf.run.folder import Run
from smf.run.history import recover
from smf.run.models import load, locate_model
from smf.run.stages import COMMANDS, Stage

if TYPE_CHECKING:
    from smf.sounds.kind import Kind
    from smf.stages.mesh.mesh import Mesh, NodeSounds
    from smf.stages.report.matching import Nearest

_HELD_SECONDS = 1.6  # as the note of a cell is


class Contents:
    """Reads the run anew each time, since a command may be working on it."""

    def __init__(self, source: str | Path | None = None) -> None:
        """With no source there is only the start view."""
        self.run = run if source is not None and (run := Run(source)).exists() else None
        self.path = self.run.root if self.run else None if source is None else locate_model(source)
        self.key = key_of(self.path) if self.path else ""
        self.name = "" if not self.path else self.path.resolve().name if self.run else self.path.stem
        if self.run:
            recover(self.run)
        self._lock, self._made = threading.Lock(), dict[str, tuple[str, Any]]()
        self.state()  # a damaged run or model is better refused here than in the browser

    def state(self) -> dict[str, Any]:
        """A `stamp` changes whenever its part does."""
        state: dict[str, Any] = {"name": self.name, "key": self.key, "model": None, "run": None}
        with suppress(FileNotFoundError):
            state["model"] = self.model()
        if not (run := self.run):
            return state
        results = {stage: record.results for stage, record in run.records().items() if record.done}
        following = next(
            (stage for stage in COMMANDS if stage not in (*results, Stage.AUGMENT, Stage.REPORT)), None
        )
        if state["model"]:
            state["model"]["current"] = Stage.RNN in results
        kind = self._kind(run) if Stage.DATASET in results else None
        state["run"] = {
            "done": list(results),
            "next": following and {"stage": following, "command": run.command(following)},
            "pitch": results.get(Stage.DATASET, {}).get("pitch"),
            "controls": [vars(control) for control in self._controls(run)] if kind else [],
            "labelled": bool(results.get(Stage.DATASET, {}).get("labelled")),
            "full_rate": kind.clock.framing.rate if kind else None,
            "map": _stamp(run.clips.index, run.candidates) if kind else None,
            "corners": _corners(run),
            "mesh": self._mesh(run, results) if Stage.MESH in results and run.mesh.is_file() else None,
            "recordings": _stamp(run.manifest, run.remarks, run.uploads, run.config),
        } | overview.of_run(run, self.inside)
        return state

    def model(self, number: int | None = None) -> dict[str, Any]:
        path = self.model_path(number)
        return describe_model(load(path)) | {"stamp": _stamp(path), "current": True}

    def model_path(self, number: int | None = None) -> Path:
        """The present model, or one from the run's history."""
        path = self.run.model if self.run else self.path
        if number is not None:
            path = overview.earlier_model(self.the_run(), number)
        if not path or not path.is_file():
            raise FileNotFoundError
        return self.inside(path)

    def sound_map(self) -> list[dict[str, Any]]:
        from smf.app.sound_map import lay_out_sounds

        run = self.the_run()
        return self._kept(
            "map", [run.clips.index, run.clips.audio, run.candidates], lambda: lay_out_sounds(run)
        )

    def folders(self) -> dict[str, str]:
        from smf.app.sound_map import name_folders

        return self._kept("folders", [self.the_run().clips.index], lambda: name_folders(self.the_run()))

    def clip(self, row: int) -> bytes:
        """Of a recording, from the dataset: the sources themselves are outside the run."""
        from smf.stages.prepare.dataset import Dataset

        run = self.the_run()
        self.inside(run.clips.audio)
        dataset = Dataset(run)
        if (excerpt := run.recording_sound(dataset.recordings[row])).exists():
            return self.read(excerpt)
        return clip_bytes(dataset.audio[row])

    def candidate(self, number: int) -> bytes:
        """It is rendered now if the build had no need of it."""
        run = self.the_run()
        if self.inside(path := run.candidate_sound(number)).exists() or not run.is_done(Stage.EXPLORE):
            return self.read(path)
        from smf.stages.explore.candidates import Candidates
        from smf.stages.gan.stage import portable_sampler
        from smf.stages.prepare.dataset import Dataset

        sampler, dataset, candidates = self._kept(
            "candidates",
            [run.candidates, run.gan.checkpoint, run.clips.index, run.clips.audio],
            lambda: (portable_sampler(run, run.settings()), Dataset(run), Candidates.load(run.candidates)),
        )
        return sampler.audition(dataset, candidates.latents[number], candidates.classes[number], number)

    def nearest(self, shares: list[float], velocity: int) -> "Nearest":
        """The recording that the model stands for, where its controls are at these shares."""
        from smf.stages.report.matching import NearestRecordings

        run = self._run_with_controls(len(shares))
        if max(shares) > 1 or not 1 <= velocity <= 127 or not run.is_done(Stage.RNN):
            raise FileNotFoundError
        recordings = self._kept(
            "nearest",
            [run.model, run.clips.index, run.clips.audio],
            lambda: NearestRecordings(run, load(run.model), self.inside),
        )
        return recordings.at(tuple(shares), velocity)

    def cell(self, node: list[int], smoothed: bool) -> bytes:
        """`node` has an index along each control."""
        return self._nodes(self._run_with_controls(len(node))).wav(tuple(node), smoothed)

    def note(self, node: list[int]) -> bytes:
        """The model's counterpart to a cell of whole notes: the same note, as loud."""
        from smf.sounds.comparison import USUAL_VELOCITY
        from smf.sounds.notes.strikes import strike
        from smf.stages.report.hearing import loudness

        cell, _ = soundfile.read(BytesIO(self.cell(node, True)), dtype="float32")
        model, side = load(self.model_path()), _load_mesh(self.the_run().mesh).places.shape[0]
        controls = at_position(model.controls, [index / (side - 1) for index in node])
        played = strike(model, controls, USUAL_VELOCITY, round(_HELD_SECONDS * WIDE.rate), len(cell))
        return clip_bytes(played * loudness(cell) / loudness(played), WIDE)

    def _run_with_controls(self, count: int) -> Run:
        if count != len(self._controls(run := self.the_run())):
            raise FileNotFoundError
        return run

    def _controls(self, run: Run) -> tuple[Control, ...]:
        """As many as it has corners for. Until it has any, the two for which corners are picked."""
        from smf.sounds.space import axes_of

        corners = _corners(run)
        return self._kind(run).space(axes_of(corners) if corners else 2).controls

    def _kept(self, name: str, paths: list[Path], make: Callable[[], Any]) -> Any:
        """What is slow to make is made again only when its files change."""
        with self._lock:
            stamp = _stamp(*map(self.inside, paths))
            if name not in self._made or self._made[name][0] != stamp:
                self._made[name] = stamp, make()
            return self._made[name][1]

    def _mesh(self, run: Run, results: dict[Stage, Any]) -> dict[str, Any]:
        return {
            "stamp": _stamp(run.mesh),
            "controls": [vars(control) for control in self._controls(run)],
            "roughness": _load_mesh(self.inside(run.mesh)).roughness.astype(float).round(3).tolist(),
            "unevenness": [results[Stage.MESH][f"unevenness_{when}"] for when in ("before", "after")],
            "has_unsmoothed": self._nodes(run).has(smoothed=False),
        }

    def _kind(self, run: Run) -> "Kind":
        from smf.sounds.kinds import stored_kind  # SciPy is slow to import, and a model alone needs none

        if not (record := run.records().get(Stage.DATASET)) or not record.done:
            raise FileNotFoundError
        return stored_kind(record.results)

    def _nodes(self, run: Run) -> "NodeSounds":
        from smf.stages.mesh.mesh import NodeSounds

        return NodeSounds(run, self._kind(run), self.inside)

    def the_run(self) -> Run:
        if not self.run:
            raise FileNotFoundError
        return self.run

    def read(self, path: Path) -> bytes:
        return self.inside(path).read_bytes()

    def inside(self, path: Path) -> Path:
        """A run from a stranger could hold a link to any file of the user's."""
        if self.run and not path.resolve().is_relative_to(self.run.root.resolve()):
            raise PermissionError(f"{path.name} is a link that leads out of the run.")
        return path


def _corners(run: Run) -> list[str]:
    """Its mesh's. While it has none, those that the next one is made from."""
    results = {stage: record.results for stage, record in run.records().items() if record.done}
    corners = results.get(Stage.MESH, {}).get("corners")
    if Stage.MESH not in results and run.config.exists():
        with suppress(SmfError):
            corners = run.settings().mesh.corners
    return corners or [str(number) for number in results.get(Stage.EXPLORE, {}).get("picked", [])]


def _stamp(*paths: Path) -> str:
    return "-".join(str(path.stat().st_mtime_ns) if path.exists() else "0" for path in paths)


def _load_mesh(path: Path) -> "Mesh":
    from smf.stages.mesh.mesh import Mesh  # which needs SciPy, and the light player has none

    return Mesh.load(path)
