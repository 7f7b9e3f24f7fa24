"""What the page is told about a run or a model, and the sounds that it may fetch."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smf.audio.writing import clip_bytes
from smf.hosts.export.web import describe_model
from smf.run.folder import Run
from smf.run.models import load, locate_model
from smf.run.stages import COMMANDS, Stage
from smf.stages.mesh.store import Mesh

if TYPE_CHECKING:
    from smf.sounds.kind import Kind
    from smf.stages.mesh.nodes import NodeSounds


class Contents:
    """Reads the run anew each time, since a command may be working on it."""

    def __init__(self, source: str | Path) -> None:
        run = Run(source)
        self.run = run if run.exists() else None
        self._model_path = run.model if self.run else locate_model(source)
        self._lock, self._map_stamp, self._map = threading.Lock(), "", list[dict[str, Any]]()
        self.state()  # a damaged run or model is better refused here than in the browser

    def state(self) -> dict[str, Any]:
        """A `stamp` changes whenever its part does."""
        state: dict[str, Any] = {"name": self._model_path.stem, "model": None, "run": None}
        if self._model_path.is_file():
            model = load(self._inside(self._model_path))
            state["model"] = describe_model(model) | {"stamp": _stamp(self._model_path), "current": True}
        if not (run := self.run):
            return state
        results = {stage: record.results for stage, record in run.records().items() if record.done}
        following = next(
            (stage for stage in COMMANDS if stage not in (*results, Stage.AUGMENT, Stage.REPORT)), None
        )
        if state["model"]:
            state["model"]["current"] = Stage.RNN in results
        state["name"] = run.root.resolve().name
        state["run"] = {
            "done": list(results),
            "next": following and {"stage": following, "command": run.command(following)},
            "pitch": results.get(Stage.DATASET, {}).get("pitch"),
            "full_rate": self._kind(run).heard_framing.rate if Stage.DATASET in results else None,
            "map": _stamp(run.clips.index, run.candidates) if Stage.DATASET in results else None,
            "corners": results.get(Stage.MESH, {}).get("corners")
            or [str(n) for n in results.get(Stage.EXPLORE, {}).get("picked", [])],
            "mesh": self._mesh(run, results) if Stage.MESH in results and run.mesh.is_file() else None,
        }
        return state

    def sound_map(self) -> list[dict[str, Any]]:
        from smf.app.sound_map import lay_out_sounds

        run = self._the_run()
        with self._lock:
            if self._map_stamp != (
                stamp := _stamp(*map(self._inside, (run.clips.index, run.clips.audio, run.candidates)))
            ):
                self._map, self._map_stamp = lay_out_sounds(run), stamp
            return self._map

    def model_bytes(self) -> bytes:
        return self._inside(self._model_path).read_bytes()

    def candidate(self, number: int) -> bytes:
        return self._inside(self._the_run().candidate_sound(number)).read_bytes()

    def clip(self, row: int) -> bytes:
        """Of a recording, from the dataset: the sources themselves are outside the run."""
        from smf.stages.prepare.store import Dataset

        run = self._the_run()
        self._inside(run.clips.audio)
        dataset = Dataset(run)
        if (excerpt := run.recording_sound(dataset.recordings[row])).exists():
            return self._inside(excerpt).read_bytes()
        return clip_bytes(dataset.audio[row])

    def cell(self, row: int, column: int, smoothed: bool) -> bytes:
        return self._nodes(self._the_run()).wav(row, column, smoothed)

    def _mesh(self, run: Run, results: dict[Stage, Any]) -> dict[str, Any]:
        mesh, kind = Mesh.load(self._inside(run.mesh)), self._kind(run)
        return {
            "stamp": _stamp(run.mesh),
            "controls": [vars(control) for control in kind.controls],
            "roughness": mesh.roughness.astype(float).round(3).tolist(),
            "unevenness": [results[Stage.MESH][f"unevenness_{when}"] for when in ("before", "after")],
            "has_unsmoothed": self._nodes(run).has(smoothed=False),
        }

    def _kind(self, run: Run) -> "Kind":
        from smf.sounds.choosing import stored_kind  # SciPy is slow to import, and a model alone needs none

        if not (record := run.records().get(Stage.DATASET)) or not record.done:
            raise FileNotFoundError
        return stored_kind(record.results)

    def _nodes(self, run: Run) -> "NodeSounds":
        from smf.stages.mesh.nodes import NodeSounds

        return NodeSounds(run, self._kind(run), self._inside)

    def _the_run(self) -> Run:
        if not self.run:
            raise FileNotFoundError
        return self.run

    def _inside(self, path: Path) -> Path:
        """A run from a stranger could hold a link to any file of the user's."""
        if self.run and not path.resolve().is_relative_to(self.run.root.resolve()):
            raise PermissionError(f"{path.name} is a link that leads out of the run.")
        return path


def _stamp(*paths: Path) -> str:
    return "-".join(str(path.stat().st_mtime_ns) if path.exists() else "0" for path in paths)
