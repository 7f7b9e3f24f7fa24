"""Labels from samplers' maps."""

from collections.abc import Callable
from pathlib import Path

from smf.errors import SmfError, TooLargeError
from smf.sounds.survey import Label
from smf.stages.prepare.finding import Found
from smf.stages.prepare.labels import decent_sampler
from smf.stages.prepare.labels.mapping import Samples, label_zones
from smf.stages.prepare.labels.sfz import Sfz
from smf.stages.prepare.labels.zones import Map
from smf.support.console import say

_MOST_LISTED = 40


def read(found: Found, tell: Callable[[str], None] = say) -> dict[str, Label]:
    """Where maps share a file, the one with the most samples wins. An unreadable one is passed over."""
    maps, faults = _read_all(found.maps)
    for path, fault in faults.items():
        tell(f"Warning: {path} labels nothing: {fault}")
    by_map, samples = {}, Samples(found.sounds if maps else {})
    for path, each in maps.items():
        by_map[path], missing = label_zones(path, each.zones, samples)
        if missing:
            tell(
                f"Warning: {path} names {len(missing)} file(s) not among the recordings, "
                f"such as '{missing[0]:.200}'."
            )
        if unused := list(each.unused):
            more = f", and {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
            tell(f"Not used of {path}: {', '.join(unused[:_MOST_LISTED])}{more}.")
    labels: dict[str, Label] = {}
    for path in sorted(by_map, key=lambda each: len(by_map[each]))[::-1]:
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
        {path: each for path, each in maps.items() if path.resolve() not in included},
        {path: each for path, each in faults.items() if path.resolve() not in included},
    )
