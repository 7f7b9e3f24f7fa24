"""A run folder: where everything lives in it, and the record of the stages that it holds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smf.errors import SmfError
from smf.run.stages import COMMANDS, STAGES, Stage
from smf.support.console import quoted
from smf.support.files import read_json, write_json

if TYPE_CHECKING:
    from smf.run.settings import Config

FORMAT_VERSION = 2
_LOCK_WAIT_SECONDS = 0.2  # for a reader, who holds it only for a moment


@dataclass
class Record:
    """What a stage was started with, and what came of it."""

    inputs: dict[str, Any]
    done: bool = False
    results: dict[str, Any] = field(default_factory=dict)


class ClipFiles:
    def __init__(self, root: Path) -> None:
        self.audio, self.index = root / "clips.npy", root / "clips.json"


class TrainingFolder:
    """The files of one network's training."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.checkpoint = root / "checkpoint.pt"
        self.progress = root / "progress.json"

    def sound(self, step: int) -> Path:
        return self.root / "sounds" / f"step_{step:07d}.wav"

    def newest_sound(self) -> Path | None:
        return max(self.sound(0).parent.glob("step_*.wav"), default=None)

    def read_progress(self) -> dict[str, Any]:
        """The checkpoint's `step`, `share` of the schedule and `seconds` of training, without torch."""
        with suppress(FileNotFoundError, ValueError):  # the next checkpoint writes it again
            return read_json(self.progress)
        return {"step": 0, "seconds": 0.0}

    def seconds_trained(self) -> float:
        return self.read_progress()["seconds"]


