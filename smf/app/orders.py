"""What the page may ask of a run, as the commands that do it."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from smf.app.advice import SETTINGS, reword
from smf.app.contents import Contents
from smf.app.intake import has_changed
from smf.app.uploads import are_its_own
from smf.errors import SmfError
from smf.run.folder import Run
from smf.run.stages import COMMANDS, STAGES, Stage
from smf.support.console import duration

_STEPS = Stage.GAN, Stage.EXPLORE, Stage.MESH, Stage.RNN, Stage.REPORT
_PRESETS = "smoke", "quick", "standard"
_TRAINED = {Stage.GAN: "the GAN", Stage.RNN: "the model"}


@dataclass(frozen=True)
class Order:
    stage: Stage | None  # None is all of them
    sources: list[str] = field(default_factory=list)
    preset: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)

    def commands(self, run: Run, force: bool) -> list[list[str]]:
        """The arguments of each. A new model is always measured."""
        root = str(run.root.resolve())
        first = [COMMANDS[self.stage] if self.stage else "build", *self.sources, root, *["--force"] * force]
        first += [f"--preset={self.preset}"] * bool(self.preset)
        for key, value in self.settings.items():
            first.append(
                f"--set={key}={json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value}"
            )
        return [first, *[[COMMANDS[Stage.REPORT], root]] * (self.stage == Stage.RNN)]

    def question(self, run: Run) -> str:
        """What to ask first, if this would replace training."""
        from smf.pipeline.plan import training_at_stake  # pydantic is slow to import, and playing needs none
        from smf.pipeline.request import make_request

        stages = [self.stage] if self.stage else STAGES
        request = make_request(
            stages, {"preset": self.preset, "settings": self.settings}, self.sources or None
        )
        try:
            at_stake = training_at_stake(run, request)
        except SmfError as error:
            raise SmfError(reword(str(error), run)["text"]) from error
        lost = [f"{_TRAINED[stage]} ({duration(seconds)})" for stage, seconds in at_stake.items()]
        corners = " A corner's recording has gone, so new corners will be picked." * (
            self.settings.get("mesh.corners") == []
        )
        return f"This replaces the training of {' and of '.join(lost)}.{corners}" if lost else ""


def read_order(route: str, request: dict[str, Any], contents: Contents, sources: list[str]) -> Order:
    """A build with no preset goes on as the last one was."""
    from smf.stages.prepare.discovery import find

    run, settings = contents.the_run(), _settings(request)
    if request.get("corners") is not None:
        settings["mesh.corners"] = _corners(request["corners"], contents)
    if route == "start":
        stage = Stage(_one_of("stage", request, _STEPS))
        if stage == Stage.GAN and are_its_own(run, sources) and has_changed(run, find(sources)):
            raise SmfError("The recordings have changed since they were read. Read them again in Build.")
        return Order(stage, settings=settings)
    if not sources:
        raise SmfError(f"This run has no recordings. In a terminal: {run.command(Stage.DATASET)}")
    if _has_lost_a_corner(contents, sources):
        settings.setdefault("mesh.corners", [])
    preset = _one_of("preset", request, _PRESETS) if "preset" in request else None
    return Order(None if route == "build" else Stage.DATASET, sources, preset, settings)


def _settings(request: dict[str, Any]) -> dict[str, Any]:
    """Checked now, so that a bad one starts nothing."""
    from smf.run.config import resolve
    from smf.run.settings import kinds

    given = request.get("settings", {})
    if not isinstance(given, dict) or not given.keys() <= SETTINGS.keys():
        raise SmfError(f"The page can set only {', '.join(SETTINGS)}.")
    if not all(re.fullmatch(r"[\w.-]{1,20}", str(value)) for value in given.values()):
        raise SmfError("A setting should be a number or a word.")
    reading = {f"dataset.{key}": request[key] for key in ("kind", "pitch", "controls") if key in request}
    if "kind" in request:
        _one_of("kind", request, kinds())
    checked = resolve(overrides=given | reading).dataset
    return given | {key: getattr(checked, key.partition(".")[2]) for key in reading}


def _one_of(key: str, request: dict[str, Any], choices: Collection[str]) -> str:
    if request.get(key) not in choices:
        raise SmfError(f"The {key} should be one of {', '.join(choices)}.")
    return request[key]


def _corners(corners: Any, contents: Contents) -> list[str]:
    """A corner is in the run or is one already, so that the page cannot make smf read other files."""
    from smf.stages.prepare.dataset import Dataset

    if (run := contents.state()["run"])["labelled"]:
        raise SmfError("This run's labels place its recordings, so it takes no corners.")
    known = [sound["id"] for sound in contents.sound_map()] + run["corners"]
    known += [*contents.folders(), *Dataset(contents.the_run()).rows_by_file()]
    count = 2 ** len(run["controls"])
    if not isinstance(corners, list) or len(corners) != count or any(name not in known for name in corners):
        raise SmfError(f"Give {count} corners, each a sound on the map or a folder of them.")
    return corners


def _has_lost_a_corner(contents: Contents, sources: list[str]) -> bool:
    """Whether one is a recording or a folder that the page has since removed or renamed. The mesh would fail
    at it, but only after the GAN had trained."""
    from smf.stages.prepare.discovery import find

    run = contents.the_run()
    if not (run.config.exists() and run.clips.index.exists() and are_its_own(run, sources)):
        return False
    named = [
        name for name in run.settings().mesh.corners if not (name.isdecimal() or Path(name).is_absolute())
    ]
    starts = [contents.folders().get(name) or name.removeprefix("./") for name in named]
    sounds = find(sources).sounds if named else {}
    return not all(
        any(file.startswith((name, start)) for file in sounds)
        for name, start in zip(named, starts, strict=True)
    )
