"""What a caller asks of the pipeline, checked and put in one form, and where a new run may go."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, TypedDict

from smf.audio.reading import SUFFIXES
from smf.errors import SmfError, suggestion
from smf.run.config import flatten, is_cut_short, load
from smf.run.folder import Run
from smf.run.settings import Hardware
from smf.run.stages import STAGES, Stage

# The arguments that are short for a setting, which they override.
_SHORTHANDS = {
    "source": "dataset.sources",
    "kind": "dataset.kind",
    "pitch": "dataset.pitch",
    "controls": "dataset.controls",
    "takes": "augment.takes",
    "corners": "mesh.corners",
}
_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400}


class Options(TypedDict, total=False):
    """What every stage's function takes by keyword. The last five matter only where a network runs."""

    preset: str | None
    config: str | Path | None  # a YAML file of settings
    settings: Mapping[str, Any] | None  # such as {"gan.steps": 2000}
    seed: int | None  # for this stage and those after it
    force: bool  # allows long training to be replaced
    accelerator: str
    devices: int | str | None
    nodes: int | None
    precision: str
    max_time: float | str | None  # for each training stage: seconds, or such as "10m" or "1:30:00"


@dataclass(frozen=True)
class Request:
    stages: Sequence[Stage]
    preset: str | None
    config_file: Path | None
    overrides: dict[str, Any]
    force: bool
    hardware: Hardware


def make_request(
    stages: Sequence[Stage],
    options: Options,
    source: str | Path | Sequence[str | Path] | None = None,
    pitch: str | None = None,
    corners: Sequence[int | str | Path] | None = None,
    **shorthands: Any,
) -> Request:
    """The one value that the command line, Python and the app all give to the pipeline."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"There is no option '{name}'.{suggestion(name, Options.__annotations__)}")
    shorthands["pitch"] = pitch
    if source is not None:
        sources = [source] if isinstance(source, str | Path) else source
        shorthands["source"] = [os.path.realpath(Path(path).expanduser()) for path in sources]
    if corners is not None:
        shorthands["corners"] = [str(corner) for corner in corners]
    overrides: dict[str, Any] = {}
    if (seed := options.get("seed")) is not None:
        overrides |= {f"{stage}.seed": seed for stage in STAGES[max(1, STAGES.index(stages[0])) :]}
    overrides |= flatten(options.get("settings") or {})
    overrides |= {_SHORTHANDS[name]: value for name, value in shorthands.items() if value is not None}
    hardware = Hardware(
        options.get("accelerator", "auto"),
        options.get("devices"),
        options.get("nodes"),
        str(options.get("precision", "32-true")),
        _seconds(options.get("max_time")),
    )
    file = Path(config) if (config := options.get("config")) else None
    return Request(stages, options.get("preset"), file, overrides, options.get("force", False), hardware)


def _seconds(time: float | str | None) -> float | None:
    if time is None:
        return None
    text, seconds = str(time).strip().lower(), 0.0
    if re.fullmatch(r"\d+(:\d+){1,3}", text):
        seconds = sum(
            int(part) * unit for part, unit in zip(text.split(":")[::-1], (1, 60, 3600, 86_400), strict=False)
        )
    elif match := re.fullmatch(r"(\d+(?:\.\d*)?) ?(s|m|min|h|d|)", text):
        seconds = float(match[1]) * _UNIT_SECONDS[match[2]]
    if seconds <= 0:
        raise SmfError(
            f"--max-time should be a length of time, such as 90s, 10m, 2h or 1:30:00, not '{time}'."
        )
    return seconds


def name_run(source: Path) -> Path:
    """Where a run goes if no one says: in the working folder, named after the recordings. The same source
    gets the same run again."""
    real = Path(os.path.realpath(source.expanduser()))
    name = f"{(real.name if real.is_dir() else real.stem).lstrip('~-.') or 'sounds'}-run"
    runs = (Run(Path.cwd() / (name if number == 1 else f"{name}-{number}")) for number in count(1))
    return Path(next(run for run in runs if _is_for(run, real)).root.name)


def check_place(run: Run, sources: list[str]) -> None:
    """Refuses to make a run of a folder of recordings: it was surely meant as one more source."""
    place = run.root.resolve()
    if str(place) in sources:  # it would learn from its own output
        raise SmfError(f"{run.root} cannot be both SOURCE and RUN. Name a new folder for the run.")
    if run.exists() or any(Path(source).is_relative_to(place) for source in sources):
        return
    if recording := _first_recording(run.root):
        raise SmfError(
            f"{run.root} holds recordings, such as {recording.name}, so it cannot be the run. "
            f"The last name is the run's: add a new one after {run}, such as my-run."
        )


def _is_for(run: Run, source: Path) -> bool:
    if run.exists():
        return is_cut_short(run.config) or load(run.config).dataset.sources == [str(source)]
    return not run.root.exists() or (run.root.is_dir() and not any(run.root.glob("[!.]*")))


def _first_recording(top: Path) -> Path | None:
    for folder, inner, files in os.walk(top):
        inner[:] = [name for name in inner if name[0] != "." and not Run(Path(folder, name)).exists()]
        for path in (Path(folder, name) for name in sorted(files) if name[0] != "."):
            if path.suffix.lower() in SUFFIXES:
                return path
    return None
