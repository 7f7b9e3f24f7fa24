"""The zones of a Decent Sampler preset."""

from collections import ChainMap
from html.parser import HTMLParser
from pathlib import Path, PurePosixPath

from smf.stages.prepare.labels.zones import CONTROLLER_NOISE, LARGEST_MB, TRIGGERS, Map, Zone, region_of
from smf.support.text import read_text

_TUNINGS = "tuning", "grouptuning", "globaltuning"
_USED = {
    *("path", "rootnote", "lonote", "hinote", "lovel", "hivel", "trigger", *_TUNINGS),
    *("name", "tags", "enabled", "seqmode", "seqlength", "seqposition"),
    *("start", "end", "loopenabled", "loopstart", "loopend"),
}
_UNUSED_SECTIONS = "effects", "modulators", "midi", "ui", "buses", "notesequences", "oscillator"


def read(path: Path) -> Map:
    parser = _Parser()
    parser.feed(read_text(path, LARGEST_MB))
    return parser.map


class _Parser(HTMLParser):
    """Presets are written by hand, and have slips that an XML parser would refuse, such as a bare &."""

    def __init__(self) -> None:
        super().__init__()
        self.map = Map()
        self._above: dict[str, dict[str, str]] = {"group": {}, "groups": {}}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _UNUSED_SECTIONS:
            self.map.pass_over(f"<{tag}>")
        if tag != "sample" and tag not in self._above:
            return
        own = {name: value or "" for name, value in attrs}
        for name in own:
            if name not in _USED and not name.startswith(("onlocc", "onhicc")):
                self.map.pass_over(name)
        if tag in self._above:
            self._above[tag] = own
        elif own.get("path"):
            self.map.add(self._zone(ChainMap(own, *self._above.values())))

    def handle_endtag(self, tag: str) -> None:
        if tag in self._above:
            self._above[tag] = {}

    def _zone(self, values: ChainMap[str, str]) -> Zone:
        number, number_or, group = self.map.number, self.map.number_or, self._above["group"]
        root = number(values, "rootnote")
        is_by_controller = any(name.startswith("onlocc") for name in values)
        is_looped = {"true": True, "1": True, "false": False, "0": False}.get(
            values.get("loopenabled", "").lower()
        )
        start, last, loop_start, loop_last = (
            number(values, name) for name in ("start", "end", "loopstart", "loopend")
        )
        return Zone(
            values["path"],
            None if root is None else root - sum(number_or(0, values, name) for name in _TUNINGS),
            (number_or(root or 0, values, "lonote"), number_or(root or 127, values, "hinote")),
            (number(values, "lovel") or 1, number(values, "hivel") or 127),
            region_of(start, last, is_looped, loop_start, loop_last),
            CONTROLLER_NOISE if is_by_controller else TRIGGERS.get(values.get("trigger", "").lower(), ""),
            group=group.get("name")
            or group.get("tags")
            or PurePosixPath(values["path"].replace("\\", "/")).parent.name,
            is_first_turn=number_or(1, values, "seqposition") <= 1,
        )