class Run:
    def __init__(self, root: Path | str) -> None:
        self.root = root = Path(root).expanduser()
        self.config = root / "config.yaml"
        self.manifest = root / "dataset" / "manifest.csv"
        self.notes = root / "dataset" / "notes.csv"
        self.remarks = root / "dataset" / "remarks.txt"  # what `prepare` said
        self.clips = ClipFiles(root / "dataset")
        self.contours = root / "dataset" / "contours.npy"
        self.credits = root / "dataset" / "credits.txt"
        self.synthetic = ClipFiles(root / "augment")
        self.gan = TrainingFolder(root / "gan")
        self.candidates = root / "explore" / "candidates.npz"
        self.candidate_table = root / "explore" / "candidates.csv"
        self.candidate_map = root / "explore" / "map.png"
        self.mesh = root / "mesh" / "mesh.npz"
        self.takes = root / "mesh" / "takes.npy"
        self.rnn = TrainingFolder(root / "rnn")
        self.model = root / "model.smf"
        self.report = root / "report.json"
        self.report_page = root / "report.html"
        self.training = {Stage.GAN: self.gan, Stage.RNN: self.rnn}
        self.demo_sounds = root / "sounds"
        self.demo_phrase = root / "demo.wav"
        self.uploads = root / "recordings"  # files dropped on the app
        self.removed = root / "removed-recordings"  # those of them that were taken out or replaced
        self.arrivals = root / ".arrivals.json"  # what the last drop was to bring
        self.cache = root / "cache"
        self.history = root / "history"
        self.status = root / "status.json"
        self.state = root / "run.json"
        self.aside = root / ".replaced"
        self.lock = root / ".lock"

    def __str__(self) -> str:
        """As it would be typed in a shell."""
        return quoted(self.root)

    def recording_sound(self, number: int) -> Path:
        return self.root / "dataset" / "audio" / f"{number:04d}.wav"

    def candidate_sound(self, number: int) -> Path:
        return self.root / "explore" / "audio" / f"{number:03d}.wav"

    def mesh_sound(self, node: tuple[int, ...], smoothed: bool = True) -> Path:
        name = "_".join(f"{index:02d}" for index in node)
        return self.root / "mesh" / ("audio" if smoothed else "unsmoothed") / f"{name}.wav"

    def cached_take(self, key: str) -> Path:
        """Outside the stages' folders, so that it outlives a change of settings."""
        return self.cache / f"{key}.npy"

    def exists(self) -> bool:
        try:
            return self.state.is_file()
        except PermissionError:
            return False

    def create(self) -> None:
        """Makes the folder a run. Stages delete their own folders, so it must hold nothing of the user's."""
        if self.exists():
            return
        if self.root.is_file():
            raise SmfError(f"{self.root} is a file. Name a new folder for the run.")
        for path in (self.config, self.model, self.status, *self.paths(STAGES)):
            if path.exists():
                raise SmfError(f"{self.root} is not a run, yet holds '{path.name}'. Name a new folder.")
        self.write_records({})

    @contextmanager
    def locked(self, wait: bool = True) -> Iterator[None]:
        """Keeps other processes out. The system frees the lock however this one ends."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.lock)
        try:
            lock.acquire(_LOCK_WAIT_SECONDS if wait else 0)
        except Timeout:
            raise SmfError(
                f"Another smf process is working on {self.root}. Wait for it or stop it."
            ) from None
        try:
            yield
        finally:
            lock.release()

    def records(self) -> dict[Stage, Record]:
        """The stages that have been started."""
        if not self.exists():
            raise SmfError(f"{self.root} is not a run. Start one with: smf prepare SOURCE {self}")
        try:
            state = read_json(self.state)
            if state["format"] > FORMAT_VERSION:
                raise SmfError(
                    f"{self.root} was made by a newer smf (run format {state['format']}). Upgrade."
                )
            return {Stage(stage): Record(**record) for stage, record in state["stages"].items()}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise SmfError(
                f"{self.state} is damaged. Restore it, or have it written again: smf build {self}"
            ) from error

    def settings(self) -> "Config":
        """Those that it remembers. Where a stage ran before a setting existed, the record is believed: a
        release that filled the gap with its own default may have written that into config.yaml."""
        from smf.run import config  # pydantic is slow to import, and playing needs none

        inputs = {str(stage): record.inputs for stage, record in self.records().items()}
        known = config.flatten({stage: config.unrecorded(stage, inputs[stage]) for stage in inputs})
        if config.is_cut_short(self.config):
            return config.salvage(self.config, known | config.flatten(inputs))
        return config.load(self.config, known)

    def preset(self) -> str | None:
        """That of its last build, unless its settings are lost."""
        with suppress(SmfError, OSError):
            return self.settings().preset if self.config.is_file() else None
        return None

    def format_version(self) -> int:
        return read_json(self.state)["format"]

    def record(self, stage: Stage, record: Record) -> None:
        self.write_records(self.records() | {stage: record})

    def is_done(self, stage: Stage) -> bool:
        return self.records().get(stage, Record({})).done

    def has_result(self, stage: Stage) -> bool:
        results = {
            Stage.DATASET: self.clips.index,
            Stage.AUGMENT: self.synthetic.index,
            Stage.GAN: self.gan.checkpoint,
            Stage.EXPLORE: self.candidates,
            Stage.MESH: self.mesh,
            Stage.RNN: self.rnn.checkpoint,
            Stage.REPORT: self.report,
        }
        return results[stage].exists()

    def next_step(self) -> str:
        """What there is, and what to run now."""
        done = [stage for stage, record in self.records().items() if record.done]
        stage = next((stage for stage in STAGES if stage not in done), None)
        if Stage.RNN in done:
            report = f"Measure it with: smf evaluate {self}" if stage else f"Its report: {self.report_page}"
            return f"The model is {self.model}. {report}\nNext: smf audition {self}"
        if stage == Stage.AUGMENT:  # train-gan runs it, if it is wanted
            return f"Next: {self.command(Stage.GAN)}"
        if stage == Stage.MESH:
            return f"Next: smf mesh {self} --corners A B C D   (without --corners, four are picked for you)"
        return f"Next: {self.command(stage or Stage.REPORT)}"

    def command(self, stage: Stage) -> str:
        return f"smf {COMMANDS[stage]} {'SOURCE ' if stage == Stage.DATASET else ''}{self}"

    def paths(self, stages: Sequence[Stage]) -> list[Path]:
        """The folders and files that hold their work."""
        folders = [self.root / stage for stage in stages if stage != Stage.REPORT]
        return [*folders, self.report, self.report_page] if Stage.REPORT in stages else folders

    def write_records(self, records: dict[Stage, Record]) -> None:
        stages = {stage: asdict(record) for stage, record in records.items()}
        write_json(self.state, {"format": FORMAT_VERSION, "stages": stages})
