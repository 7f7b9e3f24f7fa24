"""What the page may ask of a run, as the commands that do it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from smf.app.contents import Contents
from smf.app.library import uploaded_source
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.stages import COMMANDS, STAGES, Stage
from smf.support.console import duration

_STEPS = Stage.GAN, Stage.EXPLORE, Stage.MESH, Stage.RNN, Stage.REPORT
_PRESETS = "smoke", "quick", "standard"
_KINDS = "auto", "notes", "textures", "hits"
_TRAINED = {Stage.GAN: "the GAN", Stage.RNN: "the model"}


@dataclass(frozen=True)
class Order:
    stage: Stage | None  # None is all of them
    sources: list[str] = field(default_factory=list)
    preset: str | None = None
    pitch: str | None = None
    corners: list[str] | None = None
    kind: str | None = None

    def commands(self, run: Run, force: bool) -> list[list[str]]:
        """The arguments of each. A new model is always measured."""
        root = str(run.root.resolve())
        first = [COMMANDS[self.stage] if self.stage else "build", *self.sources, root, *["--force"] * force]
        first += [
            f"--{name}={value}" for name in ("preset", "pitch", "kind") if (value := getattr(self, name))
        ]
        first += ["--corners", *self.corners] if self.corners else []
        return [first, *[[COMMANDS[Stage.REPORT], root]] * (self.stage == Stage.RNN)]

    def question(self, run: Run) -> str:
        """What to ask first, if this would replace training."""
        from smf.pipeline.plan import training_at_stake  # pydantic is slow to import, and playing needs none
        from smf.pipeline.request import make_request

        stages = [self.stage] if self.stage else STAGES
        request = make_request(
            stages, {"preset": self.preset}, self.sources or None, self.pitch, self.corners, kind=self.kind
        )
        lost = [
            f"{_TRAINED[stage]} ({duration(seconds)})"
            for stage, seconds in training_at_stake(run, request).items()
        ]
        return f"This replaces the training of {' and of '.join(lost)}." if lost else ""


def read_order(route: str, request: dict[str, Any], contents: Contents, given: Path | None) -> Order:
    """`given` is a folder of recordings that the command line named. The page never names one."""
    if route == "start":
        stage = Stage(_one_of("stage", request, _STEPS))
        corners = _corners(request.get("corners"), contents) if stage == Stage.MESH else None
        return Order(stage, corners=corners)
    sources = _sources(contents.the_run(), given)
    if route == "build":
        return Order(None, sources, _one_of("preset", request, _PRESETS))
    pitch = _one_of("pitch", request, ("auto", "off")) if "pitch" in request else None
    kind = _one_of("kind", request, _KINDS) if "kind" in request else None
    return Order(Stage.DATASET, sources, pitch=pitch, kind=kind)


def _one_of(key: str, request: dict[str, Any], choices: tuple[str, ...]) -> str:
    if request.get(key) not in choices:
        raise SmfError(f"The {key} should be one of {', '.join(choices)}.")
    return request[key]


def _corners(corners: Any, contents: Contents) -> list[str] | None:
    """A corner is on the map or is one already, so that the page cannot make smf read other files."""
    if corners is None:
        return None
    if (run := contents.state()["run"])["labelled"]:
        raise SmfError("This run's labels place its recordings, so it takes no corners.")
    known, count = [sound["id"] for sound in contents.sound_map()] + run["corners"], 2 ** len(run["controls"])
    if not isinstance(corners, list) or len(corners) != count or any(name not in known for name in corners):
        raise SmfError(f"Give {count} corners, each a sound on the map.")
    return corners


def _sources(run: Run, given: Path | None) -> list[str]:
    known = run.settings().dataset.sources if run.config.exists() else []
    if given:
        return [str(given.resolve())]
    if run.uploads.is_dir() and not (known and all(Path(source).exists() for source in known)):
        return [str(uploaded_source(run).resolve())]  # they move with their run
    if not known:
        raise SmfError(f"This run has no recordings. In a terminal: {run.command(Stage.DATASET)}")
    return [str(Path(source).resolve()) for source in known]
