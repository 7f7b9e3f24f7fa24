"""What a caller asks of the pipeline, checked and put in one form."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from smf.errors import SmfError, suggestion
from smf.run.config import flatten
from smf.run.settings import Hardware
from smf.run.stages import STAGES, Stage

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
    takes: int | None = None,
) -> Request:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"There is no option '{name}'.{suggestion(name, Options.__annotations__)}")
    overrides: dict[str, Any] = {}
    if (seed := options.get("seed")) is not None:
        overrides |= {f"{stage}.seed": seed for stage in STAGES[max(1, STAGES.index(stages[0])) :]}
    overrides |= flatten(options.get("settings") or {})
    if source is not None:
        sources = [source] if isinstance(source, str | Path) else source
        overrides["dataset.sources"] = [os.path.realpath(Path(path).expanduser()) for path in sources]
    if pitch is not None:
        overrides["dataset.pitch"] = pitch
    if takes is not None:
        overrides["augment.takes"] = takes
    if corners is not None:
        overrides["mesh.corners"] = [str(corner) for corner in corners]
    hardware = Hardware(
        options.get("accelerator", "auto"),
        options.get("devices"),
        options.get("nodes"),
        str(options.get("precision", "32-true")),
        _seconds(options.get("max_time")),
    )
    file = options.get("config")
    return Request(
        stages,
        options.get("preset"),
        Path(file) if file else None,
        overrides,
        options.get("force", False),
        hardware,
    )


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
