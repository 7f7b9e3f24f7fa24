"""A sampler's zones, whichever format mapped them, as labels."""

import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from smf.sounds.survey import Label
from smf.stages.prepare.labels.label import fold
from smf.support.console import warn
from smf.support.text import parse_number

RELEASE_NOISE = "a release noise"
TRIGGERS = {"release": RELEASE_NOISE, "release_key": RELEASE_NOISE, "legato": "a legato transition"}
CONTROLLER_NOISE = "a noise that a controller plays"


@dataclass(frozen=True)
class Zone:
    sample: str  # relative to the map
    pitch: float | None  # at which the sample sounds untransposed
    velocities: tuple[float, float]
    not_a_note: str = ""
    articulation: str = ""


def number(text: str | None, default: float | None = None) -> float | None:
    """A sampler passes over a value that it cannot read."""
    with suppress(ValueError):
        return parse_number(text or "", note_names=True)
    return default


class Samples:
    """Finds a recording in any letter case, and by its name alone if it has been moved or converted."""

    def __init__(self, sounds: dict[str, Path]) -> None:
        self._by_path = {_key(path.with_suffix("")): name for name, path in sounds.items()}
        self._by_path |= {_key(path): name for name, path in sounds.items()}
        self._by_stem = defaultdict(list)
        for name, path in sounds.items():
            self._by_stem[fold(path.stem)].append(name)

    def name_of(self, path: Path) -> str | None:
        bare = _key(path.parent / path.stem)
        namesakes = self._by_stem.get(fold(path.stem), [])
        only = namesakes[0] if len(namesakes) == 1 else None
        return self._by_path.get(_key(path)) or self._by_path.get(bare) or only


def label_zones(source: Path, zones: list[Zone], samples: Samples) -> dict[str, Label]:
    by_name, missing = defaultdict(list), []
    for zone in zones:
        if name := samples.name_of(source.parent / zone.sample.replace("\\", "/")):
            by_name[name].append(zone)
        else:
            missing.append(zone.sample)
    if missing:
        warn(
            f"{source} names {len(set(missing))} file(s) not among the recordings, "
            f"such as '{missing[0]:.200}'."
        )
    return {name: _label(source, own) for name, own in by_name.items()}


def _label(source: Path, zones: list[Zone]) -> Label:
    """A sample may fill several zones. If they differ in pitch, the sound decides."""
    if not (notes := [zone for zone in zones if not zone.not_a_note]):
        return Label(not_a_note=zones[0].not_a_note)
    pitches = {zone.pitch for zone in notes if zone.pitch is not None and 0 <= zone.pitch <= 127}
    low = max(min(zone.velocities[0] for zone in notes), 1)
    high = min(max(zone.velocities[1] for zone in notes), 127)
    return Label(
        pitches.pop() if len(pitches) == 1 else None,
        f"{source.stem} {notes[0].articulation}".strip().casefold(),
        velocity=round((low + high) / 2) if 0 <= high - low < 126 else None,
        origin=str(source),
        is_key=True,
    )


def _key(path: Path) -> str:
    return fold(os.path.normpath(path.absolute()))
