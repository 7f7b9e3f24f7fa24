"""A sampler's zones, whichever format mapped them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from smf.audio.regions import WHOLE, Region
from smf.errors import TooLargeError
from smf.sounds.survey import RELEASE_NOISE
from smf.support.text import parse_number

TRIGGERS = {"release": RELEASE_NOISE, "release_key": RELEASE_NOISE, "legato": "a legato transition"}
CONTROLLER_NOISE = "a noise that a controller plays"
LARGEST_MB = 32

_MOST_ZONES = 200_000
_MOST_UNUSED = 1000


@dataclass(frozen=True, slots=True)
class Zone:
    sample: str  # relative to the map
    pitch: float | None  # at which the sample sounds untransposed
    keys: tuple[float, float]
    velocities: tuple[float, float]
    region: Region = WHOLE
    not_a_note: str = ""
    articulation: str = ""  # which a switch selects
    group: str = ""  # a name, which may be an articulation's, or only a layer's or a register's
    is_first_turn: bool = True  # of any round robin


@dataclass
class Map:
    zones: list[Zone] = field(default_factory=list)
    unused: dict[str, None] = field(default_factory=dict)  # whatever else it says

    def add(self, zone: Zone) -> None:
        if len(self.zones) == _MOST_ZONES:
            raise TooLargeError(f"it maps over {_MOST_ZONES:,} zones.")
        self.zones.append(zone)

    def pass_over(self, part: str) -> None:
        """Parts that differ only in a number, as controllers' do, count as one."""
        if len(self.unused) < _MOST_UNUSED:
            self.unused[re.sub(r"(?<=[a-z])\d+", "N", part[:60])] = None

    def number(self, values: Mapping[str, str], *names: str) -> float | None:
        """The first of these that is given. A sampler passes over a value that it cannot read."""
        for name in filter(values.__contains__, names):
            with suppress(ValueError):
                return parse_number(values[name], note_names=True)
            self.pass_over(f"{name}={values[name]}")
        return None

    def number_or(self, default: float, values: Mapping[str, str], *names: str) -> float:
        return default if (found := self.number(values, *names)) is None else found


def region_of(
    start: float | None,
    last: float | None,
    is_looped: bool | None,
    loop_start: float | None,
    loop_last: float | None,
) -> Region:
    """From frames as both formats give them: each end is the last frame that is played."""

    def frame(value: float | None, after: int = 0) -> int | None:
        return None if value is None or not 0 <= value < 2**62 else int(value) + after

    return Region(
        frame(start) or 0, frame(last or None, 1), is_looped, frame(loop_start), frame(loop_last or None, 1)
    )
