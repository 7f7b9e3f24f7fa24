"""The zones of a Decent Sampler preset."""

from collections import ChainMap
from html.parser import HTMLParser
from pathlib import Path

from smf.stages.prepare.labels.zones import CONTROLLER_NOISE, TRIGGERS, Zone, number
from smf.support.text import read_text

_LARGEST_MB = 32


def zones(path: Path) -> list[Zone]:
    parser = _Parser()
    parser.feed(read_text(path, _LARGEST_MB))
    return parser.zones


class _Parser(HTMLParser):
    """Presets are written by hand, and have slips that an XML parser would refuse, such as a bare &."""

    def __init__(self) -> None:
        super().__init__()
        self.zones: list[Zone] = []
        self._above: dict[str, dict[str, str]] = {"group": {}, "groups": {}}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        own = {name: value or "" for name, value in attrs}
        if tag in self._above:
            self._above[tag] = own
        elif tag == "sample" and own.get("path"):
            self.zones.append(_zone(ChainMap(own, *self._above.values())))

    def handle_endtag(self, tag: str) -> None:
        if tag in self._above:
            self._above[tag] = {}


def _zone(attributes: ChainMap[str, str]) -> Zone:
    if (pitch := number(attributes.get("rootnote"))) is not None:
        pitch -= round(
            sum(number(attributes.get(name)) or 0 for name in ("tuning", "grouptuning", "globaltuning"))
        )
    is_by_controller = any(name.startswith("onlocc") for name in attributes)
    return Zone(
        attributes["path"],
        pitch,
        (number(attributes.get("lovel")) or 1, number(attributes.get("hivel")) or 127),
        CONTROLLER_NOISE if is_by_controller else TRIGGERS.get(attributes.get("trigger", "").lower(), ""),
    )
