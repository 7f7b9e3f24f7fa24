"""The zones of an SFZ map."""

import io
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from smf.errors import SmfError, TooLargeError
from smf.stages.prepare.labels.zones import CONTROLLER_NOISE, LARGEST_MB, TRIGGERS, Map, Zone, region_of
from smf.support.text import read_text

_MOST_INCLUDES, _MOST_VARIABLES, _LONGEST_VARIABLE = 10_000, 100_000, 200
_LEVELS = "control", "global", "master", "group", "region"  # each passes its opcodes down
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_VARIABLE = re.compile(r"\$\w+")
# A value runs to the next opcode or the end of its line, since a path may hold spaces.
_DIRECTIVE = re.compile(
    r"#define[ \t]+(\$\w+)[ \t]+([^\s<]*+(?:[ \t]++(?![\w$]++=|#)[^\s<]++)*+)"
    r'|#include[ \t]*"([^"\n]*)"'
)
_START = re.compile(r"<(\w+)>|(?<![^\s>])(\w+)=|\n")
_OTHER_NAMES = {
    "key": ("lokey", "hikey", "pitch_keycenter"),
    "pitch": ("tune",),
    "loopmode": ("loop_mode",),
    "loopstart": ("loop_start",),
    "loopend": ("loop_end",),
}
_BY_CONTROLLER = "on_locc", "on_hicc", "start_locc", "start_hicc"
_USED = {
    *("sample", "default_path", "trigger", "on_controller"),
    *("lokey", "hikey", "pitch_keycenter", "note_offset", "octave_offset", "transpose", "tune"),
    *("lovel", "hivel", "xfin_lovel", "xfout_hivel", "seq_length", "seq_position", "lorand", "hirand"),
    *("sw_label", "sw_last", "sw_lokey", "sw_hikey", "master_label", "group_label"),
    *("offset", "end", "loop_mode", "loop_start", "loop_end"),
}


class Sfz:
    def __init__(self, path: Path) -> None:
        self.included: set[Path] = set()
        self.map = Map()
        self._folder, self._defined, self._size, self._includes = path.parent, dict[str, str](), 0, 0
        text = io.StringIO()
        text.writelines(self._expanded(path, ()))
        for opcodes in self._regions(text.getvalue()):
            if opcodes.get("sample", "").startswith("*"):
                self.map.pass_over(f"sample={opcodes['sample']}")
            elif opcodes.get("sample"):
                self.map.add(self._zone(opcodes))

    def _regions(self, text: str) -> Iterator[Mapping[str, str]]:
        scopes: list[dict[str, str]] = [{} for _ in _LEVELS]
        current, level = dict[str, str](), None
        for start, following in pairwise(_START.finditer(text + "<control>\n")):
            header, opcode = (word and word.lower() for word in start.groups())
            if opcode and level is not None:
                name = "on_controller" if opcode.startswith(_BY_CONTROLLER) else opcode
                if name in _USED or name in _OTHER_NAMES:
                    value = text[start.end() : following.start()].strip()
                    current |= dict.fromkeys(_OTHER_NAMES.get(name, [name]), value)
                else:
                    self.map.pass_over(name)
            elif header:
                if level == _LEVELS.index("region"):
                    yield dict(ChainMap(*scopes[::-1]))
                if header not in _LEVELS:  # such as a curve or an effect
                    self.map.pass_over(f"<{header}>")
                    level = None
                    continue
                level, current = _LEVELS.index(header), {}
                scopes[level] = current
                if level:
                    scopes[level + 1 :] = [{} for _ in _LEVELS[level + 1 :]]

    def _zone(self, opcodes: Mapping[str, str]) -> Zone:
        def given(name: str) -> float | None:
            return self.map.number(opcodes, name)

        def value(name: str, default: float = 0) -> float:
            return self.map.number_or(default, opcodes, name)

        only_key = given("lokey") if opcodes.get("lokey") == opcodes.get("hikey") else None
        if (pitch := given("pitch_keycenter")) is not None or (pitch := only_key) is not None:
            pitch += value("note_offset") + 12 * value("octave_offset")
            pitch -= value("transpose") + value("tune") / 100
        is_by_controller = value("hikey", 127) < 0 or "on_controller" in opcodes
        is_looped = opcodes["loop_mode"].lower().startswith("loop") if "loop_mode" in opcodes else None
        return Zone(
            opcodes.get("default_path", "") + opcodes["sample"].strip('"'),
            pitch,
            (value("lokey"), value("hikey", 127)),
            (
                max(value("lovel", 1), value("xfin_lovel")),
                min(value("hivel", 127), value("xfout_hivel", 127)),
            ),
            region_of(given("offset"), given("end"), is_looped, given("loop_start"), given("loop_end")),
            CONTROLLER_NOISE if is_by_controller else TRIGGERS.get(opcodes.get("trigger", "").lower(), ""),
            opcodes.get("sw_label") or opcodes.get("sw_last", ""),
            opcodes.get("master_label") or opcodes.get("group_label", ""),
            value("seq_position", 1) <= 1 and not value("lorand"),
        )

    def _expanded(self, path: Path, within: tuple[Path, ...]) -> Iterator[str]:
        text, end = _replaced(_COMMENT, lambda _: " ", read_text(path, LARGEST_MB).replace("\r", "\n")), 0
        for directive in _DIRECTIVE.finditer(text):
            yield self._substituted(text[end : directive.start()])
            (name, value, file), end = directive.groups(), directive.end()
            if name:
                self._defined[name] = self._substituted(value).strip()
                if len(self._defined) > _MOST_VARIABLES:
                    raise TooLargeError(f"it defines over {_MOST_VARIABLES:,} variables.")
                continue
            other, self._includes = _find(self._folder, self._substituted(file)), self._includes + 1
            if other in (*within, path) or len(within) > 30 or self._includes > _MOST_INCLUDES:
                raise SmfError(f"{path} includes files without end.")
            self.included.add(other)
            yield from self._expanded(other, (*within, path))
        yield self._substituted(text[end:]) + "\n"

    def _substituted(self, text: str) -> str:
        def value(word: str) -> str:
            """Of the longest name that it starts with, as in $NOTE_v1.wav."""
            starts = (word[:length] for length in range(min(len(word), _LONGEST_VARIABLE), 1, -1))
            if name := next(filter(self._defined.__contains__, starts), ""):
                return self._counted(self._defined[name]) + word[len(name) :]
            self.map.pass_over(f"the undefined {word}")
            return word

        return _replaced(_VARIABLE, value, self._counted(text))

    def _counted(self, text: str) -> str:
        self._size += len(text)
        if self._size > LARGEST_MB << 20:
            raise TooLargeError(f"with its includes and definitions it is over {LARGEST_MB} MB.")
        return text


def _replaced(pattern: re.Pattern[str], replacement: Callable[[str], str], text: str) -> str:
    """As `re.sub`, which would hold every piece at once."""
    result, end = io.StringIO(), 0
    for match in pattern.finditer(text):
        result.write(text[end : match.start()] + replacement(match[0]))
        end = match.end()
    return result.getvalue() + text[end:]


def _find(folder: Path, name: str) -> Path:
    """In any letter case."""
    for part in name.replace("\\", "/").split("/"):
        alike = (entry for entry in folder.iterdir() if entry.name.casefold() == part.casefold())
        folder = (
            folder / part if (folder / part).exists() or not folder.is_dir() else next(alike, folder / part)
        )
    if not folder.is_file():
        raise SmfError(f"it includes '{name:.200}', which is missing.")
    return folder.resolve()
