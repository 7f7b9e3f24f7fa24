"""Labels from samplers' maps."""

from pathlib import Path

from smf.errors import SmfError
from smf.sounds.survey import Label
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels import decent_sampler
from smf.stages.prepare.labels.sfz import Sfz
from smf.stages.prepare.labels.zones import Samples, Zone, label_zones
from smf.support.console import warn


def read(found: Found) -> dict[str, Label]:
    """Where maps share a sample, the one with the most samples wins. An unreadable one is passed over."""
    zones: dict[Path, list[Zone]] = {}
    faults, included = {}, set()
    for path in found.maps:
        try:
            if path.suffix.lower() == ".sfz":
                zones[path] = (sfz := Sfz(path)).zones()
                included |= sfz.included
            else:
                zones[path] = decent_sampler.zones(path)
        except (SmfError, OSError, ValueError, AssertionError) as error:  # HTMLParser asserts
            faults[path] = str(error)
    by_map, samples = [], Samples(found.sounds if found.maps else {})
    for path in found.maps:
        if path.resolve() in included:
            continue
        if zones.get(path):
            by_map.append(label_zones(path, zones[path], samples))
        else:
            warn(f"{path} labels nothing: {faults.get(path, 'it maps no samples.')}")
    return {name: label for labels in sorted(by_map, key=len) for name, label in labels.items()}
