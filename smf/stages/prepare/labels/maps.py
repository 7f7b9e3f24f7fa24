"""Labels from samplers' maps: from a map's zones to a label for each sample."""

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from smf.errors import SmfError, TooLargeError
from smf.sounds.survey import Label
from smf.stages.prepare.discovery import Found
from smf.stages.prepare.labels import decent_sampler
from smf.stages.prepare.labels.names import fold, without_layers
from smf.stages.prepare.labels.sfz import Sfz
from smf.stages.prepare.labels.zones import Map, Zone
from smf.support.console import say

_MOST_LISTED = 40

_NEVER = 1 << 62


def read_maps(found: Found, tell: Callable[[str], None] = say) -> dict[str, Label]:
    """Where maps share a file, the one with the most samples wins. An unreadable one is passed over."""
    maps, faults = _read_all(found.maps)
    for path, fault in faults.items():
        tell(f"Warning: {path} labels nothing: {fault}")
    by_map, samples = {}, _Samples(found.sounds if maps else {})
    for path, mapped in maps.items():
        by_map[path], missing = _label_zones(path, mapped.zones, samples)
        if missing:
            tell(
                f"Warning: {path} names {len(missing)} file(s) not among the recordings, "
                f"such as '{missing[0]:.200}'."
            )
        if unused := list(mapped.unused):
            more = f", and {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
            tell(f"Not used of {path}: {', '.join(unused[:_MOST_LISTED])}{more}.")
    labels: dict[str, Label] = {}
    for path in sorted(by_map, key=lambda path: len(by_map[path]))[::-1]:
        taken = {label.cut_from or name for name, label in labels.items()}
        own = {name: label for name, label in by_map[path].items() if (label.cut_from or name) not in taken}
        if shared := len(by_map[path]) - len(own):
            tell(f"Not used of {path}: {shared} sample(s), which a larger map labels.")
        labels |= own
    return labels


def _read_all(paths: list[Path]) -> tuple[dict[Path, Map], dict[Path, str]]:
    """The maps that no other includes, and what is wrong with those that cannot be used."""
    maps, faults, included = {}, {}, set()
    for path in paths:
        try:
            if path.suffix.lower() == ".sfz":
                found = (sfz := Sfz(path)).map
                included |= sfz.included
            else:
                found = decent_sampler.read(path)
            if not found.zones:
                raise SmfError("it maps no samples.")
            maps[path] = found
        except TooLargeError as error:
            raise SmfError(f"The map {path} is refused: {error} Move it out of the folder.") from error
        except (SmfError, OSError, ValueError, AssertionError) as error:  # HTMLParser asserts
            faults[path] = str(error)
    return (
        {path: found for path, found in maps.items() if path.resolve() not in included},
        {path: fault for path, fault in faults.items() if path.resolve() not in included},
    )


class _Samples:
    """Finds a recording in any letter case, and by its name alone if it has been moved or converted."""

    def __init__(self, sounds: dict[str, Path]) -> None:
        self._by_path = {_key(path.with_suffix("")): name for name, path in sounds.items()}
        self._by_path |= {_key(path): name for name, path in sounds.items()}
        self._by_stem = defaultdict(list)
        for name, path in sounds.items():
            self._by_stem[fold(path.stem)].append(name)

    def name_of(self, folder: Path, sample: str) -> str | None:
        """To a sampler, a path that starts with a slash may still start from the map's `folder`."""
        sample = sample.replace("\\", "/")
        for path in folder / sample, folder / sample.lstrip("/"):
            if name := self._by_path.get(_key(path)) or self._by_path.get(_key(path.parent / path.stem)):
                return name
        namesakes = self._by_stem.get(fold(path.stem), [])
        return namesakes[0] if len(namesakes) == 1 else None


def _label_zones(source: Path, zones: list[Zone], samples: _Samples) -> tuple[dict[str, Label], list[str]]:
    """With the files that are missing. Each of several samples in one file is named by its first frame."""
    names = {sample: samples.name_of(source.parent, sample) for sample in {zone.sample: 0 for zone in zones}}
    by_name, labels = defaultdict(list), {}
    for zone in _with_articulations([zone for zone in zones if names[zone.sample]]):
        by_name[names[zone.sample] or ""].append(zone)
    for name, own in by_name.items():
        if len(slices := _slices(own)) == 1:
            labels[name] = _label(source, own)
            continue
        for sliced, following in zip(slices, [*slices[1:], None], strict=True):
            region = (label := _label(source, sliced)).region
            if following and region.stop is None:
                region = replace(region, stop=following[0].region.start)
            labels[f"{name}@{region.start}"] = replace(label, region=region, cut_from=name)
    return labels, [sample for sample, name in names.items() if not name]


def _with_articulations(zones: list[Zone]) -> list[Zone]:
    """Groups that answer to the same key and velocity are different sounds. Others share out one sound."""
    names = {group: without_layers(group) for group in {zone.group for zone in zones}}
    numbers, owners = {name: index for index, name in enumerate({*names.values()}, 1)}, np.zeros((128, 128))
    for zone in zones:
        if zone.is_first_turn and not zone.not_a_note and not zone.articulation:
            cells = owners[_span(*zone.keys), _span(*zone.velocities)]
            if ((cells > 0) & (cells != numbers[names[zone.group]])).any():
                return [
                    replace(other, articulation=other.articulation or names[other.group]) for other in zones
                ]
            cells[:] = numbers[names[zone.group]]
    return zones


def _span(low: float, high: float) -> slice:
    return slice(int(min(max(low, 0), 128)), int(min(max(high + 1, 0), 128)))


def _slices(zones: list[Zone]) -> list[list[Zone]]:
    """A later start is another sample if it is past the last one's end or at another pitch. Otherwise it
    only skips some of the attack."""
    slices: list[list[Zone]] = []
    for zone in sorted(zones, key=lambda zone: zone.region.start):
        first = slices[-1][0] if slices else zone
        is_other_pitch = round(zone.pitch or 0) != round(first.pitch or 0)
        is_past = zone.region.start >= (first.region.stop or _NEVER) - 1
        if not slices or (zone.region.start > first.region.start and (is_past or is_other_pitch)):
            slices.append([])
        slices[-1].append(zone)
    return slices


def _label(source: Path, zones: list[Zone]) -> Label:
    """A sample may fill several zones. If they differ in pitch, the sound decides."""
    notes = [zone for zone in zones if not zone.not_a_note]
    regions = [zone.region for zone in notes or zones]
    region = min(regions, key=lambda region: (region.start, -(region.stop or _NEVER)))
    if not notes:
        return Label(not_a_note=zones[0].not_a_note, region=region)
    pitches = [zone.pitch for zone in notes if zone.pitch is not None and 0 <= zone.pitch <= 127]
    low = max(min(zone.velocities[0] for zone in notes), 1)
    high = min(max(zone.velocities[1] for zone in notes), 127)
    return Label(
        float(np.median(pitches)) if pitches and np.ptp(pitches) < 1 else None,
        f"{source.stem} {notes[0].articulation}".strip().casefold(),
        velocity=round((low + high) / 2) if 0 <= high - low < 126 else None,
        origin=str(source),
        is_key=True,
        region=region,
    )


def _key(path: Path) -> str:
    return fold(os.path.normpath(path.absolute()))
